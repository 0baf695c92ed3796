/* The sensor module of Nabar's model-based monitoring (2011): the codecs `template` and `de`.
 * After each buffer it compares the pulse with the model that the receiver draws, and sends only
 * what no longer fits. docs/stream-format.md defines the messages. */
#include <math.h>
#include <string.h>

#include "ppg_codec.h"
#include "ppg_dsp.h"
#include "ppg_hrv.h"
#include "ppg_pulse_features.h"
#include "ppg_stream.h"

/* A message's upper four bits. Kinds 0 to 7 have a bit for each feature that follows. */
enum {
    HELLO = 0,
    VARIABILITY = 8,
    NO_PULSE = 9,
    STATE = 10,
    MEAN_PULSE = 11,
    SELECT = 12,
    SAMPLES = 13,
    END = 14,
    FROM_RECEIVER = 15
};
#define STATE_REQUEST (FROM_RECEIVER << 4 | 8)

enum { HEIGHT, INTERVAL, SYSTOLE, FEATURES };
enum {
    BUFFERS_PER_MINUTE = 60 / PPG_BUFFER_S,
    TEMPLATES = 8,
    LF_HF_INTERVALS = 128,
    HEIGHT_BIAS = 4096,
    SAMPLES_PER_MESSAGE = PPG_PULSE_BUFFER / 2,
    SAMPLES_BYTES = 3 + SAMPLES_PER_MESSAGE,
    /* One buffer causes at most two of samples and four short ones, and the end may follow. */
    OUTBOX_BYTES = 2 * (1 + SAMPLES_BYTES) + 48
};

/* Features are sent as logarithms, so that a threshold is a share of the value. */
static const struct {
    float at_zero, steps_per_octave;
    int lowest, highest;
} scales[FEATURES] = {[HEIGHT] = {1, 32, -HEIGHT_BIAS, HEIGHT_BIAS - 1},
                      [INTERVAL] = {0.2f, 64, 0, 255},
                      [SYSTOLE] = {0.04f, 64, 0, 255}};

typedef struct {
    float tolerances[FEATURES]; /* as natural logarithms: 0.04 is about 4 % */
    float correlation;          /* the least that a shape must reach */
    int variability_steps;
} thresholds;

static const thresholds levels[] = {[PPG_LEVEL_TIGHT] = {{0.04f, 0.025f, 0.04f}, 0.99f, 2},
                                    [PPG_LEVEL_MODERATE] = {{0.12f, 0.08f, 0.12f}, 0.98f, 3},
                                    [PPG_LEVEL_LOOSE] = {{0.26f, 0.17f, 0.26f}, 0.95f, 5}};

#define DRIFT_KEPT 0.7f
/* A feature costs two bytes alone, and one in a message that goes anyway. */
#define SHARE_TO_RIDE_ALONG 0.6f

typedef struct {
    float sent[PPG_SHAPE_POINTS];  /* the mean pulse that it was learnt from */
    float model[PPG_SHAPE_POINTS]; /* what the receiver made of that */
    uint32_t last_used;            /* the buffer's number, plus 1; 0 for an empty slot */
    bool inverted, confirmed;
} shape_slot;

typedef struct {
    ppg_pulse_buffer buffer;
    ppg_pulse_tracker tracker;
    ppg_windows windows;
    thresholds limits;
    bool is_de, whole_buffer;
    uint32_t number; /* of the buffer being filled */
    uint32_t filled;

    /* The recent pulse. */
    bool seen_pulse;
    float usual[FEATURES]; /* in steps */
    float usual_spread;
    float usual_shape[PPG_SHAPE_POINTS];
    float intervals_s[LF_HF_INTERVALS];
    size_t interval_count;

    /* The receiver's model. */
    bool state_due, drawing;
    int codes[FEATURES];
    float drift[FEATURES]; /* what is left of earlier buffers' errors, in steps */
    int spread_code, lf_hf_code;
    shape_slot shapes[TEMPLATES];
    int shape;
    uint32_t spoke_at, variability_at, resend_at, resend_wait;

    float pulse[PPG_PULSE_LENGTH]; /* also the scratch for LF/HF, once a buffer is dealt with */
    uint8_t outbox[OUTBOX_BYTES];  /* each message after a byte with its size */
    size_t outbox_used, outbox_next;
} encoder;

/* Returns where the caller is to write the `size` bytes that follow the first. */
static uint8_t *send(encoder *self, int kind, size_t size)
{
    uint8_t *entry = self->outbox + self->outbox_used;
    self->outbox_used += 2 + size;
    self->spoke_at = self->number;
    entry[0] = (uint8_t)(1 + size);
    entry[1] = (uint8_t)((uint32_t)kind << 4 | (self->number & 15));
    return entry + 2;
}

static void put_16(uint8_t *bytes, int value)
{
    bytes[0] = (uint8_t)(value >> 8);
    bytes[1] = (uint8_t)value;
}

static int nearest(float value, int lowest, int highest)
{
    return (int)floorf(ppg_clamp(value, (float)lowest, (float)highest) + 0.5f);
}

static float in_steps(int feature, float value)
{
    const float steps = scales[feature].steps_per_octave * log2f(value / scales[feature].at_zero);
    return ppg_clamp(steps, (float)scales[feature].lowest, (float)scales[feature].highest);
}

static float tolerance_steps(const encoder *self, int feature)
{
    return self->limits.tolerances[feature] * scales[feature].steps_per_octave / logf(2);
}

static bool hello_is_due(const encoder *self)
{
    return self->number - self->spoke_at >= BUFFERS_PER_MINUTE;
}

/* The paper's raw update: the buffer itself, in two halves of 8-bit samples. */
static void send_samples(encoder *self, float scale)
{
    for (int half = 0; half < 2; half++) {
        const float *samples = self->pulse + PPG_PULSE_PAST + half * SAMPLES_PER_MESSAGE;
        float largest = 1e-6f;
        for (int i = 0; i < SAMPLES_PER_MESSAGE; i++) largest = fmaxf(largest, fabsf(samples[i]));
        const int code = (int)ceilf(in_steps(HEIGHT, largest * scale));
        const float gain = 127 * scale / exp2f((float)code / scales[HEIGHT].steps_per_octave);

        uint8_t *bytes = send(self, SAMPLES, SAMPLES_BYTES - 1);
        put_16(bytes, half << 13 | (code + HEIGHT_BIAS));
        for (int i = 0; i < SAMPLES_PER_MESSAGE; i++)
            bytes[2 + i] = (uint8_t)nearest(gain * samples[i], -127, 127);
    }
}

static void send_mean_pulse(encoder *self)
{
    const shape_slot *slot = &self->shapes[self->shape];
    uint8_t *bytes = send(self, MEAN_PULSE, 1 + PPG_SHAPE_BYTES);
    bytes[0] = (uint8_t)(slot->inverted << 3 | self->shape);
    ppg_shape_pack(slot->sent, bytes + 1);
    self->resend_at = self->number + self->resend_wait;
}

/* A pulse that DE-PPG fits badly would be fitted no better if sent again, so `sent` counts too. */
static float fit_of(const encoder *self, const shape_slot *slot)
{
    if (!slot->last_used || slot->inverted != self->tracker.inverted) return -1;
    return fmaxf(ppg_correlation(self->usual_shape, slot->model, PPG_SHAPE_POINTS),
                 ppg_correlation(self->usual_shape, slot->sent, PPG_SHAPE_POINTS));
}

static bool select_template(encoder *self)
{
    int best = -1;
    float best_fit = self->limits.correlation;
    for (int k = 0; k < TEMPLATES; k++) {
        const float fit = self->shapes[k].confirmed ? fit_of(self, &self->shapes[k]) : -1;
        if (fit >= best_fit) {
            best = k;
            best_fit = fit;
        }
    }
    if (best < 0) return false;
    self->shape = best;
    *send(self, SELECT, 1) = (uint8_t)best;
    return true;
}

/* Into the slot that has gone unused the longest. */
static void send_new_shape(encoder *self)
{
    for (int k = 0; k < TEMPLATES; k++)
        if (self->shapes[k].last_used < self->shapes[self->shape].last_used) self->shape = k;
    shape_slot *slot = &self->shapes[self->shape];
    memcpy(slot->sent, self->usual_shape, sizeof slot->sent);
    memcpy(slot->model, self->usual_shape, sizeof slot->model);
    slot->inverted = self->tracker.inverted;
    slot->confirmed = false;
    self->resend_wait = 1;
    send_mean_pulse(self);
}

static void compare_shape(encoder *self, float scale)
{
    const shape_slot *current = &self->shapes[self->shape];
    if (fit_of(self, current) < self->limits.correlation) {
        /* DE-PPG keeps one ModelPulse, and so has nothing to select from. */
        if (self->is_de || !select_template(self)) {
            send_new_shape(self);
            if (self->whole_buffer && self->filled == 0) send_samples(self, scale);
        }
    } else if (!current->confirmed && self->number >= self->resend_at) {
        /* The pulse or its answer was lost. Backing off spares a sensor that nobody answers. */
        self->resend_wait *= 2;
        send_mean_pulse(self);
    }
    self->shapes[self->shape].last_used = self->number + 1;
}

static void follow_pulse(encoder *self, const ppg_pulse_features *features, const float *steps,
                         bool afresh)
{
    const float quick = afresh ? 1 : 0.3f, slow = afresh ? 1 : 0.15f;
    for (int f = 0; f < FEATURES; f++) self->usual[f] += quick * (steps[f] - self->usual[f]);
    for (int point = 0; point < PPG_SHAPE_POINTS; point++)
        self->usual_shape[point] += slow * (features->shape[point] - self->usual_shape[point]);
    /* One artefact must not pass for an irregular heart. */
    if (features->spread >= 0) {
        const float most = afresh ? INFINITY : 2 * self->usual_spread + 0.01f;
        self->usual_spread += slow * (fminf(features->spread, most) - self->usual_spread);
    }

    const size_t added = features->new_interval_count;
    const size_t kept = self->interval_count + added > LF_HF_INTERVALS ? LF_HF_INTERVALS - added
                                                                       : self->interval_count;
    memmove(self->intervals_s, self->intervals_s + self->interval_count - kept,
            kept * sizeof(float));
    memcpy(self->intervals_s + kept, features->new_intervals_s, added * sizeof(float));
    self->interval_count = kept + added;
}

static int spread_code(const encoder *self)
{
    return nearest(2 * log2f(fmaxf(400 * self->usual_spread, 1)), 0, 15);
}

/* 0 until 128 beats in a row have been seen. */
static int lf_hf_code(encoder *self)
{
    if (self->interval_count < LF_HF_INTERVALS) return 0;
    const float ratio = ppg_lf_hf(self->intervals_s, LF_HF_INTERVALS, 0.04f, self->pulse);
    return ratio > 0 ? nearest(8 + 2 * log2f(ratio), 1, 15) : 0;
}

static bool differs(const encoder *self, int code, int sent_code)
{
    const int steps = self->limits.variability_steps;
    return code - sent_code >= steps || sent_code - code >= steps;
}

/* Once a minute, since both figures describe a minute or more. */
static void compare_variability(encoder *self)
{
    if (self->number - self->variability_at < BUFFERS_PER_MINUTE) return;
    self->variability_at = self->number;
    const int spread = spread_code(self), measured = lf_hf_code(self);
    const int lf_hf = measured ? measured : self->lf_hf_code;
    const bool first_lf_hf = lf_hf && !self->lf_hf_code;
    if (first_lf_hf || differs(self, spread, self->spread_code) ||
        differs(self, lf_hf, self->lf_hf_code)) {
        self->spread_code = spread;
        self->lf_hf_code = lf_hf;
        *send(self, VARIABILITY, 1) = (uint8_t)(spread << 4 | lf_hf);
    }
}

static void adopt(encoder *self, int feature, float steps)
{
    self->codes[feature] = nearest(steps, scales[feature].lowest, scales[feature].highest);
    self->drift[feature] = 0;
}

static void send_state(encoder *self, const float *steps)
{
    for (int f = 0; f < FEATURES; f++) adopt(self, f, steps[f]);
    self->spread_code = spread_code(self);
    self->state_due = false;
    uint8_t *bytes = send(self, STATE, 5);
    put_16(bytes, self->shape << 13 | (self->codes[HEIGHT] + HEIGHT_BIAS));
    bytes[2] = (uint8_t)self->codes[INTERVAL];
    bytes[3] = (uint8_t)self->codes[SYSTOLE];
    bytes[4] = (uint8_t)(self->spread_code << 4 | self->lf_hf_code);
}

/* Errors add up from buffer to buffer and fade, so that a small lasting change is sent where a
 * passing one of the same size is not. Returns the sum as a share of the tolerance. */
static float add_error(encoder *self, int feature, float steps)
{
    const float error = steps - (float)self->codes[feature];
    self->drift[feature] = DRIFT_KEPT * self->drift[feature] + error;
    return fabsf(error) < 0.75f ? 0 : fabsf(self->drift[feature]) / tolerance_steps(self, feature);
}

static void compare_features(encoder *self, const float *steps)
{
    float shares[FEATURES], worst = 0;
    for (int f = 0; f < FEATURES; f++) {
        shares[f] = add_error(self, f, steps[f]);
        worst = fmaxf(worst, shares[f]);
    }
    if (worst <= 1 && self->drawing && !hello_is_due(self)) return;

    int kind = HELLO;
    size_t size = 0;
    uint8_t fields[FEATURES];
    for (int f = 0; f < FEATURES; f++) {
        if (shares[f] < SHARE_TO_RIDE_ALONG) continue;
        /* Leaning a little towards the recent mean makes the new value last longer. */
        const float lean = 0.1f * tolerance_steps(self, f);
        adopt(self, f, steps[f] + ppg_clamp(self->usual[f] - steps[f], -lean, lean));
        kind |= 1 << f;
        fields[size++] = (uint8_t)self->codes[f];
    }
    memcpy(send(self, kind, size), fields, size);
}

static void report_no_pulse(encoder *self)
{
    if (self->drawing || self->number == 0 || hello_is_due(self)) send(self, NO_PULSE, 0);
    self->drawing = false;
    self->interval_count = 0;
}

static void report_buffer(encoder *self, uint32_t samples)
{
    const bool was_inverted = self->tracker.inverted;
    const bool mostly_there = self->buffer.lost <= samples / 4;
    const float scale = mostly_there ? ppg_pulse_buffer_filter(&self->buffer, self->pulse) : 0;
    self->buffer.lost = 0;
    ppg_pulse_features features;
    if (!ppg_pulse_measure(&self->tracker, self->pulse, scale, &features)) {
        report_no_pulse(self);
        return;
    }

    const float steps[FEATURES] = {[HEIGHT] = in_steps(HEIGHT, features.height),
                                   [INTERVAL] = in_steps(INTERVAL, features.interval_s),
                                   [SYSTOLE] = in_steps(SYSTOLE, features.systole_s)};
    follow_pulse(self, &features, steps,
                 !self->seen_pulse || was_inverted != self->tracker.inverted);
    self->seen_pulse = true;
    compare_shape(self, scale);
    /* An update holds the height's low byte only, which must leave no doubt of the rest. */
    if (self->state_due || fabsf(steps[HEIGHT] - (float)self->codes[HEIGHT]) > 96)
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
    self->whole_buffer = config->whole_buffer != 0;
    self->state_due = true;
}

static void init_de(void *state, const ppg_codec_config *config)
{
    init_template(state, config);
    ((encoder *)state)->is_de = true;
}

static uint32_t buffer_length(const encoder *self)
{
    return ppg_window_end(&self->windows, self->number) -
           ppg_window_start(&self->windows, self->number);
}

static size_t push(void *state, const float *samples, size_t count)
{
    encoder *self = state;
    if (self->outbox_used) return 0;
    const uint32_t length = buffer_length(self);
    if (count > length - self->filled) count = length - self->filled;
    ppg_pulse_buffer_add(&self->buffer, samples, count);
    self->filled += (uint32_t)count;
    if (self->filled == length) {
        self->filled = 0;
        report_buffer(self, length);
        self->number++;
    }
    return count;
}

static size_t take(void *state, uint8_t *message)
{
    encoder *self = state;
    if (!self->outbox_used) return 0;
    const size_t size = self->outbox[self->outbox_next];
    memcpy(message, self->outbox + self->outbox_next + 1, size);
    self->outbox_next += 1 + size;
    if (self->outbox_next == self->outbox_used) self->outbox_next = self->outbox_used = 0;
    return size;
}

static void receive(void *state, const uint8_t *message, size_t size)
{
    encoder *self = state;
    if (size == 1 && message[0] == STATE_REQUEST) {
        self->state_due = true;
        self->resend_at = 0;
        self->resend_wait = 1;
    }
    if (size != (self->is_de ? 1 + PPG_DE_BYTES : 1) || message[0] >> 3 != FROM_RECEIVER << 1)
        return;
    shape_slot *slot = &self->shapes[message[0] & 7];
    if (!self->is_de || ppg_shape_from_de(message + 1, slot->model)) slot->confirmed = true;
}

/* A last part of more than half a buffer is judged with the seconds before it. */
static void finish(void *state)
{
    encoder *self = state;
    if (self->outbox_used) return;
    if (self->filled > buffer_length(self) / 2) report_buffer(self, self->filled);
    put_16(send(self, END, 2), (int)self->filled);
}

const ppg_codec ppg_template = {
    "template", 0, true, state_size, init_template, push, take, receive, finish};
const ppg_codec ppg_de = {"de", 1, true, state_size, init_de, push, take, receive, finish};
