/* Heart rate, breathing rate and sympathetic-band power from a Welch spectrum (Wolling and
 * Van Laerhoven 2018). This file keeps a window's samples; ppg_spectral_bands.c reads their
 * spectrum. docs/methods/spectral.md lists the departures from the paper. */
#include <math.h>
#include <string.h>

#include "ppg_spectral_bands.h"
#include "ppg_stream.h"

#define SEGMENT_S 60.0f
#define SHORTEST_WINDOW_S 4.0f
#define LOWEST_RATE_HZ 1.9f
#define HIGHEST_RATE_HZ 1e5f
/* Faster input is averaged down to no less than this, which still holds the whole heart band. */
#define LOWEST_AVERAGED_RATE_HZ 7.5f
/* A short window is padded until its bins are no wider than this. */
#define WIDEST_BIN_HZ (1.0f / 32)

#define MOST_STUCK_SHARE 0.4f
#define STUCK_PROBE_STRIDE 13
#define GAP_LEVEL_SAMPLES 16

typedef struct {
    ppg_windows windows;
    ppg_spectral_grid grid;

    uint32_t group_size; /* input samples that are averaged into one */
    uint32_t group_seen, group_lost;
    float group_sum;

    uint32_t window;
    uint32_t past_group; /* input samples from the end of the last whole group to the window's */
    uint32_t to_skip;    /* input samples before the window starts */
    uint32_t length;     /* averaged samples in a window */
    uint32_t held;
    uint32_t spent; /* averaged samples in front of the held ones, dropped when more arrive */

    ppg_queue queue;
    ppg_result slots[3];
    float samples[]; /* `length` of them, then the spectrum's work space */
} spectral;

static bool plan(spectral *self, const ppg_config *config)
{
    if (!ppg_config_is_even(config) || config->variant || config->window_s < SHORTEST_WINDOW_S ||
        config->rate_hz < LOWEST_RATE_HZ || config->rate_hz > HIGHEST_RATE_HZ)
        return false;
    const uint32_t group_size = (uint32_t)(config->rate_hz / LOWEST_AVERAGED_RATE_HZ);
    self->group_size = group_size ? group_size : 1;
    ppg_windows_init(&self->windows, config);
    const uint32_t first_end = ppg_window_end(&self->windows, 0);
    self->length = first_end / self->group_size;
    self->past_group = first_end % self->group_size;

    const float rate_hz = config->rate_hz / (float)self->group_size;
    /* Rounded down, so that 90 s holds two segments at any rate. */
    const uint32_t whole_segment = (uint32_t)(rate_hz * SEGMENT_S);
    const uint32_t segment = (whole_segment < self->length ? whole_segment : self->length) / 2 * 2;
    const uint32_t least_size = (uint32_t)(rate_hz / WIDEST_BIN_HZ);
    if (!ppg_welch_plan(&self->grid.welch, self->length, segment, least_size)) return false;
    self->grid.bins_per_hz = (float)self->grid.welch.size / rate_hz;
    return true;
}

static size_t state_size(const ppg_config *config)
{
    spectral self;
    if (!plan(&self, config)) return 0;
    return sizeof self + sizeof(float) * (self.length + ppg_welch_work_size(&self.grid.welch));
}

static void init(void *state, const ppg_config *config)
{
    spectral *self = state;
    plan(self, config);
    self->group_seen = self->group_lost = 0;
    self->window = self->to_skip = self->held = self->spent = 0;
    self->group_sum = 0;
    ppg_queue_init(&self->queue, self->slots, sizeof self->slots / sizeof self->slots[0]);
}

/* A Cortex-M moves a structure several words to an instruction, which memcpy does not. */
static void copy_samples(float *to, const float *from, size_t count)
{
    typedef struct {
        float samples[8];
    } eight;
    for (size_t left = count / 8; left; left--, to += 8, from += 8)
        *(eight *)to = *(const eight *)from;
    for (size_t left = count % 8; left; left--) *to++ = *from++;
}

/* Adds to the open group. Only a sum that is not finite makes it look at each sample. */
static inline float add_to_group(spectral *self, float sum, const float *input, const float *end)
{
    float quick_sum = sum;
    for (const float *at = input; at < end; at++) quick_sum += *at;
    if (isfinite(quick_sum)) return quick_sum;
    for (; input < end; input++) {
        if (isfinite(*input))
            sum += *input;
        else
            self->group_lost++;
    }
    return sum;
}

/* A group whose samples are all lost comes out as 0 / 0, which is NaN. */
static void average_groups(spectral *self, const float *input, size_t count)
{
    const uint32_t group_size = self->group_size;
    float sum = self->group_sum, *output = self->samples + self->held;
    uint32_t missing = group_size - self->group_seen;
    for (; count >= missing; count -= missing, input += missing, missing = group_size) {
        sum = add_to_group(self, sum, input, input + missing);
        *output++ = sum / (float)(group_size - self->group_lost);
        self->group_lost = 0;
        sum = 0;
    }
    self->group_sum = add_to_group(self, sum, input, input + count);
    self->group_seen = group_size - missing + (uint32_t)count;
    self->held = (uint32_t)(output - self->samples);
}

static size_t push(void *state, const ppg_block *block)
{
    spectral *self = state;
    if (self->to_skip) {
        const size_t skipped = block->count < self->to_skip ? block->count : self->to_skip;
        self->to_skip -= (uint32_t)skipped;
        return skipped;
    }
    if (self->spent) {
        memmove(self->samples, self->samples + self->spent, self->held * sizeof(float));
        self->spent = 0;
    }
    const size_t room = (self->length - self->held) * self->group_size - self->group_seen;
    const size_t count = block->count < room ? block->count : room;
    if (self->group_size > 1) {
        average_groups(self, block->ppg, count);
    } else {
        copy_samples(self->samples + self->held, block->ppg, count);
        self->held += (uint32_t)count;
    }
    return count;
}

static float mean_of_finite(const float *samples, uint32_t count)
{
    float sum = 0, found = 0;
    for (uint32_t at = 0; at < count; at++) {
        if (!isfinite(samples[at])) continue;
        sum += samples[at];
        found++;
    }
    return sum / found;
}

/* Each gap gets the mean level just before it, or after it if it opens the window. */
static void fill_gaps(float *samples, uint32_t count)
{
    for (uint32_t start = 0; start < count; start++) {
        if (isfinite(samples[start])) continue;
        uint32_t end = start;
        while (end < count && !isfinite(samples[end])) end++;
        const uint32_t beside = start ? start : count - end;
        const uint32_t used = beside < GAP_LEVEL_SAMPLES ? beside : GAP_LEVEL_SAMPLES;
        const float level = mean_of_finite(samples + (start ? start - used : end), used);
        while (start < end) samples[start++] = level;
    }
}

static float repeated_share(const float *samples, uint32_t count, uint32_t stride)
{
    uint32_t repeats = 0;
    for (const float *at = samples + 1; at < samples + count; at += stride)
        repeats += at[0] == at[-1];
    return (float)(repeats * stride) / (float)count;
}

/* Flat, clipped and lost stretches all repeat one value. A probe spares most windows the count. */
static bool is_stuck(const float *samples, uint32_t count)
{
    return repeated_share(samples, count, STUCK_PROBE_STRIDE) > MOST_STUCK_SHARE / 4 &&
           repeated_share(samples, count, 1) > MOST_STUCK_SHARE;
}

static void estimate(spectral *self)
{
    float *power = self->samples + self->length;
    bool usable = ppg_welch_spectrum(&self->grid.welch, self->samples, power);
    if (!usable) {
        fill_gaps(self->samples, self->length);
        usable = ppg_welch_spectrum(&self->grid.welch, self->samples, power);
    }
    usable = usable && !is_stuck(self->samples, self->length);
    const float pulse_hz = usable ? ppg_spectral_heart_hz(&self->grid, power) : NAN;
    const bool has_pulse = !isnan(pulse_hz);
    ppg_queue_put(&self->queue, PPG_HEART_RATE_BPM, self->window, 60 * pulse_hz);
    ppg_queue_put(&self->queue, PPG_RESPIRATION_PER_MIN, self->window,
                  has_pulse ? 60 * ppg_spectral_breath_hz(&self->grid, power, pulse_hz) : NAN);
    ppg_queue_put(&self->queue, PPG_SYMPATHETIC_POWER, self->window,
                  has_pulse ? ppg_spectral_sympathetic_power(&self->grid, power) : NAN);
}

static void move_to_next_window(spectral *self)
{
    const uint32_t end = ppg_window_end(&self->windows, self->window);
    const uint32_t ahead = ppg_window_end(&self->windows, ++self->window) - end + self->past_group;
    const uint32_t groups = ahead / self->group_size;
    self->past_group = ahead % self->group_size;
    if (groups < self->length) {
        self->held = self->length - groups;
        self->spent = groups;
    } else {
        self->held = 0;
        self->to_skip = (groups - self->length) * self->group_size;
    }
}

static bool take(void *state, ppg_result *result)
{
    spectral *self = state;
    if (ppg_queue_is_empty(&self->queue)) {
        if (self->held < self->length) return false;
        estimate(self);
        move_to_next_window(self);
    }
    return ppg_queue_take(&self->queue, result);
}

const ppg_method ppg_spectral = {
    .name = "spectral",
    .window_s = SEGMENT_S,
    .step_s = SEGMENT_S / 2,
    .kinds = PPG_KIND_BIT(PPG_HEART_RATE_BPM) | PPG_KIND_BIT(PPG_RESPIRATION_PER_MIN) |
             PPG_KIND_BIT(PPG_SYMPATHETIC_POWER),
    .state_size = state_size,
    .init = init,
    .push = push,
    .take = take,
    .finish = NULL,
};
