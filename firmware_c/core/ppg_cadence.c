#include "ppg_cadence.h"

#include <math.h>

#include "ppg_dsp.h"

#define SHORTEST_PERIOD_S 0.24f
#define LONGEST_PERIOD_S 1.7f
#define PERIOD_MEMORY 0.875f /* kept each second: a time constant of 8 s */
#define SHAPE_MEMORY 0.9375f /* 16 s */

/* Noise of any colour has neither a period nor, being symmetric, a skew. A pulse has the first,
 * or if the rhythm is irregular at least the second, since it rises faster than it falls. */
#define PULSE_CORRELATION 0.4f
#define PULSE_SKEW 0.45f
#define EARLY_DOUBT_S 0.7f /* over the seconds seen so far, this is added to both */
#define PERIOD_CORRELATION 0.3f
#define FUNDAMENTAL_SHARE 0.55f /* of the highest peak, which may lie at a multiple of the period */
#define ALTERNATION -0.5f
#define REVERSAL_SKEW 0.15f

/* R waves are spikes. Their bend over their rise, times the rate, is twice that of a pulse's foot,
 * and unlike the bends of noise, whose kurtosis is 3, they are rare. */
#define ECG_SHARPNESS_HZ 11.0f
#define ECG_KURTOSIS 3.5f
#define ECG_LOWEST_HZ 16.5f /* the least that a faster input is averaged down to */
#define ECG_MAJORITY 0.4f

void ppg_cadence_init(ppg_cadence *cadence, float rate_hz)
{
    *cadence = (ppg_cadence){.rate_hz = rate_hz, .polarity = 1};
}

static float fourth_power(float value) { return value * value * value * value; }

/* From -1 for a PPG or noise to 1 for an ECG. */
static float ecg_vote(const float *samples, uint32_t count, float rate_hz)
{
    float largest = 0;
    for (uint32_t i = 1; i < count; i++)
        if (fabsf(samples[i] - samples[i - 1]) > largest)
            largest = fabsf(samples[i] - samples[i - 1]);
    float bend_squares = 0, bend_fourths = 0, rise_fourths = 0, known = 0;
    for (uint32_t i = 2; i < count; i++) {
        const float before = (samples[i - 1] - samples[i - 2]) / largest;
        const float after = (samples[i] - samples[i - 1]) / largest;
        const float bend = (before - after) / 2;
        if (!isfinite(bend)) continue;
        bend_squares += bend * bend;
        bend_fourths += fourth_power(bend);
        rise_fourths += fourth_power(before + after);
        known++;
    }
    if (bend_fourths <= fourth_power(ECG_SHARPNESS_HZ / rate_hz) * rise_fourths) return -1;
    return ppg_clamp(bend_fourths * known / (bend_squares * bend_squares) - ECG_KURTOSIS, -1, 1);
}

void ppg_cadence_judge_source(ppg_cadence *cadence, const float *samples, uint32_t count)
{
    if (cadence->rate_hz < ECG_LOWEST_HZ) return;
    const float vote = ecg_vote(samples, count, cadence->rate_hz);
    const float memory = cadence->seconds > 0 ? PERIOD_MEMORY : 0.5f;
    cadence->ecg_votes = memory * cadence->ecg_votes + (1 - memory) * vote;
    if (fabsf(cadence->ecg_votes) < ECG_MAJORITY || cadence->is_ecg == (cadence->ecg_votes > 0))
        return;
    /* All else was learnt from the other feature. */
    const float votes = cadence->ecg_votes;
    ppg_cadence_init(cadence, cadence->rate_hz);
    cadence->ecg_votes = votes;
    cadence->is_ecg = votes > 0;
}

static uint32_t longest_lag(const ppg_cadence *cadence)
{
    return (uint32_t)(LONGEST_PERIOD_S * cadence->rate_hz) + 1;
}

/* Eight lags at a time, so that each value is loaded once for all of them. */
static void add_products(ppg_cadence *cadence, const float *feature, uint32_t count, uint32_t fresh,
                         float weight)
{
    for (size_t lag = 0; lag <= longest_lag(cadence) + 1; lag += 2 * PPG_LANES) {
        const size_t longest = lag + 2 * PPG_LANES - 1;
        float longer[PPG_LANES] = {0}, shorter[PPG_LANES] = {0};
        for (size_t i = count - fresh > longest ? count - fresh : longest; i < count; i++) {
            const float *earlier = feature + i - longest;
            for (size_t k = 0; k < PPG_LANES; k++) longer[k] += feature[i] * earlier[k];
            earlier += PPG_LANES;
            for (size_t k = 0; k < PPG_LANES; k++) shorter[k] += feature[i] * earlier[k];
        }
        for (size_t k = 0; k < PPG_LANES; k++) {
            float *kept = cadence->autocorrelation + longest - k;
            *kept = PERIOD_MEMORY * *kept + weight * longer[k];
            kept -= PPG_LANES;
            *kept = PERIOD_MEMORY * *kept + weight * shorter[k];
        }
    }
}

/* The height of a peak at `lag`, between samples too, as a correlation; 0 if there is none. */
static inline float peak_at(const ppg_cadence *cadence, uint32_t lag, float *period_s)
{
    const float *at = cadence->autocorrelation + lag;
    if (at[0] <= at[-1] || at[0] < at[1]) return 0;
    const float offset = ppg_parabola_peak(at[-1], at[0], at[1]);
    *period_s = ((float)lag + offset) / cadence->rate_hz;
    return (at[0] + offset * (at[1] - at[-1]) / 4) / cadence->autocorrelation[0];
}

/* Returns how well the feature repeats. Drift, which never turns against itself, does not. */
static float find_period(ppg_cadence *cadence)
{
    const uint32_t longest = longest_lag(cadence);
    uint32_t first = 1;
    while (first <= longest && cadence->autocorrelation[first - 1] >= 0) first++;
    while ((float)(first + 1) < SHORTEST_PERIOD_S * cadence->rate_hz) first++;

    float highest = 0, period_s = 0;
    for (uint32_t lag = first; lag <= longest; lag++) {
        if (cadence->autocorrelation[lag] <= 0) continue;
        const float height = peak_at(cadence, lag, &period_s);
        if (height > highest) highest = height;
    }
    /* A period of two or three samples shows as alternation, and its peak is drawn too low. */
    const bool alternates = cadence->autocorrelation[1] < ALTERNATION * cadence->autocorrelation[0];
    for (uint32_t lag = first; lag <= longest; lag++) {
        const float share = alternates && lag <= 3 ? FUNDAMENTAL_SHARE / 2 : FUNDAMENTAL_SHARE;
        if (peak_at(cadence, lag, &period_s) > share * highest) break;
    }
    cadence->period_s = highest > PERIOD_CORRELATION ? period_s : 0;
    return highest;
}

void ppg_cadence_update(ppg_cadence *cadence, const float *feature, uint32_t count, uint32_t fresh)
{
    float squares[PPG_LANES] = {0}, cubes[PPG_LANES] = {0}, unsigned_cubes[PPG_LANES] = {0};
    for (const float *at = feature; at < feature + count; at += PPG_LANES) {
        for (size_t k = 0; k < PPG_LANES; k++) {
            const float square = at[k] * at[k];
            squares[k] += square;
            cubes[k] += square * at[k];
            unsigned_cubes[k] += square * fabsf(at[k]);
        }
    }
    const bool is_first = cadence->seconds == 0;
    cadence->seconds += (float)(is_first ? count : fresh) / cadence->rate_hz;
    cadence->skew_sum =
        SHAPE_MEMORY * cadence->skew_sum + ppg_sum_lanes(cubes) / ppg_sum_lanes(unsigned_cubes);
    cadence->skew_weight = SHAPE_MEMORY * cadence->skew_weight + 1;
    const float skew = cadence->skew_sum / cadence->skew_weight;
    if (skew * cadence->polarity < (is_first ? 0 : -REVERSAL_SKEW)) cadence->polarity *= -1;

    float repetition = 0;
    if (!cadence->is_ecg) {
        add_products(cadence, feature, count, is_first ? count : fresh, 1 / ppg_sum_lanes(squares));
        repetition = find_period(cadence);
    }
    const float doubt = EARLY_DOUBT_S / cadence->seconds;
    cadence->has_pulse = cadence->is_ecg || repetition > PULSE_CORRELATION + doubt ||
                         fabsf(skew) > PULSE_SKEW + doubt;
}
