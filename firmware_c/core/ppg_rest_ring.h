/* The latest values of a stream, in storage that the caller provides. */
#ifndef PPG_REST_RING_H
#define PPG_REST_RING_H

#include <stdint.h>

typedef struct {
    float *values;
    uint32_t capacity;
    uint32_t count; /* of all values ever added */
} ppg_rest_ring;

static inline void ppg_rest_ring_add(ppg_rest_ring *ring, float value)
{
    ring->values[ring->count++ % ring->capacity] = value;
}

/* The number of the oldest value that is still held. */
static inline uint32_t ppg_rest_ring_oldest(const ppg_rest_ring *ring)
{
    return ring->count > ring->capacity ? ring->count - ring->capacity : 0;
}

static inline float ppg_rest_ring_at(const ppg_rest_ring *ring, uint32_t number)
{
    return ring->values[number % ring->capacity];
}

/* The latest `count` values, oldest first and multiplied by `gain`. */
static inline void ppg_rest_ring_latest(const ppg_rest_ring *ring, uint32_t count, float gain,
                                        float *to)
{
    const uint32_t first = (ring->count - count) % ring->capacity;
    const uint32_t unwrapped = ring->capacity - first < count ? ring->capacity - first : count;
    for (uint32_t i = 0; i < unwrapped; i++) to[i] = gain * ring->values[first + i];
    for (uint32_t i = unwrapped; i < count; i++) to[i] = gain * ring->values[i - unwrapped];
}

#endif
