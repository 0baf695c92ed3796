/* Welch's averaged periodogram: half-overlapping segments, each less its mean and Hann-windowed. */
#ifndef PPG_WELCH_H
#define PPG_WELCH_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    uint32_t length;   /* samples in a segment */
    uint32_t segments; /* samples after the last whole segment are not used */
    uint32_t size;     /* of the transform; bin k lies at k / size cycles a sample */
} ppg_welch;

/* Plans for `count` samples in segments of `length`, padded with zeros to at least `least_size`.
 * False if there is no whole segment, or its length is odd or does not suit the transform. */
bool ppg_welch_plan(ppg_welch *plan, uint32_t count, uint32_t length, uint32_t least_size);

/* How many floats `work` must hold. */
uint32_t ppg_welch_work_size(const ppg_welch *plan);

/* Leaves bins 0 to size / 2 at the start of `work`. False if a sample is not finite. */
bool ppg_welch_spectrum(const ppg_welch *plan, const float *samples, float *work);

/* The factor from a bin to the variance that it holds; half of this for the first and last. */
float ppg_welch_variance_scale(const ppg_welch *plan);

#endif
