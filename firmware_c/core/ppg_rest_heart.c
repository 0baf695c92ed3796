/* Heart rate by counting beats. A stretch that cannot be counted, because of an artefact or of
 * heartbeats that sent no pulse, gets as many beats as the intervals around it call for. */
#include <math.h>
#include <stdbool.h>

#include "ppg_dsp.h"
#include "ppg_rest_window.h"

/* The local period. */
#define NEIGHBOURS 20u       /* intervals to each side that set it */
#define FEWEST_NEIGHBOURS 6u /* with fewer sound ones, the period before stands */
#define BEATS_PER_PERIOD 10u /* how often it is worked out afresh */
#define ON_TIME 0.15f        /* of a period */
#define STEADY_SPREAD 0.06f  /* a rhythm that spreads more is irregular */

/* Sound beats. */
#define SOUND_MATCH 0.8f     /* of the window's median */
#define COMPANY 3u           /* beats to each side, most of which must be good */
#define GOOD_MARGIN_PCT 8.0f /* below the median, beyond the median's own misfit */
#define FADED 0.6f           /* of the highest presence in the window */
#define AMPLE_PRESENCE 0.7f  /* never counts as faded */

/* Gaps, in periods. */
#define GUESSED 0.2f         /* this far from a whole number, the filling is a guess */
#define LONGEST_ROUNDED 6.5f /* the beats in a longer one cannot be told to the nearest */
#define LONGEST_COVERED 3.5f /* a longer one is not part of what the window has seen */

/* When to answer. */
#define LEAST_COVERED 0.5f /* of the window */
#define LEAST_PRESENCE 0.47f
#define PRESENCE_MARGIN_S 0.8f  /* over the window: a short one averages less chance away */
#define NOISY 0.25f             /* share of the variance from which beats get lost or invented */
#define AGREEING_BEATS 0.7f     /* in the window, between the count and the spectrum */
#define FAINTEST_PRESENCE 0.23f /* below this, a spectral line may be mere drift */
#define SHORTEST_LINE_S 20.0f   /* and in a shorter window, any hump of coloured noise */
#define ALIASING_RATE_HZ 5.5f
#define FEWEST_SAMPLES_A_BEAT 3.5f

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

/* Whether about a fifth of these intervals have that period. A side that the window's edge has cut
 * short cannot speak against it. */
static bool has_intervals_of(const beat_run *run, uint32_t first, uint32_t end, float period_s)
{
    uint32_t found = 0;
    for (uint32_t i = first; i < end; i++) {
        const ppg_rest_beat *beat = run->beats + i;
        found += beat[0].sound && beat[1].sound && is_near(interval_after(beat), period_s);
    }
    return found >= (end - first + 2) / 5;
}

static void find_local_period(beat_run *run, uint32_t at)
{
    const uint32_t first = at > NEIGHBOURS ? at - NEIGHBOURS : 0;
    const uint32_t end = at + NEIGHBOURS + 1 < run->count ? at + NEIGHBOURS + 1 : run->count - 1;
    float intervals[2 * NEIGHBOURS + 1];
    uint32_t count = 0;
    for (const ppg_rest_beat *beat = run->beats + first; beat < run->beats + end; beat++)
        if (beat[0].sound && beat[1].sound) intervals[count++] = interval_after(beat);
    if (count == 0 || (count < FEWEST_NEIGHBOURS && run->period_s > 0)) return;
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
    if (!has_before || !has_after) return beat[has_after ? 1 : -1].sound;
    /* Between sound beats it is ectopic, unless they are themselves only a period apart. */
    return beat[-1].sound && beat[1].sound &&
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
        if (run.period_s == 0 || !can_count_from(&run, to)) continue;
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

/* By a histogram, which leaves the beats in their order. */
static float median_match_pct(const ppg_rest_beat *beats, uint32_t count)
{
    uint32_t beats_at[101] = {0}, match_pct = 100;
    for (uint32_t i = 0; i < count; i++) beats_at[beats[i].match_pct]++;
    for (uint32_t above = beats_at[100]; 2 * above < count;) above += beats_at[--match_pct];
    return (float)match_pct;
}

/* A sound beat resembles the shape, and so do its neighbours: with few samples a single beat of
 * noise often does by chance. */
static void mark_sound(ppg_rest_beat *beats, uint32_t count)
{
    const float usual_pct = median_match_pct(beats, count);
    const float good_pct = usual_pct - GOOD_MARGIN_PCT - (100 - usual_pct);
    /* The presence fades for many seconds after the pulse has gone, so go by its fall. */
    float present_pct = 100 * PPG_REST_PRESENCE_OF_NOISE;
    for (const ppg_rest_beat *beat = beats; beat < beats + count; beat++)
        if (FADED * beat->presence_pct > present_pct) present_pct = FADED * beat->presence_pct;
    present_pct = ppg_clamp(present_pct, 0, 100 * AMPLE_PRESENCE);

    for (uint32_t at = 0; at < count; at++) {
        const uint32_t first = at > COMPANY ? at - COMPANY : 0;
        const uint32_t end = at + COMPANY < count ? at + COMPANY + 1 : count;
        uint32_t good = 0;
        for (uint32_t i = first; i < end; i++) good += beats[i].match_pct > good_pct;
        beats[at].sound = 2 * good > end - first && beats[at].match_pct > SOUND_MATCH * usual_pct &&
                          beats[at].presence_pct > present_pct;
    }
}

/* The second harmonic then folds down near or below the pulse, and beats seem to come and go. */
static bool is_too_fast_to_count(float bpm, float rate_hz)
{
    return rate_hz < ALIASING_RATE_HZ && FEWEST_SAMPLES_A_BEAT * bpm > 60 * rate_hz;
}

static bool agree(float counted_bpm, float spectral_bpm, float window_s)
{
    return fabsf(spectral_bpm - counted_bpm) * window_s < 60 * AGREEING_BEATS;
}

/* In noise a spectral line outlives the single beats, so it has the last word, unless it is the
 * second harmonic of what they show. */
static float checked_bpm(float counted_bpm, float spectral_bpm, float presence, float window_s)
{
    if (agree(counted_bpm, spectral_bpm, window_s) || is_near(spectral_bpm / 2, counted_bpm))
        return counted_bpm;
    return presence > FAINTEST_PRESENCE && window_s >= SHORTEST_LINE_S ? spectral_bpm : NAN;
}

ppg_rest_heart ppg_rest_heart_rate(ppg_rest_beat *beats, uint32_t count, float window_s,
                                   float rate_hz, float spectral_bpm)
{
    ppg_rest_heart heart = {.bpm = NAN};
    if (count < 3) return heart;
    const beat_means mean = means_of(beats, count);
    mark_sound(beats, count);

    const tally total = count_intervals(beats, count);
    if (total.intervals >= 2) {
        /* Even a perfect window has about one period outside its first and last beats. */
        const float covered = total.covered_s * (1 + 1 / total.intervals) / window_s;
        const float clear_of_noise =
            (mean.presence - PPG_REST_PRESENCE_OF_NOISE) / (1 - PPG_REST_PRESENCE_OF_NOISE);
        heart.quality = ppg_clamp(covered, 0, 1) * mean.match * ppg_clamp(clear_of_noise, 0, 1);
        heart.counted = covered >= LEAST_COVERED &&
                        mean.presence >= LEAST_PRESENCE + PRESENCE_MARGIN_S / window_s;
        if (heart.counted) heart.bpm = 60 * total.intervals / total.spanned_s;
    }
    if (is_too_fast_to_count(spectral_bpm, rate_hz) && mean.presence >= LEAST_PRESENCE)
        heart.bpm = agree(heart.bpm, spectral_bpm, window_s) ? heart.bpm : spectral_bpm;
    else if (mean.noise > NOISY)
        heart.bpm = checked_bpm(heart.bpm, spectral_bpm, mean.presence, window_s);
    heart.counted = heart.counted && !isnan(heart.bpm);
    return heart;
}
