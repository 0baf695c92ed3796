/* What the last seconds say about a signal before any beat is looked for: whether it holds a pulse,
 * which way up that is, its rough period, and whether it is an ECG.
 *
 * Each second counts equally however large its samples, so an artefact is soon forgotten. */
#ifndef PPG_CADENCE_H
#define PPG_CADENCE_H

#include <stdbool.h>
#include <stdint.h>

#define PPG_CADENCE_HIGHEST_HZ 33.0f
#define PPG_CADENCE_LAGS 64 /* the longest period at that rate, in eights */

/* Sums are kept in so many lanes, which a compiler can add side by side. */
#define PPG_LANES 4u

static inline float ppg_sum_lanes(const float *lanes)
{
    return lanes[0] + lanes[1] + lanes[2] + lanes[3];
}

typedef struct {
    bool has_pulse;
    bool is_ecg;
    float polarity; /* 1 or -1 */
    float period_s; /* 0 if the rhythm is irregular */

    float rate_hz;
    float seconds;
    float ecg_votes;
    float skew_sum, skew_weight;
    float autocorrelation[PPG_CADENCE_LAGS];
} ppg_cadence;

void ppg_cadence_init(ppg_cadence *cadence, float rate_hz);

/* Once a second, with about the last three seconds of samples. Sets `is_ecg`. */
void ppg_cadence_judge_source(ppg_cadence *cadence, const float *samples, uint32_t count);

/* Once a second, with about the last three seconds of a feature that peaks or dips at each beat
 * and is about 1 at most; the last `fresh` values are new, and zeros follow to fill the lanes.
 * Sets the other three findings. */
void ppg_cadence_update(ppg_cadence *cadence, const float *feature, uint32_t count, uint32_t fresh);

/* Whether a beat is known to have fewer than so many samples. */
static inline bool ppg_cadence_is_under(const ppg_cadence *cadence, float samples)
{
    return cadence->period_s > 0 && cadence->period_s * cadence->rate_hz < samples;
}

#endif
