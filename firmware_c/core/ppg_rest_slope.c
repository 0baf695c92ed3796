#include "ppg_rest_slope.h"

#include <math.h>

#include "ppg_dsp.h"

#define LOWEST_GRID_HZ 23.5f
#define PULSE_BAND_HZ 7.0f /* the upstroke has little above this */
#define REACH_S 0.8f       /* of the kernel to each side; it comes out of the look-ahead */
#define DRIFT_MEMORY_S 1.5f

uint32_t ppg_rest_slope_phases(float rate_hz) { return (uint32_t)ceilf(LOWEST_GRID_HZ / rate_hz); }

/* A sinc that passes `band` of the frequencies up to Nyquist's, under a cosine window. */
static float kernel(float distance, float reach, float band)
{
    const float angle = PPG_PI * band * distance;
    return (angle == 0 ? 1 : sinf(angle) / angle) * cosf(0.5f * PPG_PI * distance / reach);
}

void ppg_rest_slope_init(ppg_rest_slope *slope, float rate_hz)
{
    const uint32_t reach = (uint32_t)ppg_clamp(REACH_S * rate_hz, 1, PPG_REST_MAX_TAPS / 2);
    const float band = ppg_clamp(2 * PULSE_BAND_HZ / rate_hz, 0, 1);
    *slope = (ppg_rest_slope){.phases = ppg_rest_slope_phases(rate_hz),
                              .taps = 2 * reach,
                              .last = NAN,
                              .drift_share = 1 / (DRIFT_MEMORY_S * rate_hz)};
    for (uint32_t phase = 0; phase < slope->phases; phase++) {
        float *weights = slope->weights + phase * slope->taps;
        const float centre = (float)(reach - 1) + (float)phase / (float)slope->phases;
        float sum = 0;
        for (uint32_t tap = 0; tap < slope->taps; tap++)
            sum += weights[tap] = kernel((float)tap - centre, (float)reach, band);
        for (uint32_t tap = 0; tap < slope->taps; tap++) weights[tap] /= sum;
    }
}

/* A straight line bridges a gap that the taps still hold. After a longer one the level may be
 * anywhere, and the jump is left out. */
static void note_sample(ppg_rest_slope *slope, float sample)
{
    if (slope->lost < slope->taps / 2 && !isnan(slope->last) && sample != slope->last) {
        const float step = (sample - slope->last) / (float)(slope->lost + 1) - slope->drift;
        for (uint32_t back = 0; back <= slope->lost; back++)
            slope->steps[slope->taps - 1 - back] = step;
        slope->drift += slope->drift_share * step;
    }
    slope->last = sample;
    slope->lost = 0;
}

uint32_t ppg_rest_slope_step(ppg_rest_slope *slope, float sample, float *grid)
{
    for (uint32_t tap = 1; tap < slope->taps; tap++) slope->steps[tap - 1] = slope->steps[tap];
    slope->steps[slope->taps - 1] = 0;
    if (!isnan(sample))
        note_sample(slope, sample);
    else if (slope->lost < slope->taps)
        slope->lost++;

    if (slope->filled < slope->taps / 2) {
        slope->filled++;
        return 0;
    }
    const float *weight = slope->weights;
    for (uint32_t phase = 0; phase < slope->phases; phase++) {
        float sum = 0;
        for (uint32_t tap = 0; tap < slope->taps; tap++) sum += *weight++ * slope->steps[tap];
        grid[phase] = sum;
    }
    return slope->phases;
}
