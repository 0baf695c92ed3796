#include "ppg_oscillator.h"

#include <math.h>

#include "ppg_dsp.h"

/* The weights of the fundamental's and the harmonic's cosine and sine, then the baseline. */
#define STATES 5
/* Unrolling keeps the filter in registers, which more than halves its cost on a Cortex-M4F. */
#if defined(__clang__) || __GNUC__ >= 8
#define UNROLLED _Pragma("GCC unroll 5")
#else
#define UNROLLED
#endif
/* Samples before the phase is known well enough to count turns from. */
#define SETTLING_SAMPLES 4
#define PHASE_STEP_S 1.0f

typedef struct {
    float mean[STATES];
    float covariance[STATES][STATES]; /* the lower triangle only */
    float variance[STATES];           /* what each state has when nothing is known */
    float noise;
} kalman;

/* Counts the turns that the fundamental gains on the course that it is measured against. */
typedef struct {
    float first_s, last_s;
    float cos, sin;
    float gained_rad;
} turn_counter;

/* About exp(-x), and like it between 0 and 1. */
static float decay(float x) { return 1 / (1 + x * (1 + 0.5f * x)); }

static void forget(kalman *filter, const float kept[STATES])
{
    UNROLLED for (int i = 0; i < STATES; i++) {
        filter->mean[i] *= kept[i];
        UNROLLED for (int j = 0; j <= i; j++) filter->covariance[i][j] *= kept[i] * kept[j];
        filter->covariance[i][i] += filter->variance[i] * (1 - kept[i] * kept[i]);
    }
}

/* Returns the variance of the sample's prediction, and adds its squared error over that. */
static float observe(kalman *filter, const float seen[STATES], float sample, float *misfit)
{
    float shared[STATES], variance = filter->noise, error = sample;
    UNROLLED for (int i = 0; i < STATES; i++) {
        shared[i] = filter->covariance[i][i] * seen[i];
        UNROLLED for (int j = 0; j < i; j++) {
            shared[i] += filter->covariance[i][j] * seen[j];
            shared[j] += filter->covariance[i][j] * seen[i];
        }
    }
    UNROLLED for (int i = 0; i < STATES; i++) {
        variance += shared[i] * seen[i];
        error -= filter->mean[i] * seen[i];
    }
    const float precision = 1 / variance;
    UNROLLED for (int i = 0; i < STATES; i++) {
        const float gain = shared[i] * precision;
        filter->mean[i] += gain * error;
        UNROLLED for (int j = 0; j <= i; j++) filter->covariance[i][j] -= gain * shared[j];
    }
    *misfit += error * error * precision;
    return variance;
}

static void count_turns(turn_counter *counter, float time_s, const float weights[STATES])
{
    const float cos = weights[0], sin = -weights[1];
    counter->gained_rad +=
        atan2f(sin * counter->cos - cos * counter->sin, cos * counter->cos + sin * counter->sin);
    counter->last_s = time_s;
    counter->cos = cos;
    counter->sin = sin;
}

ppg_oscillator_fit ppg_oscillator_follow(const ppg_oscillator *model, const ppg_course *course,
                                         const ppg_uneven *samples)
{
    kalman filter = {
        .variance = {model->fundamental_share, model->fundamental_share, model->harmonic_share,
                     model->harmonic_share, model->baseline_share},
        .noise = 1 - model->fundamental_share - model->harmonic_share - model->baseline_share};
    for (int i = 0; i < STATES; i++) filter.covariance[i][i] = filter.variance[i];

    turn_counter counter = {0};
    float misfit = 0, log_variances = 0, variances = 1;
    for (size_t i = 0; i < samples->count; i++) {
        const float time_s = samples->time_s[i], gap_s = i ? time_s - samples->time_s[i - 1] : 0;
        const float pulse = decay(gap_s / model->pulse_memory_s), harmonic = pulse * pulse * pulse;
        const float baseline = decay(gap_s / model->baseline_memory_s);
        forget(&filter, (const float[STATES]){pulse, pulse, harmonic, harmonic, baseline});

        const ppg_phasor at = ppg_phasor_at(ppg_course_turns(course, time_s));
        const float seen[STATES] = {at.cos, at.sin, at.cos * at.cos - at.sin * at.sin,
                                    2 * at.cos * at.sin, 1};
        variances *= observe(&filter, seen, samples->value[i], &misfit);
        if (variances < 1e-20f) {
            log_variances += logf(variances);
            variances = 1;
        }

        if (i == SETTLING_SAMPLES)
            counter = (turn_counter){time_s, time_s, filter.mean[0], -filter.mean[1], 0};
        else if (i > SETTLING_SAMPLES && time_s - counter.last_s >= PHASE_STEP_S)
            count_turns(&counter, time_s, filter.mean);
    }

    const float count = (float)samples->count, counted_s = counter.last_s - counter.first_s;
    const float span_s = samples->time_s[samples->count - 1];
    const float hz = ppg_course_turns(course, span_s) / span_s;
    return (ppg_oscillator_fit){
        .evidence = -0.5f * (count * logf(misfit / count) + log_variances + logf(variances)),
        .mean_hz = counted_s > 0 ? hz + counter.gained_rad / (2 * PPG_PI * counted_s) : hz};
}
