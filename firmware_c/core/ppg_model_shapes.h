/* The pulse shapes that sensor and receiver share, and the messages that keep them in step. */
#ifndef PPG_MODEL_SHAPES_H
#define PPG_MODEL_SHAPES_H

#include "ppg_model_messages.h"

typedef struct {
    float sent[PPG_SHAPE_POINTS];  /* the mean pulse that it was learnt from */
    float model[PPG_SHAPE_POINTS]; /* what the receiver made of that */
    uint32_t last_used;            /* the buffer's number, plus 1; 0 for an empty slot */
    bool inverted, answered;
} ppg_shape_slot;

/* Starts as zeros, but for the first two. */
typedef struct {
    float least_fit; /* the correlation that a shape must reach */
    bool is_de;
    ppg_shape_slot slots[PPG_SHAPE_SLOTS];
    int current;
    uint32_t resend_at, resend_wait; /* in buffers, for a current shape that has no answer yet */
} ppg_model_shapes;

/* Once a buffer: if `pulse` does not fit the current shape, selects another or sends it as a new
 * one. Returns whether it sent a new one. */
bool ppg_model_shapes_follow(ppg_model_shapes *shapes, const float *pulse, bool inverted,
                             ppg_outbox *outbox);

/* Takes any message from the receiver. */
void ppg_model_shapes_receive(ppg_model_shapes *shapes, const uint8_t *message, size_t size);

#endif
