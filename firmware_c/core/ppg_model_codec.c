/* The sensor module of Nabar's model-based monitoring (2011): the codecs `template` and `de`.
 * After each buffer it compares the pulse with the model that the receiver draws, and sends only
 * what no longer fits. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "ppg_codec.h"
#include "ppg_dsp.h"
#include "ppg_hrv.h"
#include "ppg_model_shapes.h"
#include "ppg_pulse_features.h"
#include "ppg_stream.h"

#define BUFFERS_PER_MINUTE (60 / PPG_BUFFER_S)
#define LF_HF_INTERVALS 128
#define LF_FROM_HZ 0.04f

typedef struct {
    float tolerances[PPG_FEATURES]; /* as natural logarithms: 0.04 is about 4 % */
    float correlation;              /* the least that a shape must reach */
    int variability_steps;
} thresholds;

static const thresholds levels[] = {[PPG_LEVEL_TIGHT] = {{0.04f, 0.025f, 0.04f}, 0.99f, 2},
                                    [PPG_LEVEL_MODERATE] = {{0.12f, 0.08f, 0.12f}, 0.98f, 3},
                                    [PPG_LEVEL_LOOSE] = {{0.26f, 0.17f, 0.26f}, 0.95f, 5}};

/* A buffer's weight in the recent features, and in the recent shape and spread. */
#define QUICK_WEIGHT 0.3f
#define SLOW_WEIGHT 0.15f
#define DRIFT_KEPT 0.7f
/* A smaller error is mostly the code's rounding, which an update would not mend. */
#define LEAST_ERROR_STEPS 0.75f
/* A feature costs two bytes alone, and one in a message that goes anyway. */
#define SHARE_TO_RIDE_ALONG 0.6f
/* Leaning towards the recent mean, by this share of the tolerance, makes a value last longer. */
#define SHARE_TO_LEAN 0.1f
/* An update holds the height's low byte only, which must leave no doubt of the rest. */
#define LONGEST_UPDATE_STEPS 96

typedef struct {
    ppg_pulse_buffer buffer;
    ppg_pulse_tracker tracker;
    ppg_windows windows;
    thresholds limits;
    bool whole_buffer;
    uint32_t filled; /* samples in the buffer so far */

    /* The recent pulse. */
    bool seen_pulse;
    float usual[PPG_FEATURES]; /* in steps */
    float usual_spread;
    float usual_shape[PPG_SHAPE_POINTS];
    float intervals_s[LF_HF_INTERVALS];
    size_t interval_count;

    /* The receiver's model. */
    bool state_due, drawing;
    ppg_model_codes codes;
    ppg_model_shapes shapes;
    float drift[PPG_FEATURES]; /* what is left of earlier buffers' errors, in steps */
    uint32_t variability_at;   /* the buffer at which it was last compared */

    float pulse[PPG_PULSE_LENGTH]; /* also the scratch for LF/HF, once a buffer is dealt with */
    ppg_outbox outbox;
} encoder;

static float tolerance_steps(const encoder *self, int feature)
{
    return self->limits.tolerances[feature] * ppg_feature_steps_per_octave(feature) / logf(2);
}

static bool hello_is_due(const encoder *self)
{
    return self->outbox.buffer - self->outbox.spoke_at >= BUFFERS_PER_MINUTE;
}

static void follow_pulse(encoder *self, const ppg_pulse_features *features, const float *steps,
                         bool afresh)
{
    const float quick = afresh ? 1 : QUICK_WEIGHT, slow = afresh ? 1 : SLOW_WEIGHT;
    for (int f = 0; f < PPG_FEATURES; f++) self->usual[f] += quick * (steps[f] - self->usual[f]);
    for (int point = 0; point < PPG_SHAPE_POINTS; point++)
        self->usual_shape[point] += slow * (features->shape[point] - self->usual_shape[point]);
    /* One artefact must not pass for an irregular heart. */
    if (features->spread >= 0) {
        const float most = afresh ? INFINITY : 2 * self->usual_spread + 0.01f;
        self->usual_spread += slow * (fminf(features->spread, most) - self->usual_spread);
    }
}

/* Keeps the latest LF_HF_INTERVALS. */
static void log_intervals(encoder *self, const float *intervals_s, size_t added)
{
    const size_t room = LF_HF_INTERVALS - added;
    const size_t kept = self->interval_count < room ? self->interval_count : room;
    memmove(self->intervals_s, self->intervals_s + self->interval_count - kept,
            kept * sizeof(float));
    memcpy(self->intervals_s + kept, intervals_s, added * sizeof(float));
    self->interval_count = kept + added;
}

/* 0 until enough beats in a row have been seen. */
static int measure_lf_hf(encoder *self)
{
    if (self->interval_count < LF_HF_INTERVALS) return 0;
    return ppg_lf_hf_code(ppg_lf_hf(self->intervals_s, LF_HF_INTERVALS, LF_FROM_HZ, self->pulse));
}

/* Once a minute, since both figures describe a minute or more. */
static void compare_variability(encoder *self)
{
    if (self->outbox.buffer - self->variability_at < BUFFERS_PER_MINUTE) return;
    self->variability_at = self->outbox.buffer;
    ppg_model_codes *codes = &self->codes;
    const int spread = ppg_spread_code(self->usual_spread), measured = measure_lf_hf(self);
    const int lf_hf = measured ? measured : codes->lf_hf;
    const bool first_lf_hf = lf_hf && !codes->lf_hf;
    const int steps = self->limits.variability_steps;
    if (first_lf_hf || abs(spread - codes->spread) >= steps || abs(lf_hf - codes->lf_hf) >= steps) {
        codes->spread = spread;
        codes->lf_hf = lf_hf;
        ppg_outbox_variability(&self->outbox, codes);
    }
}

static void adopt(encoder *self, int feature, float steps)
{
    self->codes.features[feature] = ppg_feature_code(feature, steps);
    self->drift[feature] = 0;
}

static void send_state(encoder *self, const float *steps)
{
    for (int f = 0; f < PPG_FEATURES; f++) adopt(self, f, steps[f]);
    self->codes.spread = ppg_spread_code(self->usual_spread);
    self->state_due = false;
    ppg_outbox_state(&self->outbox, &self->codes, self->shapes.current);
}

static float error_steps(const encoder *self, int feature, const float *steps)
{
    return steps[feature] - (float)self->codes.features[feature];
}

/* Errors add up from buffer to buffer and fade, so that a small lasting change is sent where a
 * passing one of the same size is not. Returns the sum as a share of the tolerance. */
static float add_error(encoder *self, int feature, float error)
{
    self->drift[feature] = DRIFT_KEPT * self->drift[feature] + error;
    if (fabsf(error) < LEAST_ERROR_STEPS) return 0;
    return fabsf(self->drift[feature]) / tolerance_steps(self, feature);
}

static void compare_features(encoder *self, const float *steps)
{
    float shares[PPG_FEATURES], worst = 0;
    for (int f = 0; f < PPG_FEATURES; f++) {
        shares[f] = add_error(self, f, error_steps(self, f, steps));
        worst = fmaxf(worst, shares[f]);
    }
    if (worst <= 1 && self->drawing && !hello_is_due(self)) return;

    int changed = 0;
    for (int f = 0; f < PPG_FEATURES; f++) {
        if (shares[f] < SHARE_TO_RIDE_ALONG) continue;
        const float lean = SHARE_TO_LEAN * tolerance_steps(self, f);
        adopt(self, f, steps[f] + ppg_clamp(self->usual[f] - steps[f], -lean, lean));
        changed |= 1 << f;
    }
    ppg_outbox_update(&self->outbox, &self->codes, changed);
}

static void report_no_pulse(encoder *self)
{
    if (self->drawing || self->outbox.buffer == 0 || hello_is_due(self))
        ppg_outbox_no_pulse(&self->outbox);
    self->drawing = false;
    self->interval_count = 0;
}

static uint32_t buffer_length(const encoder *self)
{
    return ppg_window_end(&self->windows, self->outbox.buffer) -
           ppg_window_start(&self->windows, self->outbox.buffer);
}

static void report_buffer(encoder *self)
{
    const bool was_inverted = self->tracker.inverted;
    const bool mostly_there = self->buffer.lost <= self->filled / 4;
    const float scale = mostly_there ? ppg_pulse_buffer_filter(&self->buffer, self->pulse) : 0;
    self->buffer.lost = 0;
    ppg_pulse_features features;
    if (!ppg_pulse_measure(&self->tracker, self->pulse, scale, &features)) {
        report_no_pulse(self);
        return;
    }

    const bool inverted = self->tracker.inverted;
    float steps[PPG_FEATURES] = {[PPG_FEATURE_HEIGHT] = features.height,
                                 [PPG_FEATURE_INTERVAL] = features.interval_s,
                                 [PPG_FEATURE_SYSTOLE] = features.systole_s};
    for (int f = 0; f < PPG_FEATURES; f++) steps[f] = ppg_feature_steps(f, steps[f]);
    follow_pulse(self, &features, steps, !self->seen_pulse || inverted != was_inverted);
    log_intervals(self, features.new_intervals_s, features.new_interval_count);
    self->seen_pulse = true;

    const bool is_new_shape =
        ppg_model_shapes_follow(&self->shapes, self->usual_shape, inverted, &self->outbox);
    if (is_new_shape && self->whole_buffer && self->filled == buffer_length(self))
        ppg_outbox_samples(&self->outbox, self->pulse + PPG_PULSE_PAST, scale);

    const float height_error = error_steps(self, PPG_FEATURE_HEIGHT, steps);
    if (self->state_due || fabsf(height_error) > LONGEST_UPDATE_STEPS)
        send_state(self, steps);
    else
        compare_features(self, steps);
    self->drawing = true;
    compare_variability(self);
}

static size_t state_size(const ppg_codec_config *config)
{
    return ppg_codec_config_is_sane(config) ? sizeof(encoder) : 0;
}

static void init_template(void *state, const ppg_codec_config *config)
{
    encoder *self = state;
    memset(self, 0, sizeof *self);
    const ppg_config buffers = {
        .rate_hz = config->rate_hz, .window_s = PPG_BUFFER_S, .step_s = PPG_BUFFER_S};
    ppg_windows_init(&self->windows, &buffers);
    ppg_pulse_buffer_init(&self->buffer, config->rate_hz);
    ppg_pulse_tracker_init(&self->tracker, config->rate_hz);
    self->limits = levels[config->level];
    self->shapes.least_fit = self->limits.correlation;
    self->whole_buffer = config->whole_buffer != 0;
    self->state_due = true;
}

static void init_de(void *state, const ppg_codec_config *config)
{
    init_template(state, config);
    ((encoder *)state)->shapes.is_de = true;
}

static size_t push(void *state, const float *samples, size_t count)
{
    encoder *self = state;
    if (self->outbox.used) return 0;
    const uint32_t length = buffer_length(self);
    if (count > length - self->filled) count = length - self->filled;
    ppg_pulse_buffer_add(&self->buffer, samples, count);
    self->filled += (uint32_t)count;
    if (self->filled == length) {
        report_buffer(self);
        self->filled = 0;
        self->outbox.buffer++;
    }
    return count;
}

static size_t take(void *state, uint8_t *message)
{
    return ppg_outbox_take(&((encoder *)state)->outbox, message);
}

static void receive(void *state, const uint8_t *message, size_t size)
{
    encoder *self = state;
    if (ppg_is_state_request(message, size)) self->state_due = true;
    ppg_model_shapes_receive(&self->shapes, message, size);
}

/* A last part of more than half a buffer is judged with the seconds before it. */
static void finish(void *state)
{
    encoder *self = state;
    if (self->outbox.used) return;
    if (self->filled > buffer_length(self) / 2) report_buffer(self);
    ppg_outbox_end(&self->outbox, self->filled);
}

const ppg_codec ppg_template = {
    .name = "template",
    .id = 0,
    .model_based = true,
    .state_size = state_size,
    .init = init_template,
    .push = push,
    .take = take,
    .receive = receive,
    .finish = finish,
};

const ppg_codec ppg_de = {
    .name = "de",
    .id = 1,
    .model_based = true,
    .state_size = state_size,
    .init = init_de,
    .push = push,
    .take = take,
    .receive = receive,
    .finish = finish,
};
