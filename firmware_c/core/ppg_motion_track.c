#include "ppg_motion_track.h"

#include <math.h>

/* The standard deviation of a second's change. */
#define WANDER_BPM 3.2f
/* Two geometric steps each way give a bell with long tails. A heart speeds up faster than it
 * slows down. */
#define SPREADS 2
#define UPWARD_LEAN 0.05f
/* The chance, each second, that the pulse is somewhere else altogether. */
#define JUMPS_PER_S 0.0002f

/* Frames overlap, so each counts by the time that it adds, up to a limit. */
#define EVIDENCE_PER_S 0.4f
#define MOST_NEW_S 4.0f
/* The estimate is a mean over this much to each side of the likeliest rate. It trusts the frame
 * more than the belief does, which would otherwise make it lag. */
#define PEAK_REACH_BPM 6.0f
#define PEAK_SHARPNESS 2.5f

/* Rates outside this range are taken to be rarer, by e for each fold beyond it. */
#define COMMON_LOW_BPM 55.0f
#define COMMON_HIGH_BPM 175.0f
#define RARE_LOW_FOLD_BPM 12.0f
#define RARE_HIGH_FOLD_BPM 18.0f

static float bpm_of(const ppg_tracker *tracker, uint32_t bin)
{
    return tracker->lowest_bpm + tracker->bin_bpm * (float)bin;
}

static float prior(float bpm)
{
    if (bpm < COMMON_LOW_BPM) return expf((bpm - COMMON_LOW_BPM) / RARE_LOW_FOLD_BPM);
    if (bpm > COMMON_HIGH_BPM) return expf((COMMON_HIGH_BPM - bpm) / RARE_HIGH_FOLD_BPM);
    return 1;
}

static void normalise(ppg_tracker *tracker)
{
    float sum = 0;
    for (uint32_t bin = 0; bin < tracker->count; bin++) sum += tracker->belief[bin];
    const float scale = 1 / sum;
    for (uint32_t bin = 0; bin < tracker->count; bin++) tracker->belief[bin] *= scale;
}

void ppg_tracker_start(ppg_tracker *tracker, float lowest_bpm, float bin_bpm, uint32_t count,
                       float *memory)
{
    *tracker = (ppg_tracker){lowest_bpm, bin_bpm, count, memory};
    for (uint32_t bin = 0; bin < count; bin++) memory[bin] = prior(bpm_of(tracker, bin));
    normalise(tracker);
}

/* Moves each rate's probability up by a geometrically distributed number of bins, then down. */
static void spread(ppg_tracker *tracker, float mean_up_bins, float mean_down_bins)
{
    float *belief = tracker->belief, carried = 0;
    const float up = mean_up_bins / (1 + mean_up_bins);
    for (uint32_t bin = 0; bin < tracker->count; bin++)
        belief[bin] = carried = up * carried + (1 - up) * belief[bin];
    const float down = mean_down_bins / (1 + mean_down_bins);
    carried = 0;
    for (uint32_t bin = tracker->count; bin--;)
        belief[bin] = carried = down * carried + (1 - down) * belief[bin];
}

void ppg_tracker_predict(ppg_tracker *tracker, float elapsed_s)
{
    const float wander_bins = WANDER_BPM / tracker->bin_bpm;
    const float step_variance = wander_bins * wander_bins * elapsed_s / (2 * SPREADS);
    /* A geometric step of mean m has the variance m (1 + m). */
    const float mean_bins = sqrtf(0.25f + step_variance) - 0.5f;
    for (int pass = 0; pass < SPREADS; pass++)
        spread(tracker, (1 + UPWARD_LEAN) * mean_bins, (1 - UPWARD_LEAN) * mean_bins);

    const float jump = JUMPS_PER_S * elapsed_s / (float)tracker->count;
    for (uint32_t bin = 0; bin < tracker->count; bin++)
        tracker->belief[bin] += jump * prior(bpm_of(tracker, bin));
    normalise(tracker);
}

static float peak_bpm(const ppg_tracker *tracker, const float *log_likelihood)
{
    const float *belief = tracker->belief;
    uint32_t peak = 0;
    for (uint32_t bin = 1; bin < tracker->count; bin++)
        if (belief[bin] > belief[peak]) peak = bin;

    const uint32_t reach = (uint32_t)(PEAK_REACH_BPM / tracker->bin_bpm + 0.5f);
    float sum = 0, moment = 0;
    for (uint32_t bin = peak > reach ? peak - reach : 0;
         bin <= peak + reach && bin < tracker->count; bin++) {
        const float lead = log_likelihood[bin] - log_likelihood[peak];
        const float weight = belief[bin] * expf(PEAK_SHARPNESS * lead);
        sum += weight;
        moment += weight * bpm_of(tracker, bin);
    }
    return moment / sum;
}

float ppg_tracker_update(ppg_tracker *tracker, float elapsed_s, const float *log_likelihood)
{
    const float trust = EVIDENCE_PER_S * fminf(elapsed_s, MOST_NEW_S);
    for (uint32_t bin = 0; bin < tracker->count; bin++)
        tracker->belief[bin] *= expf(trust * log_likelihood[bin]);
    normalise(tracker);
    return peak_bpm(tracker, log_likelihood);
}
