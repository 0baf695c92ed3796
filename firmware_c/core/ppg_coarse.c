#include "ppg_coarse.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "ppg_stream.h"

#define LOWEST_RATE_HZ 3.9f
#define HIGHEST_RATE_HZ 1e5f
#define LONGEST_WINDOW_S 1e6f
#define FIRST_HOPS 3 /* as much as may be seen before the first beat is decided */
/* Of the averaged rate. Averaging alone lets enough of a narrow R wave fold down to cancel it. */
#define LOW_PASS_SHARE 0.4f
#define SMOOTHED_FROM_HZ 14.0f
#define EDGE 2u     /* samples at each end that have no feature */
#define QRS_REACH 3 /* at most EDGE + 1, which is how near the ends a beat may lie */

/* A peak is a beat unless a rival outweighs it: any higher one close by, one half as high again
 * within the same cycle, which covers the dicrotic wave, or a towering one in the same second. */
#define REFRACTORY_S 0.2f
#define CLOSE_PERIODS 0.5f
#define LONGEST_CLOSE_S 0.4f /* even in a slow rhythm an early beat may come so soon */
#define CYCLE_PERIODS 0.7f
#define CYCLE_SHARE 0.67f
#define REACH_S 1.05f
#define PPG_REACH_SHARE 0.15f
#define ECG_REACH_SHARE 0.3f
#define FIRST_BEAT_SHARE 0.5f
#define ASSUMED_PERIOD_S 0.55f
/* With fewer to a beat, a height says only where the samples fell, so every peak counts. */
#define SAMPLES_FOR_A_HEIGHT 3.0f

#define MOST_STUCK_SHARE 0.4f
#define RAMP_SHARE 0.3f  /* of the slope; less beside its trend is a ramp's rounding */
#define FADED_SHARE 0.1f /* of the recent level: the sensor has lost the pulse */
#define LEVEL_RISE 1.25f /* at most, each second */
#define LEVEL_FALL 0.85f

ppg_moment ppg_moment_shifted(ppg_moment moment, float samples)
{
    const float position = moment.fraction + samples;
    if (position < -(float)moment.index) return (ppg_moment){0, 0};
    const int32_t whole = (int32_t)position - (position < 0);
    return (ppg_moment){moment.index + (uint32_t)whole, position - (float)whole};
}

bool ppg_coarse_can_work(const ppg_config *config)
{
    return ppg_config_is_even(config) && config->rate_hz >= LOWEST_RATE_HZ &&
           config->rate_hz <= HIGHEST_RATE_HZ && config->window_s <= LONGEST_WINDOW_S;
}

void ppg_coarse_init(ppg_coarse *coarse, float rate_hz, bool may_be_ecg)
{
    memset(coarse, 0, sizeof *coarse);
    ppg_averager_init(&coarse->averager, rate_hz, PPG_CADENCE_HIGHEST_HZ);
    ppg_cadence_init(&coarse->cadence, coarse->averager.rate_hz);
    coarse->may_be_ecg = may_be_ecg;
    coarse->hop = (uint32_t)(coarse->averager.rate_hz + 1e-3f);
    coarse->reach = (uint32_t)(REACH_S * coarse->averager.rate_hz) + 2;
    coarse->wanted = FIRST_HOPS * coarse->hop;
    coarse->undecided = EDGE + 1;
    coarse->is_low_passed = may_be_ecg && coarse->averager.group_size > 1;
    if (coarse->is_low_passed) {
        const float cutoff_hz = LOW_PASS_SHARE * coarse->averager.rate_hz;
        ppg_filter_init(&coarse->low_pass, cutoff_hz, rate_hz);
        coarse->delay = PPG_FILTER_DAMPING * rate_hz / (2 * PPG_PI * cutoff_hz);
    }
}

static float bend_around(const float *x)
{
    const float before = 2 * x[-1] - x[-2] - x[0], after = 2 * x[1] - x[0] - x[2];
    const float here = 2 * x[0] - x[-1] - x[1];
    return sqrtf(before * before + 2 * here * here + after * after);
}

/* The slope half a sample before each sample or, for an ECG, how sharply it bends around each,
 * which T waves hardly do; 0 where a sample is missing. Returns the largest size. */
static float take_feature(const ppg_coarse *coarse, float *feature)
{
    const float *const x = coarse->samples;
    const size_t end = coarse->held - EDGE;
    memset(feature, 0, (coarse->held + PPG_LANES) * sizeof *feature);
    if (coarse->cadence.is_ecg)
        for (size_t i = EDGE; i < end; i++) feature[i] = bend_around(x + i);
    else if (coarse->averager.rate_hz >= SMOOTHED_FROM_HZ)
        for (size_t i = EDGE; i < end; i++) feature[i] = x[i] - x[i - 1] + (x[i + 1] - x[i - 2]);
    else
        for (size_t i = EDGE; i < end; i++) feature[i] = x[i] - x[i - 1];

    float largest = 0;
    for (size_t i = EDGE; i < end; i++) {
        if (fabsf(feature[i]) <= largest) continue;
        if (isfinite(feature[i]))
            largest = fabsf(feature[i]);
        else
            feature[i] = 0;
    }
    return largest;
}

/* Flat, clipped and lost stretches all fail to move. */
static bool is_stuck(const ppg_coarse *coarse)
{
    const uint32_t enough = (uint32_t)((1 - MOST_STUCK_SHARE) * (float)coarse->held);
    uint32_t moves = 0;
    for (uint32_t i = 1; i < coarse->held && moves < enough; i++)
        moves += fabsf(coarse->samples[i] - coarse->samples[i - 1]) > 0;
    return moves < enough;
}

/* The share of `largest` below which a peak is too faint beside the recent ones. */
static float faintest_beat(ppg_coarse *coarse, float largest)
{
    const float level = coarse->level > 0 ? coarse->level : largest;
    coarse->level = ppg_clamp(largest, LEVEL_FALL * level, LEVEL_RISE * level);
    return FADED_SHARE * level / largest;
}

typedef struct {
    uint32_t reach;
    float share;
} rivalry;

/* Of two equal peaks the earlier wins. */
static bool is_outweighed(const float *feature, uint32_t count, uint32_t peak, rivalry rule)
{
    const float limit = feature[peak] / rule.share;
    for (uint32_t away = 1; away <= rule.reach; away++) {
        if (away <= peak && feature[peak - away] >= limit) return true;
        if (peak + away < count && feature[peak + away] > limit) return true;
    }
    return false;
}

/* A QRS complex has several lobes, and the sampling decides which is highest, but not where their
 * energy is centred. */
static float energy_centre(const float *peak)
{
    float energy = 0, moment = 0;
    for (int away = -QRS_REACH; away <= QRS_REACH; away++) {
        energy += peak[away] * peak[away];
        moment += peak[away] * peak[away] * (float)away;
    }
    return moment / energy;
}

static void add_beat(ppg_coarse *coarse, const float *feature, uint32_t peak)
{
    const uint32_t group_size = coarse->averager.group_size;
    const float *at = feature + peak;
    const float offset = coarse->cadence.is_ecg ? energy_centre(at)
                                                : ppg_parabola_peak(at[-1], at[0], at[1]) - 0.5f;
    coarse->last_beat = coarse->dropped + peak;
    const ppg_moment sample = {coarse->last_beat * group_size, 0};
    if (coarse->beat_count == PPG_COARSE_MOST_BEATS) return;
    coarse->beats[coarse->beat_count++] =
        ppg_moment_shifted(sample, offset * (float)group_size - coarse->delay);
}

static void pick_beats(ppg_coarse *coarse, const float *feature, float faintest, uint32_t end)
{
    const ppg_cadence *cadence = &coarse->cadence;
    const float rate_hz = cadence->rate_hz;
    const float period_s = cadence->period_s > 0 ? cadence->period_s : ASSUMED_PERIOD_S;
    const float close_s = ppg_clamp(CLOSE_PERIODS * period_s, REFRACTORY_S, LONGEST_CLOSE_S);
    const float cycle_s = ppg_clamp(CYCLE_PERIODS * period_s, REFRACTORY_S, REACH_S);
    const rivalry close = {(uint32_t)(close_s * rate_hz), 1};
    const rivalry cycle = {(uint32_t)(cycle_s * rate_hz), CYCLE_SHARE};
    const rivalry far = {coarse->reach, cadence->is_ecg ? ECG_REACH_SHARE : PPG_REACH_SHARE};
    const rivalry first = {coarse->reach, FIRST_BEAT_SHARE};

    for (uint32_t i = coarse->undecided; i < end; i++) {
        if (feature[i] <= feature[i - 1] || feature[i] < feature[i + 1]) continue;
        const uint32_t since_beat = coarse->dropped + i - coarse->last_beat;
        if (coarse->last_beat && since_beat <= 1) continue;
        const bool follows_beat = coarse->last_beat && since_beat < 2 * coarse->reach;
        if (ppg_cadence_is_under(cadence, SAMPLES_FOR_A_HEIGHT) ||
            (feature[i] > faintest && !is_outweighed(feature, coarse->held, i, close) &&
             !is_outweighed(feature, coarse->held, i, cycle) &&
             !is_outweighed(feature, coarse->held, i, follows_beat ? far : first)))
            add_beat(coarse, feature, i);
    }
}

static void scale(float *values, uint32_t count, float factor)
{
    for (const float *end = values + count; values < end; values += PPG_LANES)
        for (size_t k = 0; k < PPG_LANES; k++) values[k] *= factor;
}

/* Takes the straight line that fits best out of the slope: a baseline that wanders by several
 * times the pulse would otherwise hide the pulse's period and skew. False if next to nothing
 * is left. */
static bool remove_trend(float *slope, uint32_t count)
{
    const float length = (float)count, middle = (length - 1) / 2;
    float places[PPG_LANES], sums[PPG_LANES] = {0}, moments[PPG_LANES] = {0};
    for (size_t k = 0; k < PPG_LANES; k++) places[k] = (float)k - middle;
    for (const float *at = slope; at < slope + count; at += PPG_LANES) {
        for (size_t k = 0; k < PPG_LANES; k++) {
            sums[k] += at[k];
            moments[k] += at[k] * places[k];
            places[k] += PPG_LANES;
        }
    }
    const float tilt = 12 * ppg_sum_lanes(moments) / (length * (length * length - 1));
    float line = ppg_sum_lanes(sums) / length - tilt * middle;
    for (uint32_t i = 0; i < count; i++, line += tilt)
        if (fabsf(slope[i]) > 0) slope[i] -= line;
    for (uint32_t i = 0; i < count; i++)
        if (fabsf(slope[i]) >= RAMP_SHARE) return true;
    return false;
}

static void decide_up_to(ppg_coarse *coarse, uint32_t end)
{
    ppg_cadence *cadence = &coarse->cadence;
    float feature[PPG_COARSE_HELD + PPG_LANES]; /* padded with zeros */
    const uint32_t old = coarse->held - coarse->fresh, reopened = coarse->hop / 2 + 1;
    const uint32_t bridged = old > reopened ? old - reopened : 0;
    ppg_bridge_short_gaps(coarse->samples + bridged, coarse->held - bridged, cadence->rate_hz);
    if (is_stuck(coarse)) return;
    if (coarse->may_be_ecg) ppg_cadence_judge_source(cadence, coarse->samples, coarse->held);
    const float largest = take_feature(coarse, feature);
    if (largest < FLT_MIN) return;
    scale(feature, coarse->held, 1 / largest);
    if (!cadence->is_ecg && !remove_trend(feature + EDGE, coarse->held - 2 * EDGE)) return;
    ppg_cadence_update(cadence, feature, coarse->held - EDGE, coarse->fresh);
    const float faintest = faintest_beat(coarse, largest);
    if (faintest > 1 || !cadence->has_pulse) return;
    if (cadence->polarity < 0) scale(feature, coarse->held, -1);
    pick_beats(coarse, feature, faintest, end);
}

static void end_hop(ppg_coarse *coarse)
{
    const uint32_t end = coarse->held - coarse->reach;
    decide_up_to(coarse, end);
    coarse->decided = (coarse->dropped + end - 1) * coarse->averager.group_size;

    const uint32_t old = end > coarse->reach + 2 ? end - coarse->reach - 2 : 0;
    coarse->held -= old;
    memmove(coarse->samples, coarse->samples + old, coarse->held * sizeof(float));
    coarse->dropped += old;
    /* The next hop's trend may tip a peak with a flat top back across the border. */
    coarse->undecided = end - old - 1;
    coarse->fresh = 0;
    coarse->wanted = coarse->hop;
}

static uint32_t average(ppg_coarse *coarse, const float *input, size_t count)
{
    float *const output = coarse->samples + coarse->held;
    if (!coarse->is_low_passed) return ppg_averager_run(&coarse->averager, input, count, output);
    uint32_t written = 0;
    for (size_t i = 0; i < count; i++) {
        float sample = input[i];
        if (isfinite(sample)) {
            if (!coarse->is_settled) ppg_filter_settle(&coarse->low_pass, sample);
            sample = ppg_low_pass(&coarse->low_pass, sample);
            coarse->is_settled = isfinite(sample);
        }
        written += ppg_averager_run(&coarse->averager, &sample, 1, output + written);
    }
    return written;
}

size_t ppg_coarse_push(ppg_coarse *coarse, const float *samples, size_t count)
{
    const ppg_averager *averager = &coarse->averager;
    const size_t to_hop_end =
        (coarse->hop - coarse->fresh % coarse->hop) * averager->group_size - averager->seen;
    if (count > to_hop_end) count = to_hop_end;
    const uint32_t added = average(coarse, samples, count);
    coarse->held += added;
    coarse->fresh += added;
    coarse->pushed += (uint32_t)count;
    coarse->beat_count = 0;
    if (coarse->fresh == coarse->wanted) end_hop(coarse);
    return count;
}

void ppg_coarse_finish(ppg_coarse *coarse)
{
    coarse->beat_count = 0;
    if (coarse->held > coarse->reach) decide_up_to(coarse, coarse->held - EDGE - 1);
    coarse->undecided = coarse->held;
    coarse->decided = coarse->pushed;
}
