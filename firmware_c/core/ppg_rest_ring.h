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

#endif
