#include "ppg_rest_shape.h"

#include <math.h>
#include <stdbool.h>

#include "ppg_dsp.h"

#define LEAD 0.3f /* of a period: a beat starts this long before its upstroke */
#define MAX_SAMPLES (PPG_REST_SHAPE_WORK / 2)
#define MEMORY_BEATS 12u
#define EXPECTED_SHIFT 0.03f /* of a period: how far the tracker's times are likely to be off */
#define LARGEST_SHIFT 0.08f  /* of a period, for each of two steps */
#define LINEAR_SHIFT 0.008f  /* of a period: up to here one step is enough */
#define MOST_CLIPPED 0.55f   /* share of a beat's samples */
#define FIRST_NOISE 0.03f
#define LEAST_NOISE 1e-3f
#define NOISE_STEP 1.15f
#define FITTED_PARAMETERS 3u
#define LEAST_SHAPE_SEEN 0.05f /* of its variance, at the phases that were sampled */
#define CREDIBLE_GAIN 0.7f
#define LEVEL_KEPT 0.8f /* of the running baseline and height, at each beat */

/* The most that aliasing puts into a fit: samples, and standard deviations of the beat. */
#define ALIASED_TIME 0.25f
#define ALIASED_BASELINE 0.3f
#define ALIASED_HEIGHT 0.2f
#define ON_TIME 0.15f /* of a period */

/* A beat's samples less their mean, scaled to unit variance. */
typedef struct {
    uint32_t count;
    float mean, deviation;
    float *value;
    float *age; /* samples since the upstroke */
} beat_samples;

typedef struct {
    float cosine, sine;
} phasor;

static phasor turned(phasor a, phasor b)
{
    return (phasor){a.cosine * b.cosine - a.sine * b.sine, a.sine * b.cosine + a.cosine * b.sine};
}

/* For up to a turn either way, within 1e-3: a short series at an eighth of the angle, doubled
 * three times. It costs a fraction of libm's sine and cosine. */
static inline phasor phasor_at(float turns)
{
    const float x = 0.25f * PPG_PI * turns, x2 = x * x;
    phasor p = {1 - x2 * (0.5f - x2 * (1 / 24.0f - x2 * (1 / 720.0f))),
                x * (1 - x2 * (1 / 6.0f - x2 * (1 / 120.0f)))};
    p = turned(p, p);
    p = turned(p, p);
    return turned(p, p);
}

/* The shape at a phase, and its slope per turn. */
static inline float shape_at(const ppg_rest_shape *shape, float turns, float *slope)
{
    const phasor first = phasor_at(turns);
    phasor p = first;
    float value = 0, rise = 0;
    for (int k = 0; k < PPG_REST_HARMONICS; k++, p = turned(p, first)) {
        value += shape->cosine[k] * p.cosine + shape->sine[k] * p.sine;
        rise += (float)(k + 1) * (shape->sine[k] * p.cosine - shape->cosine[k] * p.sine);
    }
    *slope = 2 * PPG_PI * rise;
    return value;
}

static bool is_clipped(const beat_samples *beat)
{
    float lowest = beat->value[0], highest = lowest;
    for (uint32_t i = 1; i < beat->count; i++) {
        if (beat->value[i] < lowest) lowest = beat->value[i];
        if (beat->value[i] > highest) highest = beat->value[i];
    }
    uint32_t at_floor = 0, at_ceiling = 0;
    for (uint32_t i = 0; i < beat->count; i++) {
        at_floor += beat->value[i] == lowest;
        at_ceiling += beat->value[i] == highest;
    }
    const uint32_t railed = (at_floor > 1 ? at_floor : 0) + (at_ceiling > 1 ? at_ceiling : 0);
    return (float)railed > MOST_CLIPPED * (float)beat->count;
}

/* Scales by the mean magnitude first, so that no square overflows whatever the input's units. */
static bool standardise(beat_samples *beat)
{
    const float count = (float)beat->count, first = beat->value[0];
    float offset = 0, magnitude = 0, variance = 0;
    for (uint32_t i = 0; i < beat->count; i++) {
        beat->value[i] -= first;
        offset += beat->value[i];
    }
    offset /= count;
    for (uint32_t i = 0; i < beat->count; i++) {
        beat->value[i] -= offset;
        magnitude += fabsf(beat->value[i]);
    }
    if (!(magnitude > 0)) return false;
    for (uint32_t i = 0; i < beat->count; i++) {
        beat->value[i] /= magnitude;
        variance += beat->value[i] * beat->value[i];
    }
    const float deviation = sqrtf(variance / count);
    for (uint32_t i = 0; i < beat->count; i++) beat->value[i] /= deviation;
    beat->mean = first + offset;
    beat->deviation = deviation * magnitude;
    return true;
}

/* False if the beat is mostly lost, clipped or flat. */
static bool gather(beat_samples *beat, const ppg_rest_ring *samples, const ppg_rest_place *place,
                   float period, float polarity)
{
    const float length = place->interval < period ? place->interval : period;
    const float start = place->time - LEAD * period;
    const float oldest = (float)(int32_t)(ppg_rest_ring_oldest(samples) - place->origin);
    const float held = (float)(samples->count - place->origin);
    const int32_t first = (int32_t)ceilf(ppg_clamp(start, oldest, held));
    const int32_t end = (int32_t)ceilf(ppg_clamp(start + length, oldest, held));
    beat->count = 0;
    for (int32_t i = first; i < end && beat->count < MAX_SAMPLES; i++) {
        const float value = ppg_rest_ring_at(samples, place->origin + (uint32_t)i);
        if (isnan(value)) continue;
        beat->value[beat->count] = polarity * value;
        beat->age[beat->count++] = (float)i - place->time;
    }
    return beat->count >= 2 && (float)beat->count > 0.5f * length && !is_clipped(beat) &&
           standardise(beat);
}

/* Least squares for value = offset + gain * (shape - turns * slope), with `turns` held back as
 * far as the noise calls for. */
typedef struct {
    float offset, gain, turns, match, left_over;
} solution;

static solution solve(const ppg_rest_shape *shape, const beat_samples *beat, float shift)
{
    float p = 0, d = 0, pp = 0, pd = 0, dd = 0, xp = 0, xd = 0; /* sums: pulse, derivative, x */
    for (uint32_t i = 0; i < beat->count; i++) {
        float slope;
        const float pulse = shape_at(shape, (beat->age[i] - shift) / shape->period, &slope);
        p += pulse;
        d += slope;
        pp += pulse * pulse;
        pd += pulse * slope;
        dd += slope * slope;
        xp += beat->value[i] * pulse;
        xd += beat->value[i] * slope;
    }
    const float count = (float)beat->count;
    pp -= p * p / count;
    pd -= p * d / count;
    dd += shape->noise / (EXPECTED_SHIFT * EXPECTED_SHIFT) - d * d / count;
    const float determinant = pp * dd - pd * pd;
    const solution none = {.left_over = 1};
    if (!(pp > LEAST_SHAPE_SEEN * count && determinant > 0 && xp > 0)) return none;
    const float gain = (xp * dd - xd * pd) / determinant;
    const float lean = (xd * pp - xp * pd) / determinant;
    if (!(gain > 0)) return none;
    return (solution){.offset = -(gain * p + lean * d) / count,
                      .gain = gain,
                      .turns = ppg_clamp(-lean / gain, -LARGEST_SHIFT, LARGEST_SHIFT),
                      .match = xp / sqrtf(pp * count),
                      .left_over = 1 - (gain * xp + lean * xd) / count};
}

static void scale_to_unit_variance(ppg_rest_shape *shape)
{
    float power = 0;
    for (int k = 0; k < PPG_REST_HARMONICS; k++)
        power += shape->cosine[k] * shape->cosine[k] + shape->sine[k] * shape->sine[k];
    const float scale = power > 0 ? sqrtf(2 / power) : 0;
    for (int k = 0; k < PPG_REST_HARMONICS; k++) {
        shape->cosine[k] *= scale;
        shape->sine[k] *= scale;
    }
}

/* One step of normalised least mean squares. Leaves the errors in place of the beat's values. */
static void learn(ppg_rest_shape *shape, beat_samples *beat, float offset, float gain, float shift)
{
    for (uint32_t i = 0; i < beat->count; i++) {
        float slope;
        const float expected = shape_at(shape, (beat->age[i] - shift) / shape->period, &slope);
        beat->value[i] = (beat->value[i] - offset) / gain - expected;
    }
    if (shape->learnt < MEMORY_BEATS) shape->learnt++;
    const uint32_t norm = beat->count > PPG_REST_HARMONICS ? beat->count : PPG_REST_HARMONICS;
    const float step = 2 / (float)(shape->learnt * norm);
    for (uint32_t i = 0; i < beat->count; i++) {
        const phasor first = phasor_at((beat->age[i] - shift) / shape->period);
        phasor p = first;
        for (int k = 0; k < PPG_REST_HARMONICS; k++, p = turned(p, first)) {
            shape->cosine[k] += step * beat->value[i] * p.cosine;
            shape->sine[k] += step * beat->value[i] * p.sine;
        }
    }
    scale_to_unit_variance(shape);
}

/* Follows the median, so that a few odd beats do not pass for noise. */
static void note_noise(ppg_rest_shape *shape, float left_over, uint32_t count)
{
    if (count <= FITTED_PARAMETERS) return;
    const float share = left_over * (float)count / (float)(count - FITTED_PARAMETERS);
    const float step = shape->learnt < MEMORY_BEATS ? NOISE_STEP * NOISE_STEP : NOISE_STEP;
    const float noise = share > shape->noise ? shape->noise * step : shape->noise / step;
    shape->noise = ppg_clamp(noise, LEAST_NOISE, 1);
}

/* How far, in the beat's deviations, the running mean lies from what was fitted; and moves it. */
static float towards_mean(float *mean, float fitted, float deviation, float furthest)
{
    const float distance = ppg_clamp((*mean - fitted) / deviation, -furthest, furthest);
    *mean = fitted + LEVEL_KEPT * distance * deviation;
    return distance;
}

/* How far the time that the rhythm predicts lies from the one fitted; 0 for an ectopic beat. */
static float towards_rhythm(ppg_rest_shape *shape, uint32_t origin, float time)
{
    const float interval = (float)(int32_t)(origin - shape->last_origin) + time - shape->last_time;
    shape->last_origin = origin;
    shape->last_time = time;
    const float early = shape->period - interval;
    if (fabsf(early) > ON_TIME * shape->period) return 0;
    return ppg_clamp(early, -ALIASED_TIME, ALIASED_TIME);
}

ppg_rest_fit ppg_rest_shape_fit(ppg_rest_shape *shape, const ppg_rest_ring *samples,
                                const ppg_rest_place *place, float polarity, float *work)
{
    if (shape->learnt == 0) {
        shape->period = place->period;
        shape->noise = FIRST_NOISE;
    }
    shape->period += (place->period - shape->period) / MEMORY_BEATS;

    beat_samples beat = {.value = work, .age = work + MAX_SAMPLES};
    if (!gather(&beat, samples, place, shape->period, polarity)) return (ppg_rest_fit){0};
    solution solved = solve(shape, &beat, 0);
    float first_shift = 0;
    if (fabsf(solved.turns) > LINEAR_SHIFT) {
        first_shift = solved.turns * shape->period;
        solved = solve(shape, &beat, first_shift);
    }
    const ppg_rest_fit fit = {.shift = first_shift + solved.turns * shape->period,
                              .baseline = beat.mean + solved.offset * beat.deviation,
                              .height = solved.gain * beat.deviation,
                              .match = solved.match};
    if (shape->learnt) note_noise(shape, solved.left_over, beat.count);

    /* With a handful of samples the fit soaks up the very aliasing that the shape has to learn.
     * So the shape learns at the time, baseline and height that earlier beats predict, and without
     * the mean shift, which keeps its origin on the upstroke. */
    shape->mean_shift += (fit.shift - shape->mean_shift) / MEMORY_BEATS;
    const float shift = fit.shift - shape->mean_shift +
                        towards_rhythm(shape, place->origin, place->time + fit.shift);
    const float offset = solved.offset + towards_mean(&shape->baseline, fit.baseline,
                                                      beat.deviation, ALIASED_BASELINE);
    const float gain =
        solved.gain + towards_mean(&shape->height, fit.height, beat.deviation, ALIASED_HEIGHT);
    if (solved.gain > CREDIBLE_GAIN)
        learn(shape, &beat, offset, gain, shift);
    else
        learn(shape, &beat, 0, 1, 0);
    return fit;
}
