/* Lowers a rate by averaging, and bridges short gaps.
 *
 * Average k is centred on sample k * group_size, with weights that fall off to the centres of its
 * neighbours. Equal weights would let far more fold down. */
#ifndef PPG_AVERAGER_H
#define PPG_AVERAGER_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    float rate_hz; /* of the averages */
    uint32_t group_size;
    uint32_t seen;
    float sum, weight;
    float next_sum, next_weight;
} ppg_averager;

/* With the smallest groups that bring the rate to `highest_hz` or below. */
void ppg_averager_init(ppg_averager *averager, float rate_hz, float highest_hz);

/* Returns how many averages it wrote. One that rests on no finite sample is NaN. */
uint32_t ppg_averager_run(ppg_averager *averager, const float *input, size_t count, float *output);

/* Draws a straight line over each run of NaN that is one sample long, or too short to hide an
 * upstroke, and has a sample on both sides. */
void ppg_bridge_short_gaps(float *samples, uint32_t count, float rate_hz);

#endif
