/* The streaming interface that every estimator shares.
 *
 * C99, no heap, no OS, no writable globals. The caller owns all memory:
 *
 *     const ppg_method *method = ppg_method_find("spectral");
 *     ppg_config config = {.rate_hz = 8, .window_s = 60, .step_s = 30};
 *     static uint64_t state[2048];            // at least method->state_size(&config) bytes
 *     method->init(state, &config);
 *     for each block of samples:
 *         while (block.count) {
 *             ppg_block_skip(&block, method->push(state, &block));
 *             while (method->take(state, &result)) use(result);
 *         }
 *
 * Results do not depend on how the stream is cut into blocks. A stream holds under 2^32 samples.
 *
 * Later releases only add: fields at the end of ppg_config, ppg_block and ppg_method, in which 0
 * means what happens today, and new flags, kinds, methods and variants. So fill the structures
 * with initialisers, which zero the rest; pass over kinds that you do not know; and check
 * state_size(), which may change.
 */
#ifndef PPG_CORE_H
#define PPG_CORE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Goes up with each release that adds to this file. */
#define PPG_CORE_VERSION 1

/* Optional inputs. The first PPG channel is always there. A method ignores a channel that it cannot
 * use, and refuses ticks if it needs even samples. */
enum {
    PPG_INPUT_PPG2 = 1, /* a second optical channel */
    PPG_INPUT_ACC = 2,  /* three axes of acceleration */
    PPG_INPUT_TICKS = 4 /* samples at uneven times */
};

typedef struct {
    float rate_hz; /* samples a second; with PPG_INPUT_TICKS, ticks a second */
    float window_s;
    float step_s;     /* window k covers k * step_s to k * step_s + window_s */
    uint32_t inputs;  /* the PPG_INPUT_ flags that every block will bring */
    uint32_t variant; /* index into the method's variants; 0 is its default */
} ppg_config;

/* Samples at any scale, offset and polarity. NaN marks a lost sample. */
typedef struct {
    size_t count;
    const float *ppg;
    const float *ppg2;    /* or NULL */
    const float *acc_g;   /* x, y, z of each sample in turn; or NULL */
    const uint32_t *tick; /* rising times, the stream starting at 0; or NULL */
} ppg_block;

typedef enum {
    PPG_BEAT = 0,
    PPG_HEART_RATE_BPM = 1,
    PPG_RESPIRATION_PER_MIN = 2,
    PPG_QUALITY = 3,           /* 0 (no pulse) to 1 */
    PPG_SYMPATHETIC_POWER = 4, /* 0.04 to 0.15 Hz, in input units squared */
    PPG_SDNN_MS = 5,
    PPG_RMSSD_MS = 6,
    PPG_LF_HF = 7
} ppg_kind;

/* A beat lies at sample `index` + `value`, split so that a day-long stream keeps its precision.
 * For every other kind `index` is the window's number, and `value` is NaN where the method cannot
 * tell. */
typedef struct {
    uint32_t kind;
    uint32_t index;
    float value;
} ppg_result;

typedef struct {
    const char *name;
    const char *const *variants; /* NULL-terminated names, the default first; or NULL */
    float window_s;              /* defaults */
    float step_s;
    uint32_t inputs; /* the PPG_INPUT_ flags that it can use */
    uint32_t kinds;  /* bit k is set if it gives results of ppg_kind k */

    /* Bytes of state, or 0 if the method cannot work with this configuration. */
    size_t (*state_size)(const ppg_config *config);
    /* `state` is 8-byte aligned, holds state_size() bytes of anything, and must not move. */
    void (*init)(void *state, const ppg_config *config);
    /* Returns how many samples it took: at least one, unless results are waiting to be taken. */
    size_t (*push)(void *state, const ppg_block *block);
    /* Hands over the oldest waiting result; false if there is none. */
    bool (*take)(void *state, ppg_result *result);
    /* Ends the stream, once no result waits, so that take() yields what was held back for
     * look-ahead. May be NULL. */
    void (*finish)(void *state);
} ppg_method;

#define PPG_KIND_BIT(kind) (1u << (kind))

/* The built-in methods; NULL past the last one, or for an unknown name. */
const ppg_method *ppg_method_at(size_t index);
const ppg_method *ppg_method_find(const char *name);

/* Drops the first `count` samples from a block. */
void ppg_block_skip(ppg_block *block, size_t count);

/* Pushes and takes until the block is used up or `results` is full, and returns the number of
 * results. The block is left holding what remains; call again while `capacity` comes back. */
size_t ppg_feed(const ppg_method *method, void *state, ppg_block *block, ppg_result *results,
                size_t capacity);

#ifdef __cplusplus
}
#endif

#endif
