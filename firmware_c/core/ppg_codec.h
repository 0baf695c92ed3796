/* The streaming interface that every encoder shares. docs/stream-format.md defines the bytes.
 *
 * C99, no heap, no OS, no writable globals. The caller owns all memory:
 *
 *     const ppg_codec *codec = ppg_codec_find("template");
 *     ppg_codec_config config = {.rate_hz = 125, .level = PPG_LEVEL_MODERATE};
 *     static uint64_t state[2048];            // at least codec->state_size(&config) bytes
 *     uint8_t message[PPG_MESSAGE_MAX_BYTES];
 *     codec->init(state, &config);
 *     send(message, ppg_codec_header(codec, &config, message));
 *     for each block of samples:
 *         while (count) {
 *             size_t used = codec->push(state, samples, count);
 *             samples += used, count -= used;
 *             while ((size = codec->take(state, message))) send(message, size);
 *         }
 *     for each message from the receiver:
 *         codec->receive(state, message, size);
 *
 * Messages do not depend on how the stream is cut into blocks. Framing, checksums and sequence
 * numbers are the link's job, and so is getting the header across before anything else.
 */
#ifndef PPG_CODEC_H
#define PPG_CODEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PPG_FORMAT_VERSION 1
/* What one Bluetooth LE notification can carry. */
#define PPG_MESSAGE_MAX_BYTES 244
/* 8 to 4096 Hz, with room for a chip's clock error. */
#define PPG_CODEC_LOWEST_RATE_HZ 7.5f
#define PPG_CODEC_HIGHEST_RATE_HZ 4400.0f

typedef enum { PPG_LEVEL_TIGHT = 0, PPG_LEVEL_MODERATE = 1, PPG_LEVEL_LOOSE = 2 } ppg_level;

/* Codecs that are not model-based ignore `level` and `whole_buffer`. */
typedef struct {
    float rate_hz;
    uint32_t level;        /* a ppg_level */
    uint32_t whole_buffer; /* not 0: a raw update brings its 5 s of samples as well */
} ppg_codec_config;

typedef struct {
    const char *name;
    uint8_t id; /* in the header, 0 to 15; never reused */
    bool model_based;

    /* Bytes of state, or 0 if the codec cannot work with this configuration. */
    size_t (*state_size)(const ppg_codec_config *config);
    /* `state` is 8-byte aligned, holds state_size() bytes of anything, and must not move. */
    void (*init)(void *state, const ppg_codec_config *config);
    /* NaN marks a lost sample. Returns how many it took: at least one, unless messages wait. */
    size_t (*push)(void *state, const float *samples, size_t count);
    /* Copies the oldest waiting message, of at most PPG_MESSAGE_MAX_BYTES, and returns its size;
     * 0 if there is none. */
    size_t (*take)(void *state, uint8_t *message);
    /* Hands over one message from the receiver, at any time. One that makes no sense is ignored.
     * May be NULL. */
    void (*receive)(void *state, const uint8_t *message, size_t size);
    /* Ends the stream, once no message waits; take() then yields the last ones. */
    void (*finish)(void *state);
} ppg_codec;

/* The built-in codecs; NULL past the last one, or for an unknown name. */
const ppg_codec *ppg_codec_at(size_t index);
const ppg_codec *ppg_codec_find(const char *name);

/* False for a rate outside the limits above, or an unknown level. */
bool ppg_codec_config_is_sane(const ppg_codec_config *config);

/* Writes the message that opens a stream, and returns its size: 3 or 7 bytes. */
size_t ppg_codec_header(const ppg_codec *codec, const ppg_codec_config *config, uint8_t *message);

#ifdef __cplusplus
}
#endif

#endif
