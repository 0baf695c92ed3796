/* The 5 s buffer of the model-based codecs: samples in at any rate, and the pulsatile component
 * out at one rate, so that the memory and the work for each buffer do not grow with the rate. */
#ifndef PPG_PULSE_BUFFER_H
#define PPG_PULSE_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PPG_BUFFER_S 5
#define PPG_PULSE_HZ 64

/* The pulsatile component is laid out as the past, in which the filters settle and the first
 * beat's foot may lie; the buffer; and a forecast, from which the backward filter starts. */
enum {
    PPG_PULSE_PAST = 3 * PPG_PULSE_HZ,
    PPG_PULSE_BUFFER = PPG_BUFFER_S * PPG_PULSE_HZ,
    PPG_PULSE_NOW = PPG_PULSE_PAST + PPG_PULSE_BUFFER,
    PPG_PULSE_LENGTH = PPG_PULSE_NOW + 2 * PPG_PULSE_HZ
};

/* 8 s at up to 100 Hz, and the interpolator's neighbours. */
#define PPG_KEPT_CAPACITY 808

typedef struct {
    float kept[PPG_KEPT_CAPACITY]; /* a ring of means of `group` samples each */
    uint32_t kept_next, kept_count;
    uint32_t group, group_count;
    float group_sum;
    float rate_hz;
    float offset; /* the first sample, taken off so that sums keep their precision */
    float latest; /* stands in for a lost sample */
    bool started;
    uint32_t lost; /* lost samples; the caller resets it */
} ppg_pulse_buffer;

void ppg_pulse_buffer_init(ppg_pulse_buffer *buffer, float rate_hz);
void ppg_pulse_buffer_add(ppg_pulse_buffer *buffer, const float *samples, size_t count);

/* Writes PPG_PULSE_LENGTH values: 0.5 to 8 Hz with no phase shift, the newest sample just before
 * PPG_PULSE_NOW. They are scaled to about 1, and the factor that undoes this is returned; 0 for a
 * flat line. */
float ppg_pulse_buffer_filter(const ppg_pulse_buffer *buffer, float *pulse);

#endif
