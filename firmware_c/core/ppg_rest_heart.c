/* Heart rate by counting beats. A stretch that cannot be counted, because of an artefact or of
 * heartbeats that sent no pulse, gets as many beats as the intervals around it call for. */
#include <math.h>
#include <stdbool.h>

#include "ppg_dsp.h"
#include "ppg_rest_window.h"

#define NEIGHBOURS 20u       /* intervals to each side that set the local period */
#define BEATS_PER_PERIOD 8u  /* how often it is worked out afresh */
#define HALF_TOLERANCE 0.1f  /* how closely an interval must be half the median */
#define SOUND_MATCH 0.8f     /* of the window's mean */
#define ON_TIME 0.15f        /* of a period */
#define STEADY_SPREAD 0.06f  /* a rhythm that spreads more is irregular */
#define GUESSED 0.2f         /* periods from a whole number: a gap filled by guess */
#define LONGEST_ROUNDED 6.5f /* periods: the beats in a longer gap cannot be told to the nearest */
#define LONGEST_COVERED 3.5f /* periods: a longer gap is not part of what the window has seen */
#define LEAST_COVERED 0.5f   /* of the window */
#define LEAST_PRESENCE 0.48f
#define NOISY 0.25f         /* share of the variance from which beats get lost or invented */
#define AGREEING_BEATS 0.7f /* in the window, between the count and the spectrum */

typedef struct {
    const ppg_rest_beat *beats;
    uint32_t count;
    float period_s; /* around the beat in hand */
    float spread;   /* of the intervals there, as a share of the period */
} beat_run;

typedef struct {
    float match, presence, noise;
} beat_means;

typedef struct {
    float intervals;
    float spanned_s;
    float covered_s; /* the part that was counted or safely filled */
} tally;

static float interval_after(const ppg_rest_beat *beat) { return beat[1].time_s - beat[0].time_s; }

static bool is_near(float interval_s, float period_s)
{
    return fabsf(interval_s - period_s) < ON_TIME * period_s;
}

/* A side that the window's edge has cut short cannot speak against it. */
static bool has_intervals_of(const beat_run *run, uint32_t first, uint32_t end, float period_s)
{
    uint32_t found = 0;
    for (uint32_t i = first; i < end; i++) {
        const ppg_rest_beat *beat = run->beats + i;
        found += beat[0].sound && beat[1].sound &&
                 fabsf(interval_after(beat) - period_s) < HALF_TOLERANCE * period_s;
    }
    return found >= (end - first + 2) / 5;
}

static void find_local_period(beat_run *run, uint32_t at)
{
    const uint32_t first = at > NEIGHBOURS ? at - NEIGHBOURS : 0;
    const uint32_t end = at + NEIGHBOURS + 1 < run->count ? at + NEIGHBOURS + 1 : run->count - 1;
    float intervals[2 * NEIGHBOURS + 1];
    const uint32_t count = end - first;
    for (uint32_t i = 0; i < count; i++) intervals[i] = interval_after(run->beats + first + i);
    /* Just below the median, since missed beats only ever lengthen intervals. */
    float period_s = ppg_select(intervals, count, 9 * count / 20);

    /* With many pulses missing that is two periods. A change of rate, unlike those, has the short
     * intervals on one side only. */
    const float half_s = period_s / 2;
    if (count > NEIGHBOURS / 2 && has_intervals_of(run, first, at, half_s) &&
        has_intervals_of(run, at, end, half_s))
        period_s = half_s;

    for (uint32_t i = 0; i < count; i++) {
        const float off_one = fabsf(intervals[i] - period_s);
        const float off_two = fabsf(intervals[i] - 2 * period_s);
        intervals[i] = off_one < off_two ? off_one : off_two;
    }
    run->period_s = period_s;
    /* Below the median again: frequent ectopic beats do not make the rest of a rhythm irregular. */
    run->spread = ppg_select(intervals, count, 2 * count / 5) / period_s;
}

/* Some beats of an artefact match the shape by chance, so near one a beat must also be on time. */
static bool can_count_from(const beat_run *run, uint32_t at)
{
    const ppg_rest_beat *beat = run->beats + at;
    if (!beat->sound) return false;
    if (run->spread > STEADY_SPREAD) return true;
    const bool has_before = at > 0, has_after = at + 1 < run->count;
    if (has_before && beat[-1].sound && is_near(interval_after(beat - 1), run->period_s))
        return true;
    if (has_after && beat[1].sound && is_near(interval_after(beat), run->period_s)) return true;
    return has_before && has_after && beat[-1].sound && beat[1].sound &&
           beat[1].time_s - beat[-1].time_s > (1 + 2 * ON_TIME) * run->period_s;
}

/* Adds a gap in which the tracker saw `found` intervals. They stand if the rhythm allows it. */
static void add_gap(tally *total, const beat_run *run, float gap_s, float found)
{
    const float periods = gap_s / run->period_s;
    float intervals = found;
    bool covered = periods < LONGEST_COVERED;
    if (periods > LONGEST_ROUNDED) {
        intervals = periods;
    } else if (fabsf(periods - found) > 0.5f + run->spread) {
        intervals = periods < 1 ? 1 : (float)(uint32_t)(periods + 0.5f);
        covered = covered && fabsf(periods - intervals) < GUESSED;
    }
    total->intervals += intervals;
    total->spanned_s += gap_s;
    if (covered) total->covered_s += gap_s;
}

static tally count_intervals(const ppg_rest_beat *beats, uint32_t count)
{
    beat_run run = {.beats = beats, .count = count};
    tally total = {0};
    for (uint32_t to = 0, from = count; to < count; to++) {
        if (to % BEATS_PER_PERIOD == 0) {
            const uint32_t middle = to + BEATS_PER_PERIOD / 2;
            find_local_period(&run, middle < count ? middle : to);
        }
        if (!can_count_from(&run, to)) continue;
        if (from < to)
            add_gap(&total, &run, beats[to].time_s - beats[from].time_s, (float)(to - from));
        from = to;
    }
    return total;
}

static beat_means means_of(const ppg_rest_beat *beats, uint32_t count)
{
    beat_means mean = {0};
    const float per_pct = 0.01f / (float)count;
    for (const ppg_rest_beat *beat = beats; beat < beats + count; beat++) {
        mean.match += per_pct * beat->match_pct;
        mean.presence += per_pct * beat->presence_pct;
        if (beat->match_pct) mean.noise += per_pct * beat->noise_pct; /* clipping is not noise */
    }
    return mean;
}

/* In noise a spectral line outlives the single beats, so it has the last word, unless it is the
 * second harmonic of what they show. */
static float checked_bpm(float counted_bpm, float spectral_bpm, float window_s)
{
    const float tolerance_bpm = AGREEING_BEATS * 60 / window_s;
    const bool agrees = fabsf(spectral_bpm - counted_bpm) < tolerance_bpm ||
                        is_near(spectral_bpm / 2, counted_bpm);
    return agrees ? counted_bpm : spectral_bpm;
}

ppg_rest_heart ppg_rest_heart_rate(ppg_rest_beat *beats, uint32_t count, float window_s,
                                   float spectral_bpm)
{
    ppg_rest_heart heart = {.bpm = NAN};
    if (count < 3) return heart;
    const beat_means mean = means_of(beats, count);
    for (ppg_rest_beat *beat = beats; beat < beats + count; beat++)
        beat->sound = beat->match_pct > 100 * SOUND_MATCH * mean.match &&
                      beat->presence_pct > 100 * PPG_REST_PRESENCE_OF_NOISE;

    const tally total = count_intervals(beats, count);
    if (total.intervals >= 2) {
        /* Even a perfect window has about one period outside its first and last beats. */
        const float covered = total.covered_s * (1 + 1 / total.intervals) / window_s;
        const float clear_of_noise =
            (mean.presence - PPG_REST_PRESENCE_OF_NOISE) / (1 - PPG_REST_PRESENCE_OF_NOISE);
        heart.quality = ppg_clamp(covered, 0, 1) * mean.match * ppg_clamp(clear_of_noise, 0, 1);
        heart.counted = covered >= LEAST_COVERED && mean.presence >= LEAST_PRESENCE;
        if (heart.counted) heart.bpm = 60 * total.intervals / total.spanned_s;
    }
    if (mean.noise > NOISY) heart.bpm = checked_bpm(heart.bpm, spectral_bpm, window_s);
    heart.counted = heart.counted && !isnan(heart.bpm);
    return heart;
}
