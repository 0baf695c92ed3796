/* The method `sparse`: heart rate straight from samples at random times. This file keeps a
 * window's samples; ppg_sparse_rate.c finds the rate in them. */
#include <math.h>
#include <string.h>

#include "ppg_dsp.h"
#include "ppg_sparse_rate.h"
#include "ppg_stream.h"

/* Samples within one slot are averaged, which bounds memory and time at any rate. */
#define SLOTS_PER_S PPG_UNEVEN_GRID_HZ
/* How far a resting heart rate moves: its variance grows by this squared in a minute. */
#define SPREAD_BPM 3.0f
/* Trust in the last answer falls to 1 / e in this time without a new one. */
#define TRUST_LASTS_S 60.0f

typedef struct {
    ppg_config config;
    ppg_windows windows;
    ppg_queue queue;
    ppg_result result;

    uint32_t window;               /* the next to be answered */
    uint32_t start_tick, end_tick; /* its edges */
    uint32_t last_tick;
    uint32_t untimed_tick; /* the next sample's, if blocks bring none */
    bool has_ended;
    uint32_t ends_by_tick; /* once the stream has ended, the latest that it can have done so */

    float slot_used;       /* the share of the open slot's time that has passed */
    uint32_t slot_samples; /* 0 if no slot is open */

    ppg_sparse_answer known; /* the last answer that was not NaN */
    float known_age_s;

    size_t count, capacity;
    float *time_s; /* from the window's start */
    float *value, *work, *scratch;
} sparse;

static size_t capacity_for(const ppg_config *config)
{
    return (size_t)(config->window_s * SLOTS_PER_S) + 3;
}

static size_t state_size(const ppg_config *config)
{
    if (!ppg_config_is_sane(config) || config->variant) return 0;
    const size_t fft_size = ppg_sparse_fft_size(config->window_s);
    return fft_size ? sizeof(sparse) + (3 * capacity_for(config) + fft_size) * sizeof(float) : 0;
}

static void init(void *state, const ppg_config *config)
{
    sparse *self = state;
    *self = (sparse){.config = *config, .capacity = capacity_for(config)};
    ppg_windows_init(&self->windows, config);
    self->end_tick = ppg_window_end(&self->windows, 0);
    ppg_queue_init(&self->queue, &self->result, 1);
    self->time_s = (float *)(self + 1);
    self->value = self->time_s + self->capacity;
    self->work = self->value + self->capacity;
    self->scratch = self->work + self->capacity;
}

/* Ticks wrap, so they are only ever compared through their difference. */
static bool is_before(uint32_t tick, uint32_t other) { return tick - other > UINT32_MAX / 2; }

static ppg_sparse_prior prior_of(const sparse *self)
{
    /* However close the windows lie, an answer is no surer than this. */
    const float minutes = ppg_clamp(self->known_age_s / 60, 0.5f, INFINITY);
    const float unanswered_s = ppg_clamp(self->known_age_s - self->config.window_s, 0, 1e3f);
    return (ppg_sparse_prior){self->known.hz, SPREAD_BPM / 60 * sqrtf(minutes),
                              self->known.trust * expf(-unanswered_s / TRUST_LASTS_S)};
}

static void drop_before(sparse *self, float start_s)
{
    size_t old = 0;
    while (old < self->count && self->time_s[old] < start_s) old++;
    self->count -= old;
    for (size_t i = 0; i < self->count; i++) {
        self->time_s[i] = self->time_s[i + old] - start_s;
        self->value[i] = self->value[i + old];
    }
    if (self->count == 0) self->slot_samples = 0;
}

static void answer_window(sparse *self)
{
    memcpy(self->work, self->value, self->count * sizeof(float));
    ppg_uneven samples = {self->time_s, self->work, self->count};
    const ppg_sparse_answer answer =
        ppg_sparse_rate(&samples, self->config.window_s, prior_of(self), self->scratch);
    ppg_queue_put(&self->queue, PPG_HEART_RATE_BPM, self->window, 60 * answer.hz);
    if (!isnan(answer.hz)) {
        self->known = answer;
        self->known_age_s = 0;
    }
    self->known_age_s += self->config.step_s;

    const uint32_t old_start_tick = self->start_tick;
    self->start_tick = ppg_window_start(&self->windows, ++self->window);
    self->end_tick = ppg_window_end(&self->windows, self->window);
    drop_before(self, (float)(self->start_tick - old_start_tick) / self->config.rate_hz);
}

static void store(sparse *self, float time_s, float value)
{
    if (self->slot_samples == 0) {
        if (self->count == self->capacity) return;
        self->time_s[self->count] = time_s;
        self->value[self->count++] = value;
        self->slot_samples = 1;
        return;
    }
    const size_t open = self->count - 1;
    const float share = 1 / (float)++self->slot_samples;
    self->time_s[open] += share * (time_s - self->time_s[open]);
    self->value[open] += share * value - share * self->value[open];
}

static void take_in(sparse *self, uint32_t tick, float value)
{
    const uint32_t gap = tick - self->last_tick;
    self->last_tick = tick;
    self->slot_used += (float)gap * SLOTS_PER_S / self->config.rate_hz;
    if (self->slot_used >= 1) {
        self->slot_used -= floorf(self->slot_used);
        self->slot_samples = 0;
    }
    if (isfinite(value) && !is_before(tick, self->start_tick))
        store(self, (float)(tick - self->start_tick) / self->config.rate_hz, value);
}

static size_t push(void *state, const ppg_block *block)
{
    sparse *self = state;
    const bool timed = (self->config.inputs & PPG_INPUT_TICKS) && block->tick;
    size_t used = 0;
    while (used < block->count && ppg_queue_is_empty(&self->queue)) {
        const uint32_t tick = timed ? block->tick[used] : self->untimed_tick;
        if (!is_before(tick, self->last_tick)) {
            if (!is_before(tick, self->end_tick)) {
                answer_window(self);
                break;
            }
            take_in(self, tick, block->ppg[used]);
        }
        used++;
        self->untimed_tick++;
        /* No later sample can belong to this window, so there is no need to wait for one. */
        if (!timed && self->untimed_tick == self->end_tick) answer_window(self);
    }
    return used;
}

static bool take(void *state, ppg_result *result)
{
    sparse *self = state;
    const bool is_due = self->has_ended && !is_before(self->ends_by_tick, self->end_tick);
    if (is_due && ppg_queue_is_empty(&self->queue)) answer_window(self);
    return ppg_queue_take(&self->queue, result);
}

/* The stream ended somewhere before the next sample was due. Random gaps vary, so allow for three
 * times the longest of late. */
static void finish(void *state)
{
    sparse *self = state;
    float longest_s = 0;
    for (size_t i = 1; i < self->count; i++) {
        const float gap_s = self->time_s[i] - self->time_s[i - 1];
        longest_s = gap_s > longest_s ? gap_s : longest_s;
    }
    const float silence_s = ppg_clamp(3 * longest_s, 0, self->config.window_s / 3);
    self->ends_by_tick = self->last_tick + 1 + (uint32_t)(silence_s * self->config.rate_hz);
    self->has_ended = self->config.inputs & PPG_INPUT_TICKS;
}

const ppg_method ppg_sparse = {
    .name = "sparse",
    .window_s = 60,
    .step_s = 30,
    .inputs = PPG_INPUT_TICKS,
    .kinds = PPG_KIND_BIT(PPG_HEART_RATE_BPM),
    .state_size = state_size,
    .init = init,
    .push = push,
    .take = take,
    .finish = finish,
};
