/* Bookkeeping that every method needs: where its windows lie, and a queue for its results. */
#ifndef PPG_STREAM_H
#define PPG_STREAM_H

#include "ppg_core.h"

/* Window edges in samples, with 24 fractional bits so that rounding never accumulates. */
typedef struct {
    uint64_t step_q24;
    uint64_t length_q24;
} ppg_windows;

/* False for a rate, window or step that is not positive and finite, for a step of less than one
 * sample, and for a window or step of 2^24 samples or more. */
bool ppg_config_is_sane(const ppg_config *config);

/* The same, and false for PPG_INPUT_TICKS, with which `rate_hz` is not a rate of samples. */
static inline bool ppg_config_is_even(const ppg_config *config)
{
    return ppg_config_is_sane(config) && !(config->inputs & PPG_INPUT_TICKS);
}

void ppg_windows_init(ppg_windows *windows, const ppg_config *config);
/* The first sample of a window, and the one after its last. */
uint32_t ppg_window_start(const ppg_windows *windows, uint32_t window);
uint32_t ppg_window_end(const ppg_windows *windows, uint32_t window);

/* First in, first out, over slots inside the method's state. A method stops taking samples while
 * the queue is not empty, so the slots need only hold what one sample, or finish(), can cause. */
typedef struct {
    ppg_result *slots;
    uint16_t capacity;
    uint16_t count;
    uint16_t next;
} ppg_queue;

void ppg_queue_init(ppg_queue *queue, ppg_result *slots, uint16_t capacity);
/* A full queue drops the result. */
void ppg_queue_put(ppg_queue *queue, ppg_kind kind, uint32_t index, float value);
bool ppg_queue_take(ppg_queue *queue, ppg_result *result);

static inline bool ppg_queue_is_empty(const ppg_queue *queue) { return queue->count == 0; }

#endif
