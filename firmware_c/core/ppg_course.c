/* A Viterbi search over the periodograms of short legs. */
#include "ppg_course.h"

#include <math.h>

#include "ppg_dsp.h"

#define STEPS_EACH_WAY 8
#define STEPS (2 * STEPS_EACH_WAY + 1)
#define WIDEST_STEP_HZ (3.0f / 60)
#define WIDEST_SHARE 0.3f
#define SHORTEST_LEG_S 7.0f
#define SAMPLES_PER_LEG 12
/* The power that a change of one step has to gain. */
#define STEP_COST 0.5f

/* The power of a leg's samples at each step, which averages 1 for noise. */
static void leg_power(const ppg_uneven *leg, float lowest_hz, float step_hz, float power[STEPS])
{
    ppg_phasor sum[STEPS] = {{0, 0}};
    for (size_t i = 0; i < leg->count; i++) {
        const ppg_phasor turn = ppg_phasor_at(step_hz * leg->time_s[i]);
        const ppg_phasor first = ppg_phasor_at(lowest_hz * leg->time_s[i]);
        ppg_phasor term = {leg->value[i] * first.cos, leg->value[i] * first.sin};
        for (int step = 0; step < STEPS; step++) {
            sum[step].cos += term.cos;
            sum[step].sin += term.sin;
            term = (ppg_phasor){term.cos * turn.cos - term.sin * turn.sin,
                                term.sin * turn.cos + term.cos * turn.sin};
        }
    }
    const float per_sample = leg->count ? 1 / (float)leg->count : 0;
    for (int step = 0; step < STEPS; step++)
        power[step] = (sum[step].cos * sum[step].cos + sum[step].sin * sum[step].sin) * per_sample;
}

/* The best score with which each step can be reached, and the step that it comes from. */
static void spread(float score[STEPS], uint8_t from[STEPS])
{
    for (int step = 0; step < STEPS; step++) from[step] = (uint8_t)step;
    for (int way = 1; way >= -1; way -= 2) {
        for (int step = way > 0 ? 1 : STEPS - 2; step >= 0 && step < STEPS; step += way) {
            if (score[step - way] - STEP_COST <= score[step]) continue;
            score[step] = score[step - way] - STEP_COST;
            from[step] = from[step - way];
        }
    }
}

ppg_course ppg_course_find(const ppg_uneven *samples, float hz)
{
    const float span_s = samples->time_s[samples->count - 1];
    const float by_count = (float)samples->count / SAMPLES_PER_LEG;
    const float legs = ppg_clamp(span_s / SHORTEST_LEG_S, 0, by_count);
    ppg_course course = {.legs = (size_t)ppg_clamp(legs, 1, PPG_COURSE_MAX_LEGS)};
    course.leg_s = span_s / (float)course.legs;
    const float step_hz = ppg_clamp(WIDEST_SHARE * hz / STEPS_EACH_WAY, 0, WIDEST_STEP_HZ);
    const float lowest_hz = hz - STEPS_EACH_WAY * step_hz;

    float score[STEPS] = {0}, power[STEPS];
    uint8_t from[PPG_COURSE_MAX_LEGS][STEPS];
    size_t next = 0;
    for (size_t leg = 0; leg < course.legs; leg++) {
        const size_t first = next;
        const float end_s = leg + 1 < course.legs ? (float)(leg + 1) * course.leg_s : INFINITY;
        while (next < samples->count && samples->time_s[next] < end_s) next++;
        const ppg_uneven part = {samples->time_s + first, samples->value + first, next - first};
        leg_power(&part, lowest_hz, step_hz, power);
        spread(score, from[leg]);
        for (int step = 0; step < STEPS; step++) score[step] += power[step];
    }

    size_t step = 0;
    for (size_t other = 1; other < STEPS; other++)
        if (score[other] > score[step]) step = other;
    for (size_t leg = course.legs; leg-- > 0; step = from[leg][step])
        course.hz[leg] = lowest_hz + (float)step * step_hz;
    return course;
}
