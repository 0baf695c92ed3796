#include "ppg_ar_breathing.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#define RATE_HZ 2.0f
#define PASS_FROM_HZ 0.04f
#define PASS_TO_HZ 0.5f
#define BIN_HZ 0.01f
#define BELOW_BAND_HZ 0.09f /* bin 0 */
#define LAST_BIN 41         /* 0.5 Hz */
#define PEAK_HALF_WIDTH 2   /* bins that count as the peak's power */

#define NLMS_STEP 0.1f
#define QUIET_S 1e-4f /* a smaller sway teaches the model next to nothing */
#define SETTLING_SAMPLES (2 * PPG_AR_ORDER)
#define SAMPLES_PER_SPECTRUM 4

void ppg_ar_breathing_init(ppg_ar_breathing *breathing)
{
    *breathing = (ppg_ar_breathing){.per_min = NAN};
    ppg_filter_init(&breathing->high_pass, PASS_FROM_HZ, RATE_HZ);
    ppg_filter_init(&breathing->low_pass, PASS_TO_HZ, RATE_HZ);
    for (uint32_t bin = 0; bin < PPG_AR_BINS; bin++) {
        const float frequency_hz = BELOW_BAND_HZ + BIN_HZ * (float)bin;
        breathing->cosines[bin] = cosf(2 * PPG_PI * frequency_hz / RATE_HZ);
    }
}

static void adapt(ppg_ar_breathing *breathing, float sample_s)
{
    float error_s = sample_s, energy = PPG_AR_ORDER * QUIET_S * QUIET_S;
    for (uint32_t k = 0; k < PPG_AR_ORDER; k++) {
        error_s -= breathing->weights[k] * breathing->past[k];
        energy += breathing->past[k] * breathing->past[k];
    }
    /* The new sample counts too, so that a jump after a still stretch cannot throw the model. */
    const float step = NLMS_STEP * error_s / (energy + sample_s * sample_s);
    for (uint32_t k = 0; k < PPG_AR_ORDER; k++) breathing->weights[k] += step * breathing->past[k];
    memmove(breathing->past + 1, breathing->past, (PPG_AR_ORDER - 1) * sizeof(float));
    breathing->past[0] = sample_s;
}

/* The squared gain of the prediction-error filter, whose inverse is the model's spectrum.
 * Goertzel's recurrence, for all bins abreast. */
static void error_gains(const ppg_ar_breathing *breathing, float *gains)
{
    float last[PPG_AR_BINS], before[PPG_AR_BINS] = {0};
    for (uint32_t bin = 0; bin < PPG_AR_BINS; bin++) last[bin] = -1;
    for (uint32_t k = 0; k < PPG_AR_ORDER; k++) {
        for (uint32_t bin = 0; bin < PPG_AR_BINS; bin++) {
            const float next =
                breathing->weights[k] + 2 * breathing->cosines[bin] * last[bin] - before[bin];
            before[bin] = last[bin];
            last[bin] = next;
        }
    }
    for (uint32_t bin = 0; bin < PPG_AR_BINS; bin++) {
        const float cosine = breathing->cosines[bin];
        const float real = last[bin] - cosine * before[bin];
        gains[bin] = real * real + (1 - cosine * cosine) * before[bin] * before[bin] + 1e-12f;
    }
}

static void track_peak(ppg_ar_breathing *breathing)
{
    float gains[PPG_AR_BINS];
    error_gains(breathing, gains);
    uint32_t peak = 0;
    for (uint32_t bin = 1; bin <= LAST_BIN; bin++) {
        const bool is_peak = gains[bin] < gains[bin - 1] && gains[bin] <= gains[bin + 1];
        if (is_peak && (!peak || gains[bin] < gains[peak])) peak = bin;
    }
    if (!peak) return;

    float band_power = 0, peak_power = 0;
    for (uint32_t bin = 1; bin <= LAST_BIN; bin++) {
        const float power = 1 / gains[bin];
        band_power += power;
        if (bin + PEAK_HALF_WIDTH >= peak && bin <= peak + PEAK_HALF_WIDTH) peak_power += power;
    }
    const float offset = ppg_parabola_peak(-gains[peak - 1], -gains[peak], -gains[peak + 1]);
    const float per_min = 60 * (BELOW_BAND_HZ + BIN_HZ * ((float)peak + offset));
    if (isnan(breathing->per_min)) breathing->per_min = per_min;
    breathing->per_min += peak_power / band_power * (per_min - breathing->per_min);
}

void ppg_ar_breathing_add(ppg_ar_breathing *breathing, float interval_s)
{
    if (breathing->last_interval_s == 0) {
        breathing->last_interval_s = interval_s;
        ppg_filter_settle(&breathing->high_pass, interval_s);
    }
    const float slope = (interval_s - breathing->last_interval_s) / interval_s;
    for (; breathing->until_sample_s < interval_s; breathing->until_sample_s += 1 / RATE_HZ) {
        const float sample_s = breathing->last_interval_s + slope * breathing->until_sample_s;
        const float sway_s = ppg_high_pass(&breathing->high_pass, sample_s);
        adapt(breathing, ppg_low_pass(&breathing->low_pass, sway_s));
        if (++breathing->samples >= SETTLING_SAMPLES &&
            breathing->samples % SAMPLES_PER_SPECTRUM == 0)
            track_peak(breathing);
    }
    breathing->until_sample_s -= interval_s;
    breathing->last_interval_s = interval_s;
}
