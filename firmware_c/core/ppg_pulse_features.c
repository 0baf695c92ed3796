#include "ppg_pulse_features.h"

#include <math.h>
#include <string.h>

#include "ppg_dsp.h"
#include "ppg_hrv.h"

/* In samples: 240 and 30 beats a minute. */
#define SHORTEST_INTERVAL (PPG_PULSE_HZ / 4)
#define LONGEST_INTERVAL (2 * PPG_PULSE_HZ)
/* A dicrotic wave seldom rises by a third of the pulse. */
#define PROMINENCE 0.35f

/* Evidence of a pulse is a buffer's periodicity plus its skew, each in standard deviations of what
 * noise gives. An irregular heart has only the skew, and a fast one little but the periodicity. */
#define NOISE_PERIODICITY 0.17f
#define STRONG_EVIDENCE 5.3f
#define FAIR_EVIDENCE 3.3f
#define WEAK_EVIDENCE 1.5f

/* Periodicities of an irregular rhythm and of a regular one. */
#define IRREGULAR 0.4f
#define REGULAR 0.7f
/* A buffer's weight in the usual skew and in the usual range. */
#define SKEW_WEIGHT 0.25f
#define RANGE_WEIGHT 0.1f
#define LARGEST_SKEW 1.5f

typedef struct {
    float foot, peak; /* in samples */
    float height;
} beat;

/* The pulse turned so that it rises at each beat. */
typedef struct {
    const float *values;
    float sign;
} upright;

static float at(upright pulse, int index) { return pulse.sign * pulse.values[index]; }

static float between(upright pulse, float position)
{
    const int index = (int)position;
    return at(pulse, index) + (position - (float)index) * (at(pulse, index + 1) - at(pulse, index));
}

/* From the 5th to the 95th percentile. */
static float range_of(const float *pulse)
{
    enum { STRIDE = 2, COUNT = PPG_PULSE_BUFFER / STRIDE, TAIL = COUNT / 20 };
    float values[COUNT];
    for (int i = 0; i < COUNT; i++) values[i] = pulse[PPG_PULSE_PAST + STRIDE * i];
    const float low = ppg_select(values, COUNT, TAIL);
    return ppg_select(values, COUNT, COUNT - 1 - TAIL) - low;
}

/* A pulse rises faster than it falls; noise does not. */
static float slope_skew(const float *pulse)
{
    float squares = 0, cubes = 0;
    for (int i = PPG_PULSE_PAST; i < PPG_PULSE_NOW; i++) {
        const float slope = pulse[i] - pulse[i - 1];
        squares += slope * slope;
        cubes += slope * slope * slope;
    }
    const float spread = squares * sqrtf(squares / PPG_PULSE_BUFFER);
    return spread > 0 ? cubes / spread : 0;
}

/* The foot is where the tangent at the steepest point comes down to the level of the trough. */
static beat describe(upright pulse, int trough, int peak)
{
    int steepest = trough;
    for (int i = trough + 1; i < peak; i++)
        if (at(pulse, i + 1) - at(pulse, i) > at(pulse, steepest + 1) - at(pulse, steepest))
            steepest = i;
    const float slope = at(pulse, steepest + 1) - at(pulse, steepest);
    const float before = at(pulse, peak - 1), top = at(pulse, peak), after = at(pulse, peak + 1);
    const float foot = (float)steepest - (at(pulse, steepest) - at(pulse, trough)) / slope;
    return (beat){.foot = ppg_clamp(foot, (float)trough, (float)steepest),
                  .peak = (float)peak + ppg_parabola_peak(before, top, after),
                  .height = top - at(pulse, trough)};
}

/* Peaks that stand `prominence` above the troughs on both sides, up to the end of the buffer. */
static size_t find_beats(upright pulse, float prominence, beat *beats)
{
    size_t count = 0, too_soon = 0;
    int trough = 0, peak = 0;
    for (int i = 1; i < PPG_PULSE_LENGTH && peak < PPG_PULSE_NOW; i++) {
        const bool risen = at(pulse, peak) - at(pulse, trough) > prominence;
        if (at(pulse, i) > at(pulse, peak)) {
            peak = i;
        } else if (risen && at(pulse, peak) - at(pulse, i) > prominence) {
            const beat found = describe(pulse, trough, peak);
            if (count == 0 || found.peak - beats[count - 1].peak >= SHORTEST_INTERVAL) {
                beats[count++] = found;
            } else {
                too_soon++;
                if (found.height > beats[count - 1].height) beats[count - 1] = found;
            }
            trough = peak = i;
        } else if (!risen && at(pulse, i) < at(pulse, trough)) {
            trough = peak = i;
        }
    }
    /* Hum and tremor are faster than any heart, and must not pass for one at half the rate. */
    return 2 * too_soon > count ? 0 : count;
}

static float median_of(float *values, size_t count)
{
    const float upper = ppg_select(values, count, count / 2);
    return 0.5f * (upper + ppg_select(values, count, (count - 1) / 2));
}

static bool is_plausible(float interval)
{
    return interval >= 0.8f * SHORTEST_INTERVAL && interval <= LONGEST_INTERVAL;
}

/* Sums the beats of about the usual length, each edge stretched by itself. */
static bool mean_pulse(upright pulse, const beat *beats, size_t count, float usual_interval,
                       float *shape)
{
    float top = 0;
    memset(shape, 0, PPG_SHAPE_POINTS * sizeof *shape);
    for (size_t k = 0; k + 1 < count; k++) {
        const float foot = beats[k].foot, peak = beats[k].peak, end = beats[k + 1].foot;
        if (!is_plausible(end - foot)) continue;
        /* A beat an eighth off the usual length counts half. */
        const float oddness = 8 * (end - foot - usual_interval) / usual_interval;
        const float weight = 1 / (beats[k].height * (1 + oddness * oddness));
        const float drift = (between(pulse, end) - between(pulse, foot)) / (end - foot);
        for (int point = 0; point < PPG_SHAPE_POINTS; point++) {
            const float phase = ppg_shape_phase(point);
            const float position = peak + phase * (phase < 0 ? peak - foot : end - peak);
            shape[point] += weight * (between(pulse, position) - drift * (position - foot));
        }
        top += weight * (between(pulse, peak) - drift * (peak - foot));
    }
    float bottom = top;
    for (int point = 0; point < PPG_SHAPE_POINTS; point++) bottom = fminf(bottom, shape[point]);
    if (!(top > shape[0])) return false;
    for (int point = 0; point < PPG_SHAPE_POINTS; point++)
        shape[point] = fminf((shape[point] - bottom) / (top - bottom), 1);
    return true;
}

/* Heights are in the units of `pulse`. */
static bool summarise(upright pulse, float prominence, ppg_pulse_features *features)
{
    beat beats[PPG_PULSE_MAX_BEATS];
    float values[PPG_PULSE_MAX_BEATS];
    const size_t count = find_beats(pulse, prominence, beats);
    size_t first = 0;
    while (first < count && beats[first].peak < PPG_PULSE_PAST) first++;
    if (count - first < 2) return false;

    for (size_t k = first; k < count; k++) values[k - first] = beats[k].height;
    features->height = median_of(values, count - first);
    for (size_t k = first; k < count; k++) values[k - first] = beats[k].peak - beats[k].foot;
    features->systole_s = median_of(values, count - first) / PPG_PULSE_HZ;

    size_t intervals = 0;
    for (size_t k = first + 1; k < count; k++)
        if (is_plausible(beats[k].foot - beats[k - 1].foot))
            values[intervals++] = beats[k].foot - beats[k - 1].foot;
    if (intervals == 0) return false;
    const float interval = median_of(values, intervals);
    features->interval_s = interval / PPG_PULSE_HZ;

    /* A missed or an extra beat is no variability of the heart. */
    features->new_interval_count = 0;
    for (size_t k = first ? first : 1; k < count; k++) {
        const float each = beats[k].foot - beats[k - 1].foot;
        if (is_plausible(each) && each > 0.6f * interval && each < 1.5f * interval)
            features->new_intervals_s[features->new_interval_count++] = each / PPG_PULSE_HZ;
    }
    features->spread =
        ppg_sdnn_s(features->new_intervals_s, features->new_interval_count) / features->interval_s;
    return mean_pulse(pulse, beats + first, count - first, interval, features->shape);
}

/* The correlation of the buffer with itself one beat earlier. */
static float periodicity(const float *pulse, float interval_s)
{
    const int lag = (int)(interval_s * PPG_PULSE_HZ + 0.5f);
    return ppg_correlation(pulse + PPG_PULSE_PAST + lag, pulse + PPG_PULSE_PAST,
                           (size_t)(PPG_PULSE_BUFFER - lag));
}

/* A tall dicrotic wave, or noise, adds false beats. Where leaving out the lesser peaks turns an
 * irregular rhythm into a regular one, that is the true one. */
static bool best_summary(upright pulse, float range, ppg_pulse_features *features,
                         float *regularity)
{
    if (!summarise(pulse, PROMINENCE * range, features)) return false;
    *regularity = periodicity(pulse.values, features->interval_s);
    ppg_pulse_features fewer;
    if (*regularity > IRREGULAR || !summarise(pulse, 2 * PROMINENCE * range, &fewer)) return true;
    const float fewer_regularity = periodicity(pulse.values, fewer.interval_s);
    if (fewer_regularity > REGULAR) {
        *features = fewer;
        *regularity = fewer_regularity;
    }
    return true;
}

void ppg_pulse_tracker_init(ppg_pulse_tracker *tracker, float rate_hz)
{
    /* Below about 22 Hz it is the samples, and not the band, that limit a buffer's freedom. */
    *tracker = (ppg_pulse_tracker){.noise_skew = 0.2f * sqrtf(fmaxf(22 / rate_hz, 1))};
}

/* Strong evidence once, or fair evidence twice. A pulse that has kept its size may ride out one
 * poor buffer. */
static bool is_convincing(const ppg_pulse_tracker *tracker, float evidence, float range)
{
    if (evidence > STRONG_EVIDENCE) return true;
    if (tracker->evidence < FAIR_EVIDENCE) return false;
    const bool goes_on =
        tracker->evidence > STRONG_EVIDENCE && range > 0.4f * tracker->usual_range;
    return evidence > (goes_on ? WEAK_EVIDENCE : FAIR_EVIDENCE);
}

bool ppg_pulse_measure(ppg_pulse_tracker *tracker, const float *pulse, float scale,
                       ppg_pulse_features *features)
{
    const float range = scale > 0 ? range_of(pulse) * scale : 0;
    if (!(range > 0)) {
        tracker->evidence = 0;
        return false;
    }

    /* What the tracker is to hold if this buffer turns out to have a pulse. */
    ppg_pulse_tracker next = *tracker;
    const bool first = tracker->usual_range == 0;
    const float skew = slope_skew(pulse);
    const float weight = first ? 1 : SKEW_WEIGHT;
    next.usual_skew += weight * (ppg_clamp(skew, -LARGEST_SKEW, LARGEST_SKEW) - next.usual_skew);
    if (first || fabsf(next.usual_skew) > next.noise_skew) next.inverted = next.usual_skew < 0;
    /* The usual range rides out an artefact, but never strays far from this buffer's. */
    next.usual_range = first ? range : ppg_clamp(next.usual_range, 0.7f * range, 1.5f * range);

    const upright turned = {pulse, next.inverted ? -1.0f : 1.0f};
    next.evidence = 0;
    float regularity;
    if (best_summary(turned, next.usual_range / scale, features, &regularity))
        next.evidence = fmaxf(regularity, 0) / NOISE_PERIODICITY + fabsf(skew) / next.noise_skew;
    if (!is_convincing(tracker, next.evidence, range)) {
        tracker->evidence = next.evidence;
        return false;
    }
    next.usual_range += RANGE_WEIGHT * (range - next.usual_range);
    *tracker = next;
    features->height *= scale;
    return true;
}
