#include "ppg_welch.h"

#include <math.h>

#include "ppg_dsp.h"
#include "ppg_fft.h"
#include "ppg_fft512.h"

bool ppg_welch_plan(ppg_welch *plan, uint32_t count, uint32_t length, uint32_t least_size)
{
    if (length < PPG_FFT_MIN_SIZE || length > count || length % 2) return false;
    plan->length = length;
    plan->segments = 1 + (count - length) / (length / 2);
    plan->size = (uint32_t)ppg_fft_size(length > least_size ? length : least_size);
    return plan->size != 0;
}

static uint32_t bins(const ppg_welch *plan) { return plan->size / 2 + 1; }

/* The sum, a later segment's periodogram, and the windowed segment. */
uint32_t ppg_welch_work_size(const ppg_welch *plan)
{
    return (plan->segments > 1 ? 2 : 1) * bins(plan) + plan->size;
}

static float mean_of(const float *samples, uint32_t count)
{
    float sum = 0;
    for (uint32_t left = count / 8; left; left--, samples += 8)
        sum += samples[0] + samples[1] + samples[2] + samples[3] + samples[4] + samples[5] +
               samples[6] + samples[7];
    for (uint32_t left = count % 8; left; left--) sum += *samples++;
    return sum / (float)count;
}

/* Exact to single precision up to pi / 8, and spares the image the library's 3 kB of sinf. */
static float small_sine(float angle)
{
    const float square = angle * angle;
    return angle * (1 - square / 6 * (1 - square / 20 * (1 - square / 42)));
}

/* The second difference of the periodic Hann window is in proportion to its distance from 0.5,
 * which gives each weight from the last with no cosine. By symmetry each serves four samples. */
static void apply_hann(const float *samples, uint32_t length, float mean, float *windowed)
{
    const float sine = small_sine(PPG_PI / (float)length);
    const float stiffness = 4 * sine * sine;
    float weight = 0, slope = -sine * sine;
    const uint32_t half = length / 2;
    const float *first = samples + 1, *second = samples + half;
    const float *third = second + 1, *fourth = samples + length;
    float *first_out = windowed + 1, *second_out = windowed + half;
    float *third_out = second_out + 1, *fourth_out = windowed + length;
    windowed[0] = 0;
    windowed[half] = samples[half] - mean;
    for (uint32_t left = half / 2; left; left--) {
        slope += stiffness * (0.5f - weight);
        weight += slope;
        *first_out++ = (*first++ - mean) * weight;
        *--second_out = (*--second - mean) * (1 - weight);
        *third_out++ = (*third++ - mean) * (1 - weight);
        *--fourth_out = (*--fourth - mean) * weight;
    }
}

/* Leaves 4 |X|^2 in `power`, which is what the quick transform gives. */
static bool periodogram(const ppg_welch *plan, const float *samples, float *power)
{
    float *windowed = power + bins(plan);
    const float mean = mean_of(samples, plan->length);
    if (!isfinite(mean)) return false;
    apply_hann(samples, plan->length, mean, windowed);
    for (uint32_t at = plan->length; at < plan->size; at++) windowed[at] = 0;
    if (plan->size == 512) {
        ppg_fft512_power(windowed, power);
    } else {
        ppg_fft_power(windowed, plan->size);
        for (uint32_t bin = 0; bin < bins(plan); bin++) power[bin] = 4 * windowed[bin];
    }
    return true;
}

bool ppg_welch_spectrum(const ppg_welch *plan, const float *samples, float *work)
{
    float *later = work + bins(plan);
    for (uint32_t segment = 0; segment < plan->segments; segment++) {
        if (!periodogram(plan, samples + segment * (plan->length / 2), segment ? later : work))
            return false;
        for (uint32_t bin = 0; segment && bin < bins(plan); bin++) work[bin] += later[bin];
    }
    return true;
}

float ppg_welch_variance_scale(const ppg_welch *plan)
{
    const float both_sides = 2, window_energy = 0.375f * (float)plan->length;
    return both_sides / (4 * window_energy * (float)plan->size * (float)plan->segments);
}
