/* A method of your own, to copy: heart rate from the upward zero crossings of the filtered pulse.
 *
 *     ppg-rig analyse night.csv --core examples/crossings.c
 *     ppg-rig cost --core examples/crossings.c --rate 8
 */
#include <math.h>

#include "ppg_dsp.h"
#include "ppg_stream.h"

#define LOW_HZ 0.6f
#define HIGH_HZ 2.5f
#define LONGEST_WINDOW_S 60
#define KEPT_CROSSINGS 256u
/* Noise crosses zero too, but its intervals differ from one to the next by more than this. */
#define MOST_JITTER 0.2f

typedef struct {
    float rate_hz;
    ppg_windows windows;
    uint32_t window, sample;
    ppg_filter high_pass, low_pass;
    bool settled;
    float previous;
    uint32_t crossings;
    uint32_t crossed_at[KEPT_CROSSINGS];
    ppg_queue queue;
    ppg_result slot;
} counter;

static size_t state_size(const ppg_config *config)
{
    const bool suits = ppg_config_is_even(config) && config->rate_hz > 2 * HIGH_HZ &&
                       config->window_s <= LONGEST_WINDOW_S;
    return suits ? sizeof(counter) : 0;
}

static void init(void *state, const ppg_config *config)
{
    counter *self = state;
    *self = (counter){.rate_hz = config->rate_hz};
    ppg_windows_init(&self->windows, config);
    ppg_filter_init(&self->high_pass, LOW_HZ, config->rate_hz);
    ppg_filter_init(&self->low_pass, HIGH_HZ, config->rate_hz);
    ppg_queue_init(&self->queue, &self->slot, 1);
}

static void follow(counter *self, float sample)
{
    if (!self->settled) ppg_filter_settle(&self->high_pass, sample);
    self->settled = true;
    const float pulse = ppg_low_pass(&self->low_pass, ppg_high_pass(&self->high_pass, sample));
    if (self->previous < 0 && pulse >= 0)
        self->crossed_at[self->crossings++ % KEPT_CROSSINGS] = self->sample;
    self->previous = pulse;
}

static uint32_t crossing(const counter *self, uint32_t back)
{
    return self->crossed_at[(self->crossings - 1 - back) % KEPT_CROSSINGS];
}

static float heart_rate_bpm(const counter *self)
{
    const uint32_t start = ppg_window_start(&self->windows, self->window);
    uint32_t inside = 0;
    while (inside < self->crossings && inside < KEPT_CROSSINGS && crossing(self, inside) >= start)
        inside++;
    if (inside < 4) return NAN;

    float jitter = 0;
    for (uint32_t back = 2; back < inside; back++) {
        const float later = (float)(crossing(self, back - 2) - crossing(self, back - 1));
        jitter += fabsf(later - (float)(crossing(self, back - 1) - crossing(self, back)));
    }
    const float span = (float)(crossing(self, 0) - crossing(self, inside - 1));
    return jitter > MOST_JITTER * span ? NAN : 60 * self->rate_hz * (float)(inside - 1) / span;
}

static size_t push(void *state, const ppg_block *block)
{
    counter *self = state;
    const uint32_t window_end = ppg_window_end(&self->windows, self->window);
    size_t taken = 0;
    while (taken < block->count && ppg_queue_is_empty(&self->queue)) {
        const float sample = block->ppg[taken++];
        if (isfinite(sample)) follow(self, sample);
        if (++self->sample == window_end) {
            ppg_queue_put(&self->queue, PPG_HEART_RATE_BPM, self->window, heart_rate_bpm(self));
            self->window++;
        }
    }
    return taken;
}

static bool take(void *state, ppg_result *result)
{
    return ppg_queue_take(&((counter *)state)->queue, result);
}

const ppg_method crossings = {
    .name = "crossings",
    .window_s = 60,
    .step_s = 30,
    .kinds = PPG_KIND_BIT(PPG_HEART_RATE_BPM),
    .state_size = state_size,
    .init = init,
    .push = push,
    .take = take,
};
