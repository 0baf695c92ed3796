/* Viterbi's search over the slope's peaks. A peak earns by its height and an interval pays for
 * its distance from the period, up to a ceiling. So a tall peak is a beat whenever it comes, as
 * an irregular rhythm needs, and a low one only if it comes on time, which a dicrotic wave does
 * not. With more noise, time counts for more and height for less. */
#include "ppg_rest_track.h"

#include <math.h>

#define MAX_PEAKS 40
#define MAX_STRETCHES 24u
#define STRETCH 1.25f          /* of the period, so that each holds a beat */
#define BREAK_EVEN_HEIGHT 0.2f /* of a typical upstroke */
#define DICROTIC_S 0.42f    /* the latest that a dicrotic wave rises after the upstroke */
#define DICROTIC_SHARE 0.5f /* of the period, likewise */
#define DICROTIC_COST 0.2f
#define TALL 0.5f /* a peak above this is seldom a dicrotic wave, whatever the period */
#define TALL_BONUS 2.0f
#define TALLEST 1.1f
#define INTERVAL_SPREAD 0.2f /* an interval this share off the period pays half the ceiling */
#define CEILING_IRREGULAR 0.08f
#define CEILING_PER_REGULARITY 0.2f
#define CEILING_PER_NOISE 2.0f
#define WIDEST_SMOOTHING 0.4f /* of the period */
#define SMOOTHING_PER_NOISE 1.0f

typedef struct {
    float time, score;
    int32_t previous; /* on the best path to here, or -1 for the anchor */
} peak;

typedef struct {
    float period, refractory, dicrotic, ceiling;
} timing;

/* A running sum over `width` points, which leaves `width` - 1 fewer. */
static uint32_t smooth(float *values, uint32_t count, uint32_t width)
{
    float sum = 0;
    for (uint32_t i = 0; i + 1 < width; i++) sum += values[i];
    for (uint32_t i = 0; i + width <= count; i++) {
        const float leaving = values[i];
        sum += values[i + width - 1];
        values[i] = sum;
        sum -= leaving;
    }
    return count - (width - 1);
}

/* The median of the maxima of stretches that each hold a beat. */
static float typical_height(const float *values, uint32_t count, uint32_t stretch)
{
    float maxima[MAX_STRETCHES];
    uint32_t found = 0;
    for (; count >= stretch && found < MAX_STRETCHES; count -= stretch) {
        float highest = 0;
        for (const float *at = values + count - stretch; at < values + count; at++)
            if (*at > highest) highest = *at;
        maxima[found++] = highest;
    }
    return found ? ppg_median(maxima, found) : 0;
}

static inline float interval_cost(const timing *rule, float interval)
{
    const float off = interval - rule->period;
    const float half_way = INTERVAL_SPREAD * INTERVAL_SPREAD * interval * rule->period;
    const float cost = rule->ceiling * off * off / (off * off + half_way);
    if (interval < rule->dicrotic) return cost + DICROTIC_COST;
    /* Each further period without a beat pays again, or silence would be the cheapest path. */
    const float overdue = interval / rule->period - 2;
    return overdue > 0 ? cost + rule->ceiling * overdue : cost;
}

static void link_to_best(peak *peaks, int32_t newest, const timing *rule, float anchor)
{
    peak *own = &peaks[newest];
    float best = -interval_cost(rule, own->time - anchor);
    own->previous = -1;
    for (int32_t i = 0; i < newest && own->time - peaks[i].time >= rule->refractory; i++) {
        const float score = peaks[i].score - interval_cost(rule, own->time - peaks[i].time);
        if (score > best) {
            best = score;
            own->previous = i;
        }
    }
    own->score += best;
}

static float waiting_cost(const timing *rule, float wait)
{
    return wait > rule->period ? interval_cost(rule, wait) : 0;
}

static uint32_t trace_back(const peak *peaks, int32_t count, const timing *rule, float anchor,
                           float end, float *beats)
{
    int32_t last = -1;
    float best = -waiting_cost(rule, end - anchor);
    for (int32_t i = 0; i < count; i++) {
        const float score = peaks[i].score - waiting_cost(rule, end - peaks[i].time);
        if (score > best) {
            best = score;
            last = i;
        }
    }
    uint32_t length = 0;
    for (int32_t i = last; i >= 0; i = peaks[i].previous) length++;
    for (uint32_t left = length; left; last = peaks[last].previous)
        beats[--left] = peaks[last].time;
    return length;
}

uint32_t ppg_rest_track(const ppg_rest_ring *slopes, uint32_t span, const ppg_rest_rhythm *rhythm,
                        float noise, float anchor, float *work, float *beats)
{
    ppg_rest_ring_latest(slopes, span, rhythm->polarity, work);

    const float blur = ppg_clamp(SMOOTHING_PER_NOISE * noise, 0, WIDEST_SMOOTHING);
    const uint32_t width = (uint32_t)(blur * rhythm->period + 0.5f);
    uint32_t count = span;
    if (width > 1 && span > 2 * width) count = smooth(work, smooth(work, count, width), width);
    const float delay = 0.5f * (float)(span - count);

    const float typical = typical_height(work, count, (uint32_t)(STRETCH * rhythm->period));
    if (!(typical > 0)) return 0;

    const timing rule = {
        .period = rhythm->period,
        .refractory = PPG_REST_REFRACTORY_S * rhythm->grid_hz,
        .dicrotic = ppg_clamp(DICROTIC_SHARE * rhythm->period, 0, DICROTIC_S * rhythm->grid_hz),
        .ceiling = CEILING_IRREGULAR + CEILING_PER_REGULARITY * rhythm->regularity +
                   CEILING_PER_NOISE * ppg_clamp(noise, 0, 0.5f)};
    if (anchor < -rule.period) anchor = -rule.period;
    peak peaks[MAX_PEAKS];
    int32_t found = 0;
    const float earliest = anchor + rule.refractory - delay + 1;
    const uint32_t first = (uint32_t)ppg_clamp(earliest, 1, (float)count);
    for (const float *at = work + first; at + 1 < work + count; at++) {
        if (at[0] <= 0 || at[0] <= at[-1] || at[0] < at[1]) continue;
        const float offset = ppg_parabola_peak(at[-1], at[0], at[1]);
        const float height = (at[0] + 0.25f * (at[1] - at[-1]) * offset) / typical;
        peaks[found].time = (float)(at - work) + offset + delay;
        peaks[found].score = ppg_clamp(height, 0, TALLEST) - BREAK_EVEN_HEIGHT +
                             TALL_BONUS * ppg_clamp(height - TALL, 0, 1 - TALL);
        link_to_best(peaks, found, &rule, anchor);
        if (++found == MAX_PEAKS) break;
    }
    return trace_back(peaks, found, &rule, anchor, (float)count + delay, beats);
}
