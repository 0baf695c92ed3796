#include "ppg_welch.h"

#include <math.h>

#include "ppg_dsp.h"
#include "ppg_fft.h"

static uint32_t hop(uint32_t length) { return length - length / 2; }

bool ppg_welch_plan(ppg_welch *plan, uint32_t count, uint32_t length, uint32_t least_size)
{
    if (length < PPG_FFT_MIN_SIZE || length > count) return false;
    plan->length = length;
    plan->segments = 1 + (count - length) / hop(length);
    plan->size = (uint32_t)ppg_fft_size(length > least_size ? length : least_size);
    return plan->size != 0;
}

uint32_t ppg_welch_work_size(const ppg_welch *plan)
{
    return plan->segments > 1 ? plan->size / 2 + 1 + plan->size : plan->size;
}

/* Summed about the first sample, so that a large offset costs no digits. */
static float mean_of(const float *samples, uint32_t count)
{
    const float first = samples[0];
    const float *at = samples;
    float sum = 0;
    for (uint32_t left = count / 4; left; left--, at += 4)
        sum += (at[0] + at[1]) + (at[2] + at[3]) - 4 * first;
    for (; at < samples + count; at++) sum += *at - first;
    return first + sum / (float)count;
}

/* The periodic Hann window is symmetric about sample length / 2. Its second difference is in
 * proportion to its distance from 0.5, which gives each weight from the last with no cosine. */
static void apply_hann(const float *samples, uint32_t length, float mean, float *windowed)
{
    const float sine = sinf(PPG_PI / (float)length);
    const float stiffness = 4 * sine * sine;
    float weight = 0, slope = -sine * sine;
    const float *early = samples + 1, *late = samples + length - 1;
    float *early_out = windowed + 1, *late_out = windowed + length - 1;
    windowed[0] = 0;
    for (uint32_t left = length / 2; left; left--) {
        slope += stiffness * (0.5f - weight);
        weight += slope;
        *early_out++ = (*early++ - mean) * weight;
        *late_out-- = (*late-- - mean) * weight;
    }
}

static bool periodogram(const ppg_welch *plan, const float *samples, float *power)
{
    const float mean = mean_of(samples, plan->length);
    if (!isfinite(mean)) return false;
    apply_hann(samples, plan->length, mean, power);
    for (uint32_t at = plan->length; at < plan->size; at++) power[at] = 0;
    ppg_fft_power(power, plan->size);
    return true;
}

bool ppg_welch_spectrum(const ppg_welch *plan, const float *samples, float *work)
{
    const uint32_t bins = plan->size / 2 + 1;
    if (!periodogram(plan, samples, work)) return false;
    for (uint32_t segment = 1; segment < plan->segments; segment++) {
        if (!periodogram(plan, samples + segment * hop(plan->length), work + bins)) return false;
        for (uint32_t bin = 0; bin < bins; bin++) work[bin] += work[bins + bin];
    }
    return true;
}

float ppg_welch_variance_scale(const ppg_welch *plan)
{
    const float window_energy = 0.375f * (float)plan->length;
    return 2 / (window_energy * (float)plan->size * (float)plan->segments);
}
