/* Beats, heart rate and breathing rate at rest, behind a motion gate (Renevey et al. 2018).
 * docs/methods/beats.md lists the departures from the paper. */
#include <math.h>

#include "ppg_ar_breathing.h"
#include "ppg_interval_log.h"

#define AVERAGED_INTERVALS 10
#define STILL_G 0.05f     /* RMS; below a turn of the wrist */
#define MOTION_TO_HZ 3.0f /* a wide-band accelerometer's noise alone can exceed that */

/* The variance of the acceleration's norm over each hop: its power without gravity. */
typedef struct {
    bool is_filtered, is_settled;
    ppg_filter low_pass;
    float first_g, sum_g, sum_squares, known;
    uint32_t hops;
    uint32_t moved; /* bit 0 is the latest hop */
} motion_gate;

typedef struct {
    ppg_coarse coarse;
    ppg_interval_log log;
    ppg_ar_breathing breathing;
    motion_gate gate;
    bool has_acc;
    bool moved_since_beat;
    ppg_queue queue;
    ppg_result slots[PPG_COARSE_MOST_BEATS];
    ppg_interval intervals[];
} beats;

static size_t state_size(const ppg_config *config)
{
    if (!ppg_coarse_can_work(config) || config->variant) return 0;
    return sizeof(beats) + ppg_interval_log_capacity(config) * sizeof(ppg_interval);
}

static void init(void *state, const ppg_config *config)
{
    beats *self = state;
    ppg_coarse_init(&self->coarse, config->rate_hz, false);
    ppg_interval_log_init(&self->log, config, self->intervals);
    ppg_ar_breathing_init(&self->breathing);
    self->gate = (motion_gate){.is_filtered = config->rate_hz > 2.5f * MOTION_TO_HZ};
    if (self->gate.is_filtered)
        ppg_filter_init(&self->gate.low_pass, MOTION_TO_HZ, config->rate_hz);
    self->has_acc = config->inputs & PPG_INPUT_ACC;
    self->moved_since_beat = false;
    ppg_queue_init(&self->queue, self->slots, PPG_COARSE_MOST_BEATS);
}

static void gate_add(motion_gate *gate, const float *acc_g, size_t count)
{
    for (const float *g = acc_g; g < acc_g + 3 * count; g += 3) {
        float norm_g = sqrtf(g[0] * g[0] + g[1] * g[1] + g[2] * g[2]);
        if (!isfinite(norm_g)) continue;
        if (!gate->is_settled) ppg_filter_settle(&gate->low_pass, norm_g);
        gate->is_settled = true;
        if (gate->is_filtered) norm_g = ppg_low_pass(&gate->low_pass, norm_g);
        if (gate->known++ == 0) gate->first_g = norm_g;
        gate->sum_g += norm_g - gate->first_g;
        gate->sum_squares += (norm_g - gate->first_g) * (norm_g - gate->first_g);
    }
}

static void gate_end_hop(motion_gate *gate)
{
    const float spread = gate->sum_squares * gate->known - gate->sum_g * gate->sum_g;
    const bool moved = spread > STILL_G * STILL_G * gate->known * gate->known;
    gate->moved = gate->moved << 1 | moved;
    gate->hops++;
    gate->sum_g = gate->sum_squares = gate->known = 0;
}

static bool moved_at(const beats *self, ppg_moment beat)
{
    const uint32_t hops_ago = self->gate.hops - 1 - beat.index / ppg_coarse_hop(&self->coarse);
    return self->has_acc && (self->gate.moved >> hops_ago & 1);
}

static void use_found_beats(beats *self)
{
    for (uint32_t i = 0; i < self->coarse.beat_count; i++) {
        const ppg_moment beat = self->coarse.beats[i];
        if (moved_at(self, beat)) {
            self->moved_since_beat = true;
            continue;
        }
        ppg_queue_put(&self->queue, PPG_BEAT, beat.index, beat.fraction);
        const uint32_t added = ppg_interval_log_add(&self->log, beat, !self->moved_since_beat);
        self->moved_since_beat = false;
        for (uint32_t k = self->log.count - added; k < self->log.count; k++) {
            ppg_ar_breathing_add(&self->breathing, self->intervals[k].length_s);
            self->intervals[k].breaths_per_min = self->breathing.per_min;
        }
    }
}

static bool window_is_due(const beats *self)
{
    return ppg_interval_log_is_due(&self->log, self->coarse.decided);
}

static size_t push(void *state, const ppg_block *block)
{
    beats *self = state;
    if (!block->count || !ppg_queue_is_empty(&self->queue) || window_is_due(self)) return 0;
    const size_t count = ppg_coarse_push(&self->coarse, block->ppg, block->count);
    if (self->has_acc) {
        gate_add(&self->gate, block->acc_g, count);
        if (self->coarse.pushed % ppg_coarse_hop(&self->coarse) == 0) gate_end_hop(&self->gate);
    }
    use_found_beats(self);
    return count;
}

static void finish(void *state)
{
    beats *self = state;
    gate_end_hop(&self->gate);
    ppg_coarse_finish(&self->coarse);
    use_found_beats(self);
}

/* The mean of every ten-beat heart rate that lies in the window. */
static float heart_rate_bpm(const ppg_interval *intervals, uint32_t count)
{
    if (!count) return NAN;
    const uint32_t run = count < AVERAGED_INTERVALS ? count : AVERAGED_INTERVALS;
    const uint32_t runs = count - run + 1;
    float sum_bpm = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t first_run = i < run ? 0 : i - run + 1, last_run = i < runs ? i : runs - 1;
        sum_bpm += (float)(last_run - first_run + 1) * 60 / intervals[i].length_s;
    }
    return sum_bpm / (float)(run * runs);
}

static float breaths_per_min(const ppg_interval *intervals, uint32_t count)
{
    float sum = 0, known = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (isnan(intervals[i].breaths_per_min)) continue;
        sum += intervals[i].breaths_per_min;
        known++;
    }
    return known > 0 ? sum / known : NAN;
}

static bool take(void *state, ppg_result *result)
{
    beats *self = state;
    if (ppg_queue_is_empty(&self->queue) && window_is_due(self)) {
        uint32_t count;
        const ppg_interval *intervals = ppg_interval_log_window(&self->log, &count);
        const uint32_t window = self->log.window;
        ppg_queue_put(&self->queue, PPG_HEART_RATE_BPM, window, heart_rate_bpm(intervals, count));
        ppg_queue_put(&self->queue, PPG_RESPIRATION_PER_MIN, window,
                      breaths_per_min(intervals, count));
        ppg_interval_log_next_window(&self->log);
    }
    return ppg_queue_take(&self->queue, result);
}

const ppg_method ppg_beats = {
    .name = "beats",
    .window_s = 60,
    .step_s = 30,
    .inputs = PPG_INPUT_ACC,
    .kinds = PPG_KIND_BIT(PPG_BEAT) | PPG_KIND_BIT(PPG_HEART_RATE_BPM) |
             PPG_KIND_BIT(PPG_RESPIRATION_PER_MIN),
    .state_size = state_size,
    .init = init,
    .push = push,
    .take = take,
    .finish = finish,
};
