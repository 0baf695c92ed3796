/* The messages of the codecs `template` and `de`, as docs/stream-format.md defines them. */
#ifndef PPG_MODEL_MESSAGES_H
#define PPG_MODEL_MESSAGES_H

#include "ppg_pulse_buffer.h"
#include "ppg_pulse_shape.h"

enum { PPG_FEATURE_HEIGHT, PPG_FEATURE_INTERVAL, PPG_FEATURE_SYSTOLE, PPG_FEATURES };

#define PPG_SHAPE_SLOTS 8

/* What the receiver is told of the pulse, but for its shape. */
typedef struct {
    int features[PPG_FEATURES];
    int spread, lf_hf;
} ppg_model_codes;

/* Features are sent as logarithms, so that a threshold is a share of the value. A value has a
 * number of steps, and its code is the nearest whole one. */
float ppg_feature_steps_per_octave(int feature);
float ppg_feature_steps(int feature, float value);
int ppg_feature_code(int feature, float steps);
int ppg_spread_code(float spread);
/* 0, which says "not known", for NaN. */
int ppg_lf_hf_code(float ratio);

/* One buffer causes at most two messages of samples and four short ones, and the end may follow. */
#define PPG_OUTBOX_BYTES (PPG_PULSE_BUFFER + 56)

/* Messages that wait to be taken. All zeros is a fresh start. */
typedef struct {
    uint32_t buffer;   /* the number of the one that new messages speak of; the caller counts */
    uint32_t spoke_at; /* that number when the last message was written */
    size_t used, next;
    uint8_t bytes[PPG_OUTBOX_BYTES]; /* each message after a byte with its size */
} ppg_outbox;

/* `changed` has bit f set for each feature f to send. With none, this is HELLO. */
void ppg_outbox_update(ppg_outbox *outbox, const ppg_model_codes *codes, int changed);
void ppg_outbox_variability(ppg_outbox *outbox, const ppg_model_codes *codes);
void ppg_outbox_no_pulse(ppg_outbox *outbox);
void ppg_outbox_state(ppg_outbox *outbox, const ppg_model_codes *codes, int slot);
void ppg_outbox_mean_pulse(ppg_outbox *outbox, int slot, bool inverted, const float *shape);
void ppg_outbox_select(ppg_outbox *outbox, int slot);
/* The paper's raw update: PPG_PULSE_BUFFER values, which `scale` turns into the input's units. */
void ppg_outbox_samples(ppg_outbox *outbox, const float *buffer, float scale);
void ppg_outbox_end(ppg_outbox *outbox, uint32_t samples_in_buffer);

/* Copies the oldest message and returns its size; 0 if there is none. */
size_t ppg_outbox_take(ppg_outbox *outbox, uint8_t *message);

/* The receiver's two messages. An answer has `learnt_bytes` after its first; any other gives -1. */
bool ppg_is_state_request(const uint8_t *message, size_t size);
int ppg_answered_slot(const uint8_t *message, size_t size, size_t learnt_bytes);

#endif
