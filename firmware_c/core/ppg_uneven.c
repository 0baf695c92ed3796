#include "ppg_uneven.h"

#include <math.h>
#include <string.h>

#include "ppg_dsp.h"
#include "ppg_fft.h"

#define HIGHEST_DEGREE 10
#define SAMPLES_PER_DEGREE 6
/* Drift of a higher degree must explain this many times what chance would. */
#define DEGREE_PENALTY 6.0f
/* Below this share of the largest sample, all that is left is rounding. */
#define ROUNDING_FLOOR 2e-6f
/* Of an even grid: the share by which a gap may be short, and the gaps' mean cosine on it. */
#define MOST_JITTER 0.2f
#define LEAST_LATTICE_FIT 0.75f

/* A polynomial in the basis that is orthogonal over the sample times (Forsythe 1957). */
typedef struct {
    float shift[HIGHEST_DEGREE + 1], pull[HIGHEST_DEGREE + 1], weight[HIGHEST_DEGREE + 1];
} drift;

static bool is_clipped(const ppg_uneven *samples, float *largest)
{
    float lowest = samples->value[0], highest = lowest;
    for (size_t i = 0; i < samples->count; i++) {
        if (samples->value[i] < lowest) lowest = samples->value[i];
        if (samples->value[i] > highest) highest = samples->value[i];
    }
    size_t on_rails = 0;
    for (size_t i = 0; i < samples->count; i++)
        on_rails += samples->value[i] == lowest || samples->value[i] == highest;
    *largest = highest > -lowest ? highest : -lowest;
    return 2 * on_rails > samples->count;
}

/* Centres on the median, and holds each sample within the 10 to 90 % range widened by `margin`
 * times itself on either side. Returns that range's width. */
static float limit_spikes(ppg_uneven *samples, float margin, float *scratch)
{
    const size_t count = samples->count;
    memcpy(scratch, samples->value, count * sizeof *scratch);
    const float low = ppg_select(scratch, count, count / 10);
    const float high = ppg_select(scratch, count, count - 1 - count / 10);
    const float middle = ppg_median(scratch, count), room = margin * (high - low);
    for (size_t i = 0; i < count; i++)
        samples->value[i] = ppg_clamp(samples->value[i], low - room, high + room) - middle;
    return high - low;
}

static void scale(ppg_uneven *samples, float factor)
{
    for (size_t i = 0; i < samples->count; i++) samples->value[i] *= factor;
}

static void remove_mean(ppg_uneven *samples)
{
    float sum = 0;
    for (size_t i = 0; i < samples->count; i++) sum += samples->value[i];
    const float mean = sum / (float)samples->count;
    for (size_t i = 0; i < samples->count; i++) samples->value[i] -= mean;
}

static float energy(const ppg_uneven *samples)
{
    float sum = 0;
    for (size_t i = 0; i < samples->count; i++) sum += samples->value[i] * samples->value[i];
    return sum;
}

/* Scales to a mean square of 1, unless the RMS is `floor` or less. */
static bool normalise(ppg_uneven *samples, float floor)
{
    const float rms = sqrtf(energy(samples) / (float)samples->count);
    if (!(rms > floor)) return false;
    scale(samples, 1 / rms);
    return true;
}

/* The basis polynomial of this degree at x; `sum` gets the weighted sum of the lower ones. */
static float basis(const drift *fit, size_t degree, float x, float *sum)
{
    float before = 0, value = 1;
    *sum = 0;
    for (size_t k = 0; k < degree; k++) {
        const float next = (x - fit->shift[k]) * value - fit->pull[k] * before;
        *sum += fit->weight[k] * value;
        before = value;
        value = next;
    }
    return value;
}

/* Each degree takes a share of the pulse with it, so only those that pay are kept. */
static void remove_drift(ppg_uneven *samples)
{
    const float first_s = samples->time_s[0], count = (float)samples->count;
    const float per_s = 4 / (samples->time_s[samples->count - 1] - first_s);
    drift fit;
    size_t terms = 0;
    float norm_before = 1, best_cost = INFINITY, lower;
    for (size_t k = 0; k <= HIGHEST_DEGREE && k * SAMPLES_PER_DEGREE <= samples->count; k++) {
        float norm = 0, moment = 0, projection = 0, left = 0;
        for (size_t i = 0; i < samples->count; i++) {
            const float x = (samples->time_s[i] - first_s) * per_s - 2;
            const float value = basis(&fit, k, x, &lower), residual = samples->value[i] - lower;
            norm += value * value;
            moment += x * value * value;
            projection += value * residual;
            left += residual * residual;
        }
        if (!(norm > 1e-6f)) break;
        fit.shift[k] = moment / norm;
        fit.pull[k] = norm / norm_before;
        fit.weight[k] = projection / norm;
        norm_before = norm;
        left = ppg_clamp(left - projection * fit.weight[k], 1e-6f * left + 1e-20f, INFINITY);
        const float cost = count * logf(left) + DEGREE_PENALTY * (float)k;
        if (cost < best_cost) {
            best_cost = cost;
            terms = k + 1;
        }
    }
    for (size_t i = 0; i < samples->count; i++) {
        basis(&fit, terms, (samples->time_s[i] - first_s) * per_s - 2, &lower);
        samples->value[i] -= lower;
    }
}

bool ppg_uneven_condition(ppg_uneven *samples, float *scratch)
{
    float largest;
    if (is_clipped(samples, &largest) || largest < 1e-30f) return false;
    scale(samples, 1 / largest);
    const float range = limit_spikes(samples, 2, scratch);
    if (!(range > ROUNDING_FLOOR)) return false;
    scale(samples, 1 / range);
    remove_drift(samples);
    /* Cutting the tips also moves power from a peaked pulse's harmonics to its fundamental. */
    limit_spikes(samples, 0, scratch);
    remove_mean(samples);
    return normalise(samples, 0.1f * ROUNDING_FLOOR / range);
}

bool ppg_uneven_remove_tone(ppg_uneven *samples, float hz)
{
    float cos_cos = 0, cos_sin = 0, with_cos = 0, with_sin = 0;
    for (size_t i = 0; i < samples->count; i++) {
        const ppg_phasor tone = ppg_phasor_at(hz * samples->time_s[i]);
        cos_cos += tone.cos * tone.cos;
        cos_sin += tone.cos * tone.sin;
        with_cos += tone.cos * samples->value[i];
        with_sin += tone.sin * samples->value[i];
    }
    const float sin_sin = (float)samples->count - cos_cos;
    const float determinant = cos_cos * sin_sin - cos_sin * cos_sin;
    if (!(determinant > 1)) return true;
    const float cos_weight = (with_cos * sin_sin - with_sin * cos_sin) / determinant;
    const float sin_weight = (with_sin * cos_cos - with_cos * cos_sin) / determinant;
    for (size_t i = 0; i < samples->count; i++) {
        const ppg_phasor tone = ppg_phasor_at(hz * samples->time_s[i]);
        samples->value[i] -= cos_weight * tone.cos + sin_weight * tone.sin;
    }
    return normalise(samples, 1e-3f);
}

/* Each sample is shared between its two neighbours on the grid, and the low-pass that this amounts
 * to is divided out again. The points between the samples stay zero: nothing is interpolated. */
void ppg_uneven_spectrum(const ppg_uneven *samples, float *power, size_t size)
{
    memset(power, 0, size * sizeof *power);
    for (size_t i = 0; i < samples->count; i++) {
        const float place = samples->time_s[i] * PPG_UNEVEN_GRID_HZ;
        const size_t before = (size_t)place;
        const float share = place - (float)before;
        power[before & (size - 1)] += (1 - share) * samples->value[i];
        power[(before + 1) & (size - 1)] += share * samples->value[i];
    }
    ppg_fft_power(power, size);
    for (size_t bin = 0; bin <= size / 2; bin++) {
        const float passed = (2 + ppg_phasor_at((float)bin / (float)size).cos) / 3;
        power[bin] /= passed * (float)samples->count;
    }
}

float ppg_uneven_lattice_hz(const ppg_uneven *samples, float highest_hz, float *scratch)
{
    const size_t gaps = samples->count - 1;
    for (size_t i = 0; i < gaps; i++) scratch[i] = samples->time_s[i + 1] - samples->time_s[i];
    /* Nearly the shortest gap, then the mean of those like it, so that jitter does no harm. */
    const float short_s = ppg_select(scratch, gaps, gaps / 16);
    if (short_s * highest_hz < 1 - MOST_JITTER) return 0;
    float alike = 0, alike_s = 0;
    for (size_t i = 0; i < gaps; i++) {
        if (fabsf(scratch[i] - short_s) > 0.5f * short_s) continue;
        alike += 1;
        alike_s += scratch[i];
    }
    const float hz = alike / alike_s;
    float agreement = 0;
    for (size_t i = 0; i < gaps; i++) agreement += ppg_phasor_at(hz * scratch[i]).cos;
    return hz < highest_hz && agreement > LEAST_LATTICE_FIT * (float)gaps ? hz : 0;
}
