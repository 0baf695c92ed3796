/* Small signal-processing pieces that several methods use. */
#ifndef PPG_DSP_H
#define PPG_DSP_H

#include <stddef.h>

/* NaN marks lost samples and unknown rates, and such a build drops every test for it. */
#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "build the core without -ffast-math and -Ofast, or add -fno-finite-math-only"
#endif

#define PPG_PI 3.14159265358979f

/* A second-order Butterworth section as a state-variable filter, which in single precision stays
 * accurate with the cut-off far below the rate; a direct-form biquad does not. */
typedef struct {
    float gain, scale;
    float band, low;
} ppg_filter;

/* The cut-off must be below half the rate. */
void ppg_filter_init(ppg_filter *filter, float cutoff_hz, float rate_hz);

/* Sets the state that a constant input would have led to, so that an offset causes no transient. */
static inline void ppg_filter_settle(ppg_filter *filter, float input)
{
    filter->band = 0;
    filter->low = input;
}

#define PPG_FILTER_DAMPING 1.41421356f

static inline float ppg_filter_step(ppg_filter *filter, float input, float *low_pass)
{
    const float high =
        (input - filter->low - (PPG_FILTER_DAMPING + filter->gain) * filter->band) * filter->scale;
    const float band = filter->band + filter->gain * high;
    *low_pass = filter->low + filter->gain * band;
    filter->band = band + filter->gain * high;
    filter->low = *low_pass + filter->gain * band;
    return high;
}

static inline float ppg_high_pass(ppg_filter *filter, float input)
{
    float low;
    return ppg_filter_step(filter, input, &low);
}

static inline float ppg_low_pass(ppg_filter *filter, float input)
{
    float low;
    ppg_filter_step(filter, input, &low);
    return low;
}

static inline float ppg_clamp(float value, float lowest, float highest)
{
    return value < lowest ? lowest : value > highest ? highest : value;
}

static inline float ppg_dot(const float *left, const float *right, size_t count)
{
    float sum = 0;
    for (size_t at = 0; at < count; at++) sum += left[at] * right[at];
    return sum;
}

/* Where the parabola through three evenly spaced values peaks, from -0.5 to 0.5 about the middle
 * one; 0 if it has no maximum. */
float ppg_parabola_peak(float before, float middle, float after);

/* The value that would stand at `rank` if sorted. Reorders `values`, which must hold no NaN. */
float ppg_select(float *values, size_t count, size_t rank);

/* The upper median of at least one value. Reorders `values`. */
static inline float ppg_median(float *values, size_t count)
{
    return ppg_select(values, count, count / 2);
}

#endif
