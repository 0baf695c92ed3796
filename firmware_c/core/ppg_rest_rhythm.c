#include "ppg_rest_rhythm.h"

#include <math.h>

#define SHORTEST_PERIOD_S 0.24f
#define LONGEST_PERIOD_S 1.75f
#define USUAL_PERIOD_S 0.8f
#define FUNDAMENTAL_BAND_HZ 2.5f
#define FASTEST_PULSE_HZ 3.7f
#define LEVEL_MEMORY_S 2.0f
#define PERIOD_MEMORY_S 8.0f
#define SKEW_MEMORY_S 20.0f
#define BEND_WEIGHT 0.8f
#define PRESENCE_PER_SKEW 0.2f
#define LARGEST_CUBE 30.0f /* so that one artefact cannot turn the polarity */
#define SKEW_TO_FLIP 0.15f
#define LOUDEST 6.0f       /* times the mean magnitude: anything louder resets that mean */
#define SHARE_OF_BEST 0.6f /* a shorter period wins if it correlates this well */
#define MAX_RECORDS 8u
#define CORRELATE_EVERY 3u /* grid points; the low-pass leaves the others nothing new */

/* Two beyond the longest period, rounded up to a multiple of four. */
static uint32_t lags_at(float grid_hz)
{
    return ((uint32_t)(LONGEST_PERIOD_S * grid_hz) + 5) / 4 * 4;
}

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

static void count_point(ppg_rest_rhythm *rhythm)
{
    const float point_s = 1 / rhythm->grid_hz;
    rhythm->counted_s += point_s;
    rhythm->skew_share = point_s / rhythm->counted_s;
    if (rhythm->counted_s < PERIOD_MEMORY_S) rhythm->recent_share = rhythm->skew_share;
    if (rhythm->counted_s < LEVEL_MEMORY_S) rhythm->level_share = rhythm->skew_share;
}

/* The value over its running mean magnitude, which it updates. */
static float levelled(float value, float *level, float weight)
{
    *level += weight * (fabsf(value) - *level);
    if (fabsf(value) > LOUDEST * *level) *level = 2 * fabsf(value) / LOUDEST;
    return *level > 0 ? value / *level : 0;
}

void ppg_rest_rhythm_add(ppg_rest_rhythm *rhythm, float slope)
{
    if (slope == 0) return; /* a gap or a flat line says nothing of the pulse */
    /* The running means start as plain means. */
    if (rhythm->counted_s < SKEW_MEMORY_S) count_point(rhythm);
    const float weight = rhythm->level_share;
    const float low_passed =
        ppg_low_pass(&rhythm->noise_stop, ppg_low_pass(&rhythm->low_pass, slope));
    const float sharp = levelled(slope, &rhythm->level, weight);
    const float smooth = levelled(low_passed, &rhythm->smooth_level, weight);
    const float bend = levelled(rhythm->last_smooth - low_passed, &rhythm->bend_level, weight);
    rhythm->last_smooth = low_passed;

    const float cubes = sharp * sharp * sharp + BEND_WEIGHT * bend * bend * bend;
    const float skew = ppg_clamp(cubes, -LARGEST_CUBE, LARGEST_CUBE);
    rhythm->skew += rhythm->skew_share * (skew - rhythm->skew);
    rhythm->recent_skew += rhythm->recent_share * (skew - rhythm->recent_skew);

    rhythm->newest = (rhythm->newest ? rhythm->newest : rhythm->lags) - 1;
    float *history = rhythm->history + rhythm->newest;
    history[0] = history[rhythm->lags] = smooth;
    if (++rhythm->skipped < CORRELATE_EVERY) return;
    rhythm->skipped = 0;
    float *sum = rhythm->correlation;
    for (const float *end = history + rhythm->lags; history < end; history += 4, sum += 4) {
        sum[0] += smooth * history[0];
        sum[1] += smooth * history[1];
        sum[2] += smooth * history[2];
        sum[3] += smooth * history[3];
    }
}

static void find_period(ppg_rest_rhythm *rhythm)
{
    /* Only a peak that tops all before it can be the first to come close to the best. */
    struct {
        float lag, height;
    } records[MAX_RECORDS];
    uint32_t count = 0;
    float best = 0;
    const float *correlation = rhythm->correlation;
    const float *shortest = correlation + (uint32_t)(SHORTEST_PERIOD_S * rhythm->grid_hz);
    float lowest = correlation[0];
    for (const float *at = correlation + 1; at + 1 < correlation + rhythm->lags; at++) {
        if (at[0] < lowest) lowest = at[0];
        if (at[0] <= at[-1] || at[0] < at[1] || at < shortest || count == MAX_RECORDS) continue;
        const float offset = ppg_parabola_peak(at[-1], at[0], at[1]);
        /* A ripple on the flank of a slow wave counts only by its own rise. */
        const float height = at[0] + 0.25f * (at[1] - at[-1]) * offset - (lowest > 0 ? lowest : 0);
        if (height <= best) continue;
        records[count].lag = (float)(at - correlation) + offset;
        records[count++].height = best = height;
    }
    rhythm->regularity = 0;
    rhythm->aperiodic = 1;
    if (count == 0 || !(correlation[0] > 0)) return;

    uint32_t first = 0;
    while (records[first].height < SHARE_OF_BEST * best) first++;
    rhythm->period = records[first].lag;
    rhythm->regularity = ppg_clamp(records[first].height / correlation[0], 0, 1);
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
    rhythm->presence = 1 - rhythm->aperiodic + ppg_clamp(lopsided, 0, 1);
}
