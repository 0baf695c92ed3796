#include "ppg_model_shapes.h"

#include <math.h>
#include <string.h>

#define NO_FIT (-1.0f)

/* A pulse that DE-PPG fits badly would be fitted no better if sent again, so `sent` counts too. */
static float fit_of(const ppg_shape_slot *slot, const float *pulse, bool inverted)
{
    if (!slot->last_used || slot->inverted != inverted) return NO_FIT;
    return fmaxf(ppg_correlation(pulse, slot->model, PPG_SHAPE_POINTS),
                 ppg_correlation(pulse, slot->sent, PPG_SHAPE_POINTS));
}

/* The slot that fits best, of those that the receiver holds; -1 if none fits well enough. */
static int best_template(const ppg_model_shapes *shapes, const float *pulse, bool inverted)
{
    int best = -1;
    float best_fit = shapes->least_fit;
    for (int k = 0; k < PPG_SHAPE_SLOTS; k++) {
        if (!shapes->slots[k].answered) continue;
        const float fit = fit_of(&shapes->slots[k], pulse, inverted);
        if (fit >= best_fit) {
            best = k;
            best_fit = fit;
        }
    }
    return best;
}

/* Into the slot that has gone unused the longest, which becomes the current one. */
static void store(ppg_model_shapes *shapes, const float *pulse, bool inverted)
{
    for (int k = 0; k < PPG_SHAPE_SLOTS; k++)
        if (shapes->slots[k].last_used < shapes->slots[shapes->current].last_used)
            shapes->current = k;
    ppg_shape_slot *slot = &shapes->slots[shapes->current];
    memcpy(slot->sent, pulse, sizeof slot->sent);
    memcpy(slot->model, pulse, sizeof slot->model);
    slot->inverted = inverted;
    slot->answered = false;
}

static void send_current(ppg_model_shapes *shapes, uint32_t resend_wait, ppg_outbox *outbox)
{
    const ppg_shape_slot *slot = &shapes->slots[shapes->current];
    ppg_outbox_mean_pulse(outbox, shapes->current, slot->inverted, slot->sent);
    shapes->resend_wait = resend_wait;
    shapes->resend_at = outbox->buffer + resend_wait;
}

bool ppg_model_shapes_follow(ppg_model_shapes *shapes, const float *pulse, bool inverted,
                             ppg_outbox *outbox)
{
    const ppg_shape_slot *current = &shapes->slots[shapes->current];
    bool is_new = false;
    if (fit_of(current, pulse, inverted) < shapes->least_fit) {
        /* DE-PPG keeps one ModelPulse, and so has nothing to select from. */
        const int best = shapes->is_de ? -1 : best_template(shapes, pulse, inverted);
        is_new = best < 0;
        if (is_new) {
            store(shapes, pulse, inverted);
            send_current(shapes, 1, outbox);
        } else {
            shapes->current = best;
            ppg_outbox_select(outbox, best);
        }
    } else if (!current->answered && outbox->buffer >= shapes->resend_at) {
        /* The pulse or its answer was lost. Backing off spares a sensor that nobody answers. */
        send_current(shapes, 2 * shapes->resend_wait, outbox);
    }
    shapes->slots[shapes->current].last_used = outbox->buffer + 1;
    return is_new;
}

void ppg_model_shapes_receive(ppg_model_shapes *shapes, const uint8_t *message, size_t size)
{
    if (ppg_is_state_request(message, size)) {
        shapes->resend_at = 0;
        shapes->resend_wait = 1;
    }
    const int answered = ppg_answered_slot(message, size, shapes->is_de ? PPG_DE_BYTES : 0);
    if (answered < 0) return;
    ppg_shape_slot *slot = &shapes->slots[answered];
    if (!shapes->is_de || ppg_shape_from_de(message + 1, slot->model)) slot->answered = true;
}
