#include "ppg_model_messages.h"

#include <math.h>
#include <string.h>

#include "ppg_bytes.h"
#include "ppg_dsp.h"

/* A message's upper four bits. Kinds 0 to 7 have a bit for each feature that follows. */
enum {
    VARIABILITY = 8,
    NO_PULSE = 9,
    STATE = 10,
    MEAN_PULSE = 11,
    SELECT = 12,
    SAMPLES = 13,
    END = 14,
    FROM_RECEIVER = 15
};
#define FIRST_ANSWER (FROM_RECEIVER << 4)
#define STATE_REQUEST (FIRST_ANSWER + PPG_SHAPE_SLOTS)

enum {
    HEIGHT_BITS = 13,
    HEIGHT_BIAS = 1 << (HEIGHT_BITS - 1),
    HALF_BUFFER = PPG_PULSE_BUFFER / 2,
    LARGEST_SAMPLE = 127
};

static const struct {
    float at_zero, steps_per_octave;
    int lowest, highest;
} scales[PPG_FEATURES] = {[PPG_FEATURE_HEIGHT] = {1, 32, -HEIGHT_BIAS, HEIGHT_BIAS - 1},
                          [PPG_FEATURE_INTERVAL] = {0.2f, 64, 0, 255},
                          [PPG_FEATURE_SYSTOLE] = {0.04f, 64, 0, 255}};

static int nearest(float value, int lowest, int highest)
{
    return (int)floorf(ppg_clamp(value, (float)lowest, (float)highest) + 0.5f);
}

float ppg_feature_steps_per_octave(int feature) { return scales[feature].steps_per_octave; }

float ppg_feature_steps(int feature, float value)
{
    const float steps = scales[feature].steps_per_octave * log2f(value / scales[feature].at_zero);
    return ppg_clamp(steps, (float)scales[feature].lowest, (float)scales[feature].highest);
}

int ppg_feature_code(int feature, float steps)
{
    return nearest(steps, scales[feature].lowest, scales[feature].highest);
}

/* Half octaves above 1/400. */
int ppg_spread_code(float spread) { return nearest(2 * log2f(fmaxf(400 * spread, 1)), 0, 15); }

/* Half octaves above 1/16. */
int ppg_lf_hf_code(float ratio) { return ratio > 0 ? nearest(8 + 2 * log2f(ratio), 1, 15) : 0; }

/* Returns where the caller is to write the `size` bytes that follow the first. */
static uint8_t *open_message(ppg_outbox *outbox, int kind, size_t size)
{
    uint8_t *entry = outbox->bytes + outbox->used;
    outbox->used += 2 + size;
    outbox->spoke_at = outbox->buffer;
    entry[0] = (uint8_t)(1 + size);
    entry[1] = (uint8_t)((uint32_t)kind << 4 | (outbox->buffer & 15));
    return entry + 2;
}

/* Two bytes: a whole height, with `upper` in the three bits above it. */
static void put_height(uint8_t *place, int upper, int code)
{
    ppg_put_number(place, 2, (uint32_t)(upper << HEIGHT_BITS | (code + HEIGHT_BIAS)));
}

static uint8_t variability_byte(const ppg_model_codes *codes)
{
    return (uint8_t)(codes->spread << 4 | codes->lf_hf);
}

void ppg_outbox_update(ppg_outbox *outbox, const ppg_model_codes *codes, int changed)
{
    size_t size = 0;
    uint8_t fields[PPG_FEATURES];
    for (int f = 0; f < PPG_FEATURES; f++)
        if (changed & 1 << f) fields[size++] = (uint8_t)codes->features[f];
    memcpy(open_message(outbox, changed, size), fields, size);
}

void ppg_outbox_variability(ppg_outbox *outbox, const ppg_model_codes *codes)
{
    *open_message(outbox, VARIABILITY, 1) = variability_byte(codes);
}

void ppg_outbox_no_pulse(ppg_outbox *outbox) { open_message(outbox, NO_PULSE, 0); }

void ppg_outbox_state(ppg_outbox *outbox, const ppg_model_codes *codes, int slot)
{
    uint8_t *bytes = open_message(outbox, STATE, 5);
    put_height(bytes, slot, codes->features[PPG_FEATURE_HEIGHT]);
    bytes[2] = (uint8_t)codes->features[PPG_FEATURE_INTERVAL];
    bytes[3] = (uint8_t)codes->features[PPG_FEATURE_SYSTOLE];
    bytes[4] = variability_byte(codes);
}

void ppg_outbox_mean_pulse(ppg_outbox *outbox, int slot, bool inverted, const float *shape)
{
    uint8_t *bytes = open_message(outbox, MEAN_PULSE, 1 + PPG_SHAPE_BYTES);
    bytes[0] = (uint8_t)(inverted << 3 | slot);
    ppg_shape_pack(shape, bytes + 1);
}

void ppg_outbox_select(ppg_outbox *outbox, int slot)
{
    *open_message(outbox, SELECT, 1) = (uint8_t)slot;
}

void ppg_outbox_samples(ppg_outbox *outbox, const float *buffer, float scale)
{
    for (int half = 0; half < 2; half++) {
        const float *samples = buffer + half * HALF_BUFFER;
        float largest = 1e-6f;
        for (int i = 0; i < HALF_BUFFER; i++) largest = fmaxf(largest, fabsf(samples[i]));
        const int code = (int)ceilf(ppg_feature_steps(PPG_FEATURE_HEIGHT, largest * scale));
        const float height = exp2f((float)code / scales[PPG_FEATURE_HEIGHT].steps_per_octave);
        const float gain = LARGEST_SAMPLE * scale / height;

        uint8_t *bytes = open_message(outbox, SAMPLES, 2 + HALF_BUFFER);
        put_height(bytes, half, code);
        for (int i = 0; i < HALF_BUFFER; i++)
            bytes[2 + i] = (uint8_t)nearest(gain * samples[i], -LARGEST_SAMPLE, LARGEST_SAMPLE);
    }
}

void ppg_outbox_end(ppg_outbox *outbox, uint32_t samples_in_buffer)
{
    ppg_put_number(open_message(outbox, END, 2), 2, samples_in_buffer);
}

size_t ppg_outbox_take(ppg_outbox *outbox, uint8_t *message)
{
    if (!outbox->used) return 0;
    const size_t size = outbox->bytes[outbox->next];
    memcpy(message, outbox->bytes + outbox->next + 1, size);
    outbox->next += 1 + size;
    if (outbox->next == outbox->used) outbox->next = outbox->used = 0;
    return size;
}

bool ppg_is_state_request(const uint8_t *message, size_t size)
{
    return size == 1 && message[0] == STATE_REQUEST;
}

int ppg_answered_slot(const uint8_t *message, size_t size, size_t learnt_bytes)
{
    if (size != 1 + learnt_bytes) return -1;
    const int slot = message[0] - FIRST_ANSWER;
    return slot >= 0 && slot < PPG_SHAPE_SLOTS ? slot : -1;
}
