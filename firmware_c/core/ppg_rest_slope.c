#include "ppg_rest_slope.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "ppg_dsp.h"

#define LOWEST_GRID_HZ 23.5f
#define PULSE_BAND_HZ 7.0f /* the upstroke has little above this */
/* The drift is the mean step over twice this, the longest period, so it holds little of any pulse.
 * It comes out of the look-ahead. */
#define REACH_S 0.8f
#define MAX_TAPS 12u
#define JUMP 25.0f          /* times the mean step: no upstroke is that steep */
#define SETTLING_SAMPLES 2u /* a front end's first can be far off, with no mean yet to tell by */

uint32_t ppg_rest_slope_phases(float rate_hz) { return (uint32_t)ceilf(LOWEST_GRID_HZ / rate_hz); }

/* A sinc that passes `band` of the frequencies up to Nyquist's, under a cosine window. */
static float kernel(float distance, float reach, float band)
{
    const float angle = PPG_PI * band * distance;
    return (angle == 0 ? 1 : sinf(angle) / angle) * cosf(0.5f * PPG_PI * distance / reach);
}

static uint32_t reach_at(float rate_hz) { return (uint32_t)(REACH_S * rate_hz); }
static uint32_t taps_within(uint32_t reach) { return 2 * reach < MAX_TAPS ? 2 * reach : MAX_TAPS; }

uint32_t ppg_rest_slope_storage(float rate_hz)
{
    const uint32_t reach = reach_at(rate_hz);
    return 2 * reach + ppg_rest_slope_phases(rate_hz) * taps_within(reach);
}

void ppg_rest_slope_init(ppg_rest_slope *slope, float rate_hz, float *storage)
{
    const uint32_t reach = reach_at(rate_hz), taps = taps_within(reach);
    *slope = (ppg_rest_slope){.phases = ppg_rest_slope_phases(rate_hz),
                              .reach = reach,
                              .taps = taps,
                              .last = NAN,
                              .steps = storage,
                              .weights = storage + 2 * reach};
    for (uint32_t i = 0; i < 2 * reach; i++) slope->steps[i] = NAN;

    const float band = ppg_clamp(2 * PULSE_BAND_HZ / rate_hz, 0, 1), half = (float)(taps / 2);
    for (uint32_t phase = 0; phase < slope->phases; phase++) {
        float *weights = slope->weights + phase * taps;
        const float centre = half - 1 + (float)phase / (float)slope->phases;
        float sum = 0;
        for (uint32_t tap = 0; tap < taps; tap++) {
            weights[tap] = kernel((float)tap - centre, half, band);
            sum += weights[tap];
        }
        for (uint32_t tap = 0; tap < taps; tap++) weights[tap] /= sum;
    }
}

/* False for a jump, as when the LED current changes. A pulse that has really grown so much raises
 * the mean within a few samples. */
static bool is_pulse_sized(ppg_rest_slope *slope, float step)
{
    const float size = fabsf(step), largest = JUMP * slope->magnitude;
    if (size == 0) return true;
    if (largest == 0) {
        slope->magnitude = size;
        return true;
    }
    const float limited = size < largest ? size : largest;
    slope->magnitude += (limited - slope->magnitude) / (float)(2 * slope->reach);
    return size < largest;
}

/* A straight line bridges a gap that is still ahead of the grid. After a longer one the level may
 * be anywhere, and the steps stay unknown. */
static void note_sample(ppg_rest_slope *slope, float sample)
{
    const float step = (sample - slope->last) / (float)(slope->lost + 1);
    if (slope->lost < slope->reach && !isnan(step) && is_pulse_sized(slope, step))
        for (uint32_t back = 0; back <= slope->lost; back++)
            slope->steps[2 * slope->reach - 1 - back] = step;
    slope->last = sample;
    slope->lost = 0;
}

/* `count` is even. */
static float mean_of(const float *steps, uint32_t count)
{
    float sum = 0;
    for (uint32_t i = 0; i < count; i += 2) sum += steps[i] + steps[i + 1];
    return sum / (float)count;
}

static float mean_of_known(const float *steps, uint32_t count)
{
    float sum = 0, known = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (isnan(steps[i])) continue;
        sum += steps[i];
        known++;
    }
    return known > 0 ? sum / known : 0;
}

uint32_t ppg_rest_slope_step(ppg_rest_slope *slope, float sample, float *grid)
{
    const uint32_t held = 2 * slope->reach;
    memmove(slope->steps, slope->steps + 1, (held - 1) * sizeof *slope->steps);
    slope->steps[held - 1] = NAN;
    if (!isnan(sample) && slope->seen >= SETTLING_SAMPLES)
        note_sample(slope, sample);
    else if (slope->lost < held)
        slope->lost++;
    if (slope->seen < slope->reach) {
        slope->seen++;
        return 0;
    }

    const float *middle = slope->steps + slope->reach - slope->taps / 2;
    float drift = mean_of(slope->steps, held), mended[MAX_TAPS];
    if (isnan(drift)) {
        drift = mean_of_known(slope->steps, held);
        for (uint32_t tap = 0; tap < slope->taps; tap++)
            mended[tap] = isnan(middle[tap]) ? drift : middle[tap];
        middle = mended;
    }
    const float *weight = slope->weights;
    for (uint32_t phase = 0; phase < slope->phases; phase++) {
        float sum = -drift;
        for (uint32_t tap = 0; tap < slope->taps; tap += 2, weight += 2)
            sum += weight[0] * middle[tap] + weight[1] * middle[tap + 1];
        grid[phase] = sum;
    }
    return slope->phases;
}
