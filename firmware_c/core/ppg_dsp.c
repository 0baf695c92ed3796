#include "ppg_dsp.h"

#include <math.h>

void ppg_filter_init(ppg_filter *filter, float cutoff_hz, float rate_hz)
{
    filter->gain = tanf(PPG_PI * cutoff_hz / rate_hz);
    filter->scale = 1 / (1 + filter->gain * (filter->gain + PPG_FILTER_DAMPING));
    ppg_filter_settle(filter, 0);
}

float ppg_parabola_peak(float before, float middle, float after)
{
    const float curvature = before - 2 * middle + after;
    return curvature < 0 ? ppg_clamp(0.5f * (before - after) / curvature, -0.5f, 0.5f) : 0;
}

float ppg_select(float *values, size_t count, size_t rank)
{
    const ptrdiff_t wanted = (ptrdiff_t)rank;
    ptrdiff_t first = 0, last = (ptrdiff_t)count - 1;
    while (first < last) {
        const float pivot = values[wanted];
        ptrdiff_t left = first, right = last;
        while (left <= right) {
            while (values[left] < pivot) left++;
            while (values[right] > pivot) right--;
            if (left <= right) {
                const float held = values[left];
                values[left++] = values[right];
                values[right--] = held;
            }
        }
        if (right < wanted) first = left;
        if (left > wanted) last = right;
    }
    return values[rank];
}
