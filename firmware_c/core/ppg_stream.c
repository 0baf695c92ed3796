#include "ppg_stream.h"

#define ONE_Q24 16777216.0f
#define HALF_Q24 (1u << 23)

bool ppg_config_is_sane(const ppg_config *config)
{
    const float step = config->step_s * config->rate_hz;
    const float length = config->window_s * config->rate_hz;
    return config->rate_hz > 0 && step >= 1 && step < ONE_Q24 && length >= 1 && length < ONE_Q24;
}

/* In two halves: converting a float straight to 64 bits calls soft-double code on a Cortex-M4F. */
static uint64_t to_q24(float samples)
{
    const uint32_t whole = (uint32_t)samples;
    return ((uint64_t)whole << 24) + (uint32_t)((samples - (float)whole) * ONE_Q24);
}

void ppg_windows_init(ppg_windows *windows, const ppg_config *config)
{
    windows->step_q24 = to_q24(config->step_s * config->rate_hz);
    windows->length_q24 = to_q24(config->window_s * config->rate_hz);
}

uint32_t ppg_window_start(const ppg_windows *windows, uint32_t window)
{
    return (uint32_t)((window * windows->step_q24 + HALF_Q24) >> 24);
}

uint32_t ppg_window_end(const ppg_windows *windows, uint32_t window)
{
    return (uint32_t)((window * windows->step_q24 + windows->length_q24 + HALF_Q24) >> 24);
}

void ppg_queue_init(ppg_queue *queue, ppg_result *slots, uint16_t capacity)
{
    *queue = (ppg_queue){.slots = slots, .capacity = capacity};
}

void ppg_queue_put(ppg_queue *queue, ppg_kind kind, uint32_t index, float value)
{
    if (queue->count < queue->capacity)
        queue->slots[queue->count++] = (ppg_result){(uint32_t)kind, index, value};
}

bool ppg_queue_take(ppg_queue *queue, ppg_result *result)
{
    if (queue->count == 0) return false;
    *result = queue->slots[queue->next++];
    if (queue->next == queue->count) queue->next = queue->count = 0;
    return true;
}
