/* The decoder of the codec `lossless`; its encoder is found through ppg_codec.h.
 * docs/lossless-format.md defines the bytes. */
#ifndef PPG_LOSSLESS_H
#define PPG_LOSSLESS_H

#include "ppg_codec.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A float holds every whole number up to this size. The encoder sends all else as a lost sample. */
#define PPG_LOSSLESS_MAX_COUNT 16777216
#define PPG_LOSSLESS_MAX_SAMPLES 16383
/* The receiver's only message: one byte, asking that the next message be a fresh start. */
#define PPG_LOSSLESS_RESTART 1

typedef struct {
    uint32_t size;     /* of the message, in bytes */
    uint32_t samples;  /* how many it holds */
    uint32_t position; /* of its first sample in the stream, modulo 2^32; 0 unless it is fresh */
    bool is_fresh;     /* it needs no earlier message */
    bool is_last;
} ppg_lossless_head;

/* Of the message that `data` starts with. False if that is cut short or cannot be one. */
bool ppg_lossless_read_head(const uint8_t *data, size_t size, ppg_lossless_head *head);

size_t ppg_lossless_decoder_size(void);
/* `decoder` is 8-byte aligned. `rate_hz` is the stream header's. */
void ppg_lossless_decoder_init(void *decoder, float rate_hz);

/* Decodes the message that `data` starts with into `samples`, which has room for its head's number,
 * with NaN for lost ones. False if the message is damaged, or follows one that was not decoded and
 * is not fresh; the decoder is then as it was, and `samples` holds nothing of use. */
bool ppg_lossless_decode(void *decoder, const uint8_t *data, size_t size, float *samples);

#ifdef __cplusplus
}
#endif

#endif
