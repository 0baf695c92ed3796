#include "ppg_hrv.h"

#include <math.h>

#include "ppg_dsp.h"

#define HF_FROM_HZ 0.15f
#define HF_TO_HZ 0.4f
#define SHORTEST_S 25     /* one cycle at 0.04 Hz */
#define SPECTRUM_S 256    /* shorter series are padded, so that the bands hold the same bins */
#define ROUNDING_S 1e-6f  /* less variation than this is no variation */

static float mean(const float *values, size_t count)
{
    float sum = 0;
    for (size_t i = 0; i < count; i++) sum += values[i] - values[0];
    return values[0] + sum / (float)count;
}

float ppg_sdnn_s(const float *intervals_s, size_t count)
{
    if (count < 2) return NAN;
    const float centre = mean(intervals_s, count);
    float sum = 0;
    for (size_t i = 0; i < count; i++) sum += (intervals_s[i] - centre) * (intervals_s[i] - centre);
    return sqrtf(sum / (float)(count - 1));
}

/* Second derivatives of the natural spline. An interval stands at the beat that ends it, so y[i]
 * is also the distance from knot i - 1 to knot i. */
static void fit_spline(const float *y, size_t count, float *curvature, float *upper)
{
    curvature[0] = upper[0] = curvature[count - 1] = 0;
    for (size_t i = 1; i + 1 < count; i++) {
        const float bend = (y[i + 1] - y[i]) / y[i + 1] - (y[i] - y[i - 1]) / y[i];
        const float pivot = 2 * (y[i] + y[i + 1]) - y[i] * upper[i - 1];
        upper[i] = y[i + 1] / pivot;
        curvature[i] = (6 * bend - y[i] * curvature[i - 1]) / pivot;
    }
    for (size_t i = count - 2; i > 0; i--) curvature[i] -= upper[i] * curvature[i + 1];
}

static size_t sample_each_second(const float *y, const float *curvature, size_t count, float *out)
{
    size_t taken = 0;
    float into_s = 0;
    for (size_t i = 1; i < count; i++) {
        for (; into_s < y[i] && taken < 2 * count; into_s += 1) {
            const float b = into_s / y[i], a = 1 - b;
            const float bow = (a * a - 1) * a * curvature[i - 1] + (b * b - 1) * b * curvature[i];
            out[taken++] = a * y[i - 1] + b * y[i] + bow * y[i] * y[i] / 6;
        }
        into_s -= y[i];
    }
    return taken;
}

/* Goertzel's recurrence: only a third of the bins are wanted. */
static float power_at(const float *series, size_t count, float frequency_hz)
{
    const float twice_cosine = 2 * cosf(2 * PPG_PI * frequency_hz);
    float last = 0, before = 0;
    for (size_t i = 0; i < count; i++) {
        const float next = series[i] + twice_cosine * last - before;
        before = last;
        last = next;
    }
    return last * last + before * before - twice_cosine * last * before;
}

float ppg_lf_hf(const float *intervals_s, size_t count, float lf_from_hz, float *scratch)
{
    if (!(ppg_sdnn_s(intervals_s, count) > ROUNDING_S)) return NAN;
    float *const curvature = scratch, *const series = scratch + count;
    fit_spline(intervals_s, count, curvature, series);
    const size_t seconds = sample_each_second(intervals_s, curvature, count, series);
    if (seconds < SHORTEST_S) return NAN;

    const float centre = mean(series, seconds);
    for (size_t i = 0; i < seconds; i++)
        series[i] = (series[i] - centre) * (1 - cosf(2 * PPG_PI * (float)i / (float)seconds));

    const size_t padded = (seconds + SPECTRUM_S - 1) / SPECTRUM_S * SPECTRUM_S;
    float lf = 0, hf = 0;
    for (size_t bin = 1; (float)bin < HF_TO_HZ * (float)padded; bin++) {
        const float frequency_hz = (float)bin / (float)padded;
        if (frequency_hz >= HF_FROM_HZ)
            hf += power_at(series, seconds, frequency_hz);
        else if (frequency_hz >= lf_from_hz)
            lf += power_at(series, seconds, frequency_hz);
    }
    return hf > 0 ? lf / hf : NAN;
}
