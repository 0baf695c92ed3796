#include "ppg_link.h"

#include <string.h>

#include "ppg_bytes.h"

#define HEAD_BYTES 3
#define CRC_BYTES 4
#define CRC_POLYNOMIAL 0x82F63B78u

#define IS_ACKNOWLEDGEMENT 0x8000u
#define OPENS_MESSAGE 0x4000u
#define CLOSES_MESSAGE 0x2000u
#define SEQUENCE_MASK 0x1FFFu

#define LONGEST_WAIT_MS 256u
#define DOUBLINGS_TO_LONGEST_WAIT 8

typedef struct {
    size_t size, done; /* of the message, and how much of it lies before the current packet */
    uint32_t sequence; /* of the current packet */
    uint32_t attempts; /* made at it so far */
    bool is_acknowledged;
    uint8_t message[PPG_MESSAGE_MAX_BYTES];
} outgoing;

typedef struct {
    size_t size; /* so far; 0 between messages */
    uint32_t expected_sequence;
    bool has_heard, has_lost;
    uint8_t message[PPG_MESSAGE_MAX_BYTES];
} incoming;

typedef struct {
    ppg_link_config config;
    outgoing out;
    incoming in;
} link_state;

uint32_t ppg_link_crc(const uint8_t *data, size_t size)
{
    uint32_t crc = UINT32_MAX;
    while (size--) {
        crc ^= *data++;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
    }
    return ~crc;
}

/* Lowest byte first, as this CRC's bits run: its guarantees then cover the CRC field too. */
static void write_crc(const uint8_t *packet, size_t checked_bytes, uint8_t *field)
{
    const uint32_t crc = ppg_link_crc(packet, checked_bytes);
    for (int i = 0; i < CRC_BYTES; i++) field[i] = (uint8_t)(crc >> 8 * i);
}

/* Frames a payload that is already in place. */
static size_t frame(uint8_t *packet, uint32_t control, size_t payload_bytes)
{
    packet[0] = (uint8_t)payload_bytes;
    ppg_put_number(packet + 1, 2, control);
    write_crc(packet, HEAD_BYTES + payload_bytes, packet + HEAD_BYTES + payload_bytes);
    return PPG_LINK_FRAMING_BYTES + payload_bytes;
}

static bool is_intact(const uint8_t *packet, size_t size)
{
    if (size < PPG_LINK_FRAMING_BYTES || size - PPG_LINK_FRAMING_BYTES != packet[0]) return false;
    uint8_t field[CRC_BYTES];
    write_crc(packet, size - CRC_BYTES, field);
    return memcmp(field, packet + size - CRC_BYTES, CRC_BYTES) == 0;
}

size_t ppg_link_size(const ppg_link_config *config)
{
    const bool fits = config->payload_bytes >= 1 && config->payload_bytes <= PPG_MESSAGE_MAX_BYTES;
    return fits && config->attempts >= 1 && config->high_power_above >= 0 ? sizeof(link_state) : 0;
}

void ppg_link_init(void *link, const ppg_link_config *config)
{
    link_state *self = link;
    memset(self, 0, sizeof *self);
    self->config = *config;
}

bool ppg_link_send(void *link, const uint8_t *message, size_t size)
{
    outgoing *out = &((link_state *)link)->out;
    if (out->done < out->size || size == 0 || size > PPG_MESSAGE_MAX_BYTES) return false;
    memcpy(out->message, message, size);
    out->size = size;
    out->done = 0;
    return true;
}

static size_t next_payload_bytes(const link_state *self)
{
    const size_t left = self->out.size - self->out.done;
    return left < self->config.payload_bytes ? left : self->config.payload_bytes;
}

size_t ppg_link_next_packet(void *link, uint8_t *packet)
{
    link_state *self = link;
    outgoing *out = &self->out;
    /* After giving up it still goes on: perhaps only the acknowledgements were lost. */
    if (out->is_acknowledged || out->attempts == self->config.attempts) {
        out->done += next_payload_bytes(self);
        out->sequence = (out->sequence + 1) & SEQUENCE_MASK;
        out->attempts = 0;
        out->is_acknowledged = false;
    }
    const size_t payload_bytes = next_payload_bytes(self);
    if (payload_bytes == 0) return 0;
    out->attempts++;
    memcpy(packet + HEAD_BYTES, out->message + out->done, payload_bytes);
    const uint32_t opens = out->done == 0 ? OPENS_MESSAGE : 0;
    const uint32_t closes = out->done + payload_bytes == out->size ? CLOSES_MESSAGE : 0;
    return frame(packet, opens | closes | out->sequence, payload_bytes);
}

uint32_t ppg_link_wait_ms(const void *link)
{
    const uint32_t attempts = ((const link_state *)link)->out.attempts;
    if (attempts <= 1) return 0;
    return attempts > DOUBLINGS_TO_LONGEST_WAIT ? LONGEST_WAIT_MS : 1u << (attempts - 1);
}

bool ppg_link_wants_high_power(const void *link, float expected_bit_error_rate)
{
    return expected_bit_error_rate > ((const link_state *)link)->config.high_power_above;
}

static void assemble(incoming *in, uint32_t control, const uint8_t *payload, size_t size,
                     ppg_link_news *news)
{
    const uint32_t sequence = control & SEQUENCE_MASK, next = (sequence + 1) & SEQUENCE_MASK;
    if (in->has_heard && next == in->expected_sequence) return; /* a repeat */
    const bool opens = control & OPENS_MESSAGE;
    if (sequence != in->expected_sequence || (opens && in->size)) {
        in->has_lost = true;
        in->size = 0;
    }
    in->has_heard = true;
    in->expected_sequence = next;
    if ((!opens && in->size == 0) || in->size + size > PPG_MESSAGE_MAX_BYTES) {
        in->has_lost = true;
        in->size = 0;
        return;
    }
    memcpy(in->message + in->size, payload, size);
    in->size += size;
    if (!(control & CLOSES_MESSAGE) || in->size == 0) return;
    memcpy(news->message, in->message, in->size);
    news->message_size = (uint32_t)in->size;
    news->follows_loss = in->has_lost;
    in->has_lost = false;
    in->size = 0;
}

bool ppg_link_hear(void *link, const uint8_t *packet, size_t size, ppg_link_news *news)
{
    link_state *self = link;
    news->reply_size = news->message_size = 0;
    news->follows_loss = false;
    if (!is_intact(packet, size)) return false;

    const uint32_t control = ppg_get_number(packet + 1, 2), sequence = control & SEQUENCE_MASK;
    if (control & IS_ACKNOWLEDGEMENT) {
        if (self->out.attempts && sequence == self->out.sequence) self->out.is_acknowledged = true;
        return true;
    }
    if (self->config.attempts > 1)
        news->reply_size = (uint32_t)frame(news->reply, IS_ACKNOWLEDGEMENT | sequence, 0);
    assemble(&self->in, control, packet + HEAD_BYTES, packet[0], news);
    return true;
}
