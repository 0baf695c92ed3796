#include "ppg_pulse_buffer.h"

#include <math.h>
#include <string.h>

#include "ppg_dsp.h"

#define LOWEST_KEPT_HZ 50.0f
#define HIGH_PASS_HZ 0.5f
#define LOW_PASS_HZ 8.0f
/* Samples and swings outside this range would leave single precision on the way. */
#define LARGEST_SAMPLE 1e30f
#define SMALLEST_SWING 1e-30f
/* What is left, after each sample, of the step between the signal and its forecast. */
#define SEAM_KEPT 0.9f

void ppg_pulse_buffer_init(ppg_pulse_buffer *buffer, float rate_hz)
{
    memset(buffer, 0, sizeof *buffer);
    buffer->rate_hz = rate_hz;
    buffer->group = rate_hz < LOWEST_KEPT_HZ ? 1 : (uint32_t)(rate_hz / LOWEST_KEPT_HZ);
}

void ppg_pulse_buffer_add(ppg_pulse_buffer *buffer, const float *samples, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (fabsf(samples[i]) < LARGEST_SAMPLE) {
            if (!buffer->started) buffer->offset = samples[i];
            buffer->started = true;
            buffer->latest = samples[i] - buffer->offset;
        } else {
            buffer->lost++;
        }
        buffer->group_sum += buffer->latest;
        if (++buffer->group_count < buffer->group) continue;

        buffer->kept[buffer->kept_next] = buffer->group_sum / (float)buffer->group;
        if (++buffer->kept_next == PPG_KEPT_CAPACITY) buffer->kept_next = 0;
        if (buffer->kept_count < PPG_KEPT_CAPACITY) buffer->kept_count++;
        buffer->group_sum = 0;
        buffer->group_count = 0;
    }
}

/* Age 0 is the newest value. Beyond either end, the end's value holds. */
static float kept_at(const ppg_pulse_buffer *buffer, int age)
{
    if (age >= (int)buffer->kept_count) age = (int)buffer->kept_count - 1;
    if (age < 0) age = 0;
    const int index = (int)buffer->kept_next - 1 - age;
    return buffer->kept[index < 0 ? index + PPG_KEPT_CAPACITY : index];
}

/* A Catmull-Rom spline through the kept values. */
static float kept_between(const ppg_pulse_buffer *buffer, float age)
{
    const int whole = (int)age;
    const float part = age - (float)whole;
    const float from = kept_at(buffer, whole);
    const float before = kept_at(buffer, whole - 1) - from;
    const float to = kept_at(buffer, whole + 1) - from;
    const float after = kept_at(buffer, whole + 2) - from;
    const float square = 2 * before + 4 * to - after, cube = after - before - 3 * to;
    return from + 0.5f * part * (to - before + part * (square + part * cube));
}

/* Returns the largest distance from the first value, which it takes off. */
static float resample(const ppg_pulse_buffer *buffer, float *pulse)
{
    const float group = (float)buffer->group;
    const float step = buffer->rate_hz / group / PPG_PULSE_HZ;
    const float newest_age = ((float)buffer->group_count + 0.5f * (group + 1)) / group;
    float first = 0, swing = 0;
    for (int i = 0; i < PPG_PULSE_NOW; i++) {
        const float age = (float)(PPG_PULSE_NOW - i) * step - newest_age;
        const float value = kept_between(buffer, age > 0 ? age : 0);
        if (i == 0) first = value;
        pulse[i] = value - first;
        if (fabsf(pulse[i]) > swing) swing = fabsf(pulse[i]);
    }
    return swing;
}

static void band_pass(float *pulse, int first, int count, int direction)
{
    ppg_filter high, low;
    ppg_filter_init(&high, HIGH_PASS_HZ, PPG_PULSE_HZ);
    ppg_filter_init(&low, LOW_PASS_HZ, PPG_PULSE_HZ);
    for (int i = first; count > 0; count--, i += direction)
        pulse[i] = ppg_low_pass(&low, ppg_high_pass(&high, pulse[i]));
}

/* The sensor may not wait for later samples, and a backward filter started from nothing would bend
 * the last two beats. So the signal goes on as it did after the stretch most like its end. */
static void forecast(float *pulse)
{
    enum { MATCHED = 3 * PPG_PULSE_HZ / 4, SHORTEST_LAG = PPG_PULSE_HZ / 4 };
    enum { LONGEST_LAG = 3 * PPG_PULSE_HZ };
    int best_lag = SHORTEST_LAG;
    float least = INFINITY;
    for (int lag = SHORTEST_LAG; lag <= LONGEST_LAG; lag++) {
        float mismatch = 0;
        for (int i = PPG_PULSE_NOW - 1; i >= PPG_PULSE_NOW - MATCHED && mismatch < least; i--)
            mismatch += (pulse[i] - pulse[i - lag]) * (pulse[i] - pulse[i - lag]);
        if (mismatch < least) {
            least = mismatch;
            best_lag = lag;
        }
    }
    float seam = pulse[PPG_PULSE_NOW - 1] - pulse[PPG_PULSE_NOW - 1 - best_lag];
    for (int i = PPG_PULSE_NOW; i < PPG_PULSE_LENGTH; i++) {
        seam *= SEAM_KEPT;
        pulse[i] = pulse[i - best_lag] + seam;
    }
}

float ppg_pulse_buffer_filter(const ppg_pulse_buffer *buffer, float *pulse)
{
    const float swing = resample(buffer, pulse);
    if (swing < SMALLEST_SWING) return 0;
    const float gain = 1 / swing;
    for (int i = 0; i < PPG_PULSE_NOW; i++) pulse[i] *= gain;
    band_pass(pulse, 0, PPG_PULSE_NOW, 1);
    forecast(pulse);
    band_pass(pulse, PPG_PULSE_LENGTH - 1, PPG_PULSE_LENGTH, -1);
    return swing;
}
