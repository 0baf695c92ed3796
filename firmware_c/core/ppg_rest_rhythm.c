#include "ppg_rest_rhythm.h"

#include <math.h>

#define SHORTEST_PERIOD_S 0.24f
#define LONGEST_PERIOD_S 1.85f
#define USUAL_PERIOD_S 0.8f
#define FUNDAMENTAL_BAND_HZ 2.5f
#define FASTEST_PULSE_HZ 3.7f
#define LEVEL_MEMORY_S 2.0f
#define PERIOD_MEMORY_S 8.0f
#define SKEW_MEMORY_S 20.0f
#define BEND_WEIGHT 0.8f
#define PRESENCE_PER_SKEW 0.2f
#define SKEW_TO_FLIP 0.15f
#define LOUDEST 6.0f        /* times the mean magnitude: anything louder resets that mean */
#define SHARE_OF_BEST 0.6f  /* a shorter period wins if it correlates this well */
#define CORRELATE_EVERY 2u  /* grid points; the low-pass leaves the others nothing new */

static uint32_t lags_at(float grid_hz) { return (uint32_t)(LONGEST_PERIOD_S * grid_hz) + 2; }

uint32_t ppg_rest_rhythm_storage(float grid_hz) { return 3 * lags_at(grid_hz); }

void ppg_rest_rhythm_init(ppg_rest_rhythm *rhythm, float grid_hz, float *storage)
{
    const uint32_t lags = lags_at(grid_hz);
    for (uint32_t i = 0; i < 3 * lags; i++) storage[i] = 0;
    *rhythm = (ppg_rest_rhythm){.period = USUAL_PERIOD_S * grid_hz,
                                .grid_hz = grid_hz,
                                .lags = lags,
                                .correlation = storage,
                                .history = storage + lags};
    ppg_filter_init(&rhythm->low_pass, FUNDAMENTAL_BAND_HZ, grid_hz);
    ppg_filter_init(&rhythm->noise_stop, FASTEST_PULSE_HZ, grid_hz);
}

/* The weight of the latest value in a mean that forgets, and that starts as a plain mean. */
static float share(const ppg_rest_rhythm *rhythm, float memory_s)
{
    return 1 / ppg_clamp((float)rhythm->count, 1, memory_s * rhythm->grid_hz);
}

static float levelled(float value, float *level, float weight)
{
    *level += weight * (fabsf(value) - *level);
    if (fabsf(value) > LOUDEST * *level) *level = 2 * fabsf(value) / LOUDEST;
    return *level > 0 ? value / *level : 0;
}

void ppg_rest_rhythm_add(ppg_rest_rhythm *rhythm, float slope)
{
    if (slope == 0) return; /* a gap or a flat line says nothing of the pulse */
    rhythm->count++;
    const float weight = share(rhythm, LEVEL_MEMORY_S);
    const float low_passed =
        ppg_low_pass(&rhythm->noise_stop, ppg_low_pass(&rhythm->low_pass, slope));
    const float sharp = levelled(slope, &rhythm->level, weight);
    const float smooth = levelled(low_passed, &rhythm->smooth_level, weight);
    const float bend = levelled(rhythm->last_smooth - low_passed, &rhythm->bend_level, weight);
    rhythm->last_smooth = low_passed;

    const float skew = sharp * sharp * sharp + BEND_WEIGHT * bend * bend * bend;
    rhythm->skew += share(rhythm, SKEW_MEMORY_S) * (skew - rhythm->skew);
    rhythm->recent_skew += share(rhythm, PERIOD_MEMORY_S) * (skew - rhythm->recent_skew);

    rhythm->newest = (rhythm->newest ? rhythm->newest : rhythm->lags) - 1;
    float *history = rhythm->history + rhythm->newest;
    history[0] = history[rhythm->lags] = smooth;
    if (rhythm->count % CORRELATE_EVERY == 0)
        for (uint32_t lag = 0; lag < rhythm->lags; lag++)
            rhythm->correlation[lag] += smooth * history[lag];
}

static float peak_height(const float *at)
{
    if (at[0] <= at[-1] || at[0] < at[1]) return 0;
    return at[0] + 0.25f * (at[1] - at[-1]) * ppg_parabola_peak(at[-1], at[0], at[1]);
}

static void find_period(ppg_rest_rhythm *rhythm)
{
    const float *correlation = rhythm->correlation;
    const uint32_t shortest = (uint32_t)(SHORTEST_PERIOD_S * rhythm->grid_hz);
    float best = 0;
    for (uint32_t lag = shortest; lag + 1 < rhythm->lags; lag++) {
        const float height = peak_height(correlation + lag);
        if (height > best) best = height;
    }
    rhythm->regularity = 0;
    rhythm->aperiodic = 1;
    if (!(best > 0 && correlation[0] > 0)) return;

    const float *at = correlation + shortest;
    while (peak_height(at) < SHARE_OF_BEST * best) at++;
    rhythm->period = (float)(at - correlation) + ppg_parabola_peak(at[-1], at[0], at[1]);
    rhythm->regularity = ppg_clamp(peak_height(at) / correlation[0], 0, 1);
    rhythm->aperiodic = ppg_clamp(1 - best / correlation[0], 0, 1);
}

void ppg_rest_rhythm_update(ppg_rest_rhythm *rhythm, float elapsed_s)
{
    find_period(rhythm);
    const float kept = 1 - elapsed_s / PERIOD_MEMORY_S;
    for (uint32_t lag = 0; lag < rhythm->lags; lag++) rhythm->correlation[lag] *= kept;

    /* Blood arrives faster than it drains, so the slope is skewed towards the upstroke. At low
     * rates little of that is left, but peaks still bend more sharply than troughs. */
    if (rhythm->polarity == 0 || fabsf(rhythm->skew) > SKEW_TO_FLIP)
        rhythm->polarity = rhythm->skew < 0 ? -1.0f : 1.0f;
    const float lopsided = PRESENCE_PER_SKEW * rhythm->polarity * rhythm->recent_skew;
    rhythm->presence = ppg_clamp(1 - rhythm->aperiodic + ppg_clamp(lopsided, 0, 1), 0, 1);
}
