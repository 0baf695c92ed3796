#include "ppg_motion_cancel.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "ppg_lines.h"

#define TAPS PPG_CANCEL_TAPS

/* One frame alone cannot tell a pulse from steps at nearly its rate; over this time the two drift
 * apart in phase, while the coupling of wrist and sensor stays much the same. */
#define MEMORY_S 6.0f
#define RIDGE_SHARE 0.03f
/* A still wrist trembles with each heartbeat, and that must not be used to cancel the pulse. */
#define STILL_G 0.02f
/* A fit that adds this much power, or a memory this much more violent than the frame, is stale. */
#define STALE_POWER_RATIO 1.5f
#define STALE_ACC_RATIO 1e5f

#define ENVELOPE_S 0.35f
/* Added to the envelope, in medians, so that a quiet moment gets a bounded weight. */
#define ENVELOPE_FLOOR 0.4f

/* Weighs each sample by the inverse of the power around it. */
static void weigh(const ppg_wrist *wrist, const uint8_t *usable, const float *samples,
                  float *weights, float *scratch)
{
    const uint32_t length = wrist->length;
    for (uint32_t at = 0; at < length; at++) weights[at] = samples[at] * samples[at];
    ppg_smooth(weights, length, ENVELOPE_S * wrist->rate_hz);
    uint32_t count = 0;
    for (uint32_t at = 0; at < length; at++)
        if (usable[at]) scratch[count++] = weights[at];
    const float usual = ppg_median(scratch, count) + FLT_MIN;
    for (uint32_t at = 0; at < length; at++)
        weights[at] = usable[at] ? usual / (weights[at] + ENVELOPE_FLOOR * usual) : 0;
}

static const float *regressor(const ppg_wrist *wrist, uint32_t tap)
{
    return ppg_wrist_axis(wrist, tap / PPG_CANCEL_LAGS) - tap % PPG_CANCEL_LAGS;
}

static uint32_t row_start(uint32_t row) { return row * (row + 1) / 2; }

static float mean_diagonal(const ppg_canceller *sums)
{
    float sum = 0;
    for (uint32_t tap = 0; tap < TAPS; tap++) sum += sums->acc_acc[row_start(tap) + tap];
    return sum / TAPS;
}

static void sum_frame(ppg_canceller *sums, const ppg_wrist *wrist, const float *light,
                      const float *weights, float *weighted)
{
    const uint32_t length = wrist->length;
    for (uint32_t row = 0; row < TAPS; row++) {
        const float *acc = regressor(wrist, row);
        for (uint32_t at = 0; at < length; at++) weighted[at] = weights[at] * acc[at];
        float *products = sums->acc_acc + row_start(row);
        for (uint32_t column = 0; column <= row; column++)
            products[column] = ppg_dot(weighted, regressor(wrist, column), length);
        sums->acc_light[row] = ppg_dot(weighted, light, length);
    }
    sums->weight = 0;
    for (uint32_t at = 0; at < length; at++) sums->weight += weights[at];
}

static void remember(ppg_canceller *memory, const ppg_canceller *frame, float kept)
{
    for (uint32_t at = 0; at < PPG_CANCEL_PAIRS; at++)
        memory->acc_acc[at] = kept * memory->acc_acc[at] + frame->acc_acc[at];
    for (uint32_t at = 0; at < TAPS; at++)
        memory->acc_light[at] = kept * memory->acc_light[at] + frame->acc_light[at];
    memory->weight = kept * memory->weight + frame->weight;
}

static float ridge(const ppg_canceller *sums)
{
    return RIDGE_SHARE * mean_diagonal(sums) + STILL_G * STILL_G * sums->weight + FLT_MIN;
}

/* Cholesky's method; the ridge keeps every pivot well above 0. */
static void solve(const ppg_canceller *sums, float *taps)
{
    float factor[PPG_CANCEL_PAIRS];
    const float added = ridge(sums);
    for (uint32_t row = 0; row < TAPS; row++) {
        const float *given = sums->acc_acc + row_start(row);
        float *own = factor + row_start(row);
        for (uint32_t column = 0; column < row; column++) {
            const float *other = factor + row_start(column);
            own[column] = (given[column] - ppg_dot(own, other, column)) / other[column];
        }
        own[row] = sqrtf(given[row] + added - ppg_dot(own, own, row));
        taps[row] = (sums->acc_light[row] - ppg_dot(own, taps, row)) / own[row];
    }
    for (uint32_t row = TAPS; row--;) {
        const float *own = factor + row_start(row);
        taps[row] /= own[row];
        for (uint32_t column = 0; column < row; column++) taps[column] -= own[column] * taps[row];
    }
}

static void subtract_fit(const ppg_canceller *sums, const ppg_wrist *wrist, const float *light,
                         float *clean)
{
    float taps[TAPS];
    solve(sums, taps);
    memcpy(clean, light, wrist->length * sizeof *clean);
    for (uint32_t tap = 0; tap < TAPS; tap++) {
        const float *acc = regressor(wrist, tap);
        for (uint32_t at = 0; at < wrist->length; at++) clean[at] -= taps[tap] * acc[at];
    }
}

static void regress(ppg_canceller *memory, const ppg_wrist *wrist, const float *light,
                    const float *weights, float elapsed_s, float *clean)
{
    ppg_canceller frame;
    sum_frame(&frame, wrist, light, weights, clean);
    remember(memory, &frame, expf(-elapsed_s / MEMORY_S));
    subtract_fit(memory, wrist, light, clean);

    const float before = ppg_dot(light, light, wrist->length);
    const float after = ppg_dot(clean, clean, wrist->length);
    if (after < STALE_POWER_RATIO * before && ridge(memory) < STALE_ACC_RATIO * ridge(&frame))
        return;
    *memory = frame;
    subtract_fit(memory, wrist, light, clean);
}

bool ppg_cancel_motion(ppg_canceller *canceller, const ppg_wrist *wrist, uint32_t light,
                       float elapsed_s, float *clean, float *scratch)
{
    if (!ppg_wrist_has_light(wrist, light)) return false;
    const uint32_t length = wrist->length;
    const uint8_t *usable = ppg_wrist_usable(wrist, light);
    /* One sample back, so that the regression also covers acceleration that is reported late. */
    const float *samples = ppg_wrist_light(wrist, light) - 1;
    float *weights = scratch;
    if (wrist->axes) {
        weigh(wrist, usable, samples, weights, scratch + length);
        regress(canceller, wrist, samples, weights, elapsed_s, clean);
    } else {
        memcpy(clean, samples, length * sizeof *clean);
    }
    if (!isfinite(ppg_dot(clean, clean, length))) return false;

    weigh(wrist, usable, clean, weights, scratch + length);
    for (uint32_t at = 0; at < length; at++) clean[at] *= weights[at];
    const float power = ppg_dot(clean, clean, length) / (float)length;
    if (!isnormal(power)) return false;
    const float scale = 1 / sqrtf(power);
    for (uint32_t at = 0; at < length; at++) clean[at] *= scale;
    return true;
}
