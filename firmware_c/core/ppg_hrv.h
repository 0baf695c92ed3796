/* Heart rate variability of a series of consecutive beat intervals, each above 0 and at most 2 s.
 * Every function gives NaN if the series is too short. */
#ifndef PPG_HRV_H
#define PPG_HRV_H

#include <stddef.h>

/* The sample standard deviation. */
float ppg_sdnn_s(const float *intervals_s, size_t count);

#define PPG_LF_HF_SCRATCH(count) (3 * (count))

/* Power from `lf_from_hz` to 0.15 Hz over power from there to 0.4 Hz. The intervals are joined by
 * a cubic spline, sampled at 1 Hz and tapered by a Hann window. Needs 25 s of intervals that vary,
 * and PPG_LF_HF_SCRATCH(count) floats of scratch. */
float ppg_lf_hf(const float *intervals_s, size_t count, float lf_from_hz, float *scratch);

#endif
