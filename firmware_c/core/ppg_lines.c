#include "ppg_lines.h"

#include <float.h>
#include <math.h>

#include "ppg_fft.h"

#define LOWEST_BPM 35.0f
#define HIGHEST_BPM 230.0f
#define WIDEST_BIN_BPM 2.0f
#define FLOOR_REACH_BPM 30.0f
/* A flank runs from the edge of a line's main lobe to this many times as far from its centre. */
#define FLANK_LOBES 3.5f
/* The mean logarithm of an exponential variable lies this far below the logarithm of its mean. */
#define EULER_GAMMA 0.5772f

ppg_grid ppg_grid_for(float rate_hz)
{
    const uint32_t size = (uint32_t)ppg_fft_size((size_t)(60 * rate_hz / WIDEST_BIN_BPM));
    const float bin_bpm = 60 * rate_hz / (float)size;
    const uint32_t first = (uint32_t)(LOWEST_BPM / bin_bpm);
    const uint32_t end = (uint32_t)fminf(HIGHEST_BPM / bin_bpm + 1, (float)(size / 2));
    return (ppg_grid){size, size / 2, first, end - first, bin_bpm};
}

float ppg_drift_power(const ppg_grid *grid, const float *power)
{
    float highest = 0;
    for (uint32_t bin = 0; bin < grid->first; bin++)
        if (power[bin] > highest) highest = power[bin];
    return highest;
}

/* Over the bins from `first` to before `end`; 0 if there are none. */
static float noise_power(const float *power, uint32_t first, uint32_t end)
{
    if (first >= end) return 0;
    float sum = 0;
    for (uint32_t bin = first; bin < end; bin++) sum += logf(power[bin] + FLT_MIN);
    return expf(sum / (float)(end - first) + EULER_GAMMA);
}

float ppg_over_flanks(const ppg_grid *grid, const float *power, uint32_t bin, float frame_s)
{
    const float lobe_bins = 60 / frame_s / grid->bin_bpm;
    const uint32_t near = (uint32_t)(lobe_bins + 0.5f), far = (uint32_t)(FLANK_LOBES * lobe_bins);
    const float below = noise_power(power, bin > far ? bin - far : 1, bin > near ? bin - near : 1);
    const uint32_t end = bin + far < grid->bins ? bin + far + 1 : grid->bins;
    const float above = noise_power(power, bin + near + 1, end);
    return power[bin] / (fmaxf(below, above) + FLT_MIN);
}

/* Until a pass has `reach` values behind it, it takes their plain mean, so that an end value
 * counts no more than any other. */
static void smooth_one_way(float *value, int32_t direction, uint32_t count, float least_gain)
{
    float mean = 0, gain = 1;
    for (uint32_t seen = 1;; value += direction) {
        mean += gain * (*value - mean);
        *value = mean;
        if (seen++ == count) return;
        gain = gain > least_gain ? fmaxf(1 / (float)seen, least_gain) : least_gain;
    }
}

void ppg_smooth(float *values, uint32_t count, float reach)
{
    const float gain = 1 - expf(-1 / reach);
    smooth_one_way(values + count - 1, -1, count, gain);
    smooth_one_way(values, 1, count, gain);
}

void ppg_log_noise_floor(const ppg_grid *grid, float *power)
{
    for (uint32_t bin = grid->first; bin < grid->bins; bin++)
        power[bin] = logf(power[bin] + FLT_MIN) + EULER_GAMMA;
    ppg_smooth(power + grid->first, grid->bins - grid->first, FLOOR_REACH_BPM / grid->bin_bpm);
    for (uint32_t bin = 0; bin < grid->first; bin++) power[bin] = power[grid->first];
}
