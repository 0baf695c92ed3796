#include "ppg_bridge.h"

#include <string.h>

enum { COMMAND_HELLO = 1, COMMAND_TRANSFER, COMMAND_START, COMMAND_READ, COMMAND_STOP };
enum { REPLY_OK = 0x80, REPLY_BAD_VERSION, REPLY_BAD_REQUEST, REPLY_NOT_STARTED, REPLY_NO_TRIGGER };

#define MOST_NAME 48u
#define MOST_READ 4096u
#define SHORTEST_INTERVAL_US 500u
#define LONGEST_INTERVAL_US 60000000u
#define FEATURE_TRIGGER 1u

typedef struct {
    uint8_t code;
    uint8_t length;
    ppg_span borrowed[2];
} reply;

static reply plain(uint8_t code, size_t length)
{
    return (reply){code, (uint8_t)length, {{NULL, 0}, {NULL, 0}}};
}

void ppg_bridge_init(ppg_bridge *bridge, const ppg_bridge_port *port, uint8_t *buffer,
                     uint32_t buffer_size)
{
    memset(bridge, 0, sizeof *bridge);
    bridge->port = *port;
    ppg_drain_init(&bridge->drain, buffer, buffer_size);
}

static reply hello(const ppg_bridge *bridge, uint8_t *out)
{
    size_t length = strlen(bridge->port.name);
    if (length > MOST_NAME) length = MOST_NAME;
    ppg_put_u32(out, bridge->drain.ring_size);
    out[4] = bridge->port.trigger ? FEATURE_TRIGGER : 0;
    memcpy(out + 5, bridge->port.name, length);
    return plain(REPLY_OK, 5 + length);
}

static reply transfer(const ppg_bridge *bridge, const ppg_request *request, uint8_t *out)
{
    if (request->length == 0) return plain(REPLY_BAD_REQUEST, 0);
    memcpy(out, request->payload, request->length);
    bridge->port.spi_transfer(bridge->port.context, out, request->length);
    return plain(REPLY_OK, request->length);
}

static reply start(ppg_bridge *bridge, const ppg_request *request)
{
    if (request->length != 10) return plain(REPLY_BAD_REQUEST, 0);
    const uint8_t *const in = request->payload;
    const ppg_drain_plan plan = {ppg_get_u32(in), ppg_get_u32(in + 4), ppg_get_u16(in + 8)};
    if (plan.interval_us < SHORTEST_INTERVAL_US || plan.interval_us > LONGEST_INTERVAL_US ||
        plan.triggers_per_block > PPG_DRAIN_SLOTS_PER_BLOCK)
        return plain(REPLY_BAD_REQUEST, 0);
    if (plan.triggers_per_block && !bridge->port.trigger) return plain(REPLY_NO_TRIGGER, 0);
    ppg_drain_start(&bridge->drain, &bridge->port, &plan);
    return plain(REPLY_OK, 0);
}

static reply read_records(ppg_bridge *bridge, const ppg_request *request, uint8_t *out)
{
    ppg_drain *const drain = &bridge->drain;
    reply answer = plain(REPLY_OK, 12);
    if (!drain->started) return plain(REPLY_NOT_STARTED, 0);
    if (request->length != 6) return plain(REPLY_BAD_REQUEST, 0);
    const uint16_t wanted = ppg_get_u16(request->payload + 4);
    const uint16_t most = wanted < MOST_READ ? wanted : MOST_READ;
    if (!ppg_drain_peek(drain, ppg_get_u32(request->payload), most, answer.borrowed))
        return plain(REPLY_BAD_REQUEST, 0);
    ppg_put_u32(out, bridge->port.now_us(bridge->port.context));
    ppg_put_u32(out + 4, drain->held);
    ppg_put_u32(out + 8, drain->dropped_words);
    return answer;
}

static reply carry_out(ppg_bridge *bridge, const ppg_request *request)
{
    uint8_t *const out = ppg_frame_payload(&bridge->writer);
    if (request->version != PPG_FRAME_VERSION) return plain(REPLY_BAD_VERSION, 0);
    switch (request->code) {
    case COMMAND_HELLO: return hello(bridge, out);
    case COMMAND_TRANSFER: return transfer(bridge, request, out);
    case COMMAND_START: return start(bridge, request);
    case COMMAND_READ: return read_records(bridge, request, out);
    case COMMAND_STOP: ppg_drain_stop(&bridge->drain, &bridge->port); return plain(REPLY_OK, 0);
    default: return plain(REPLY_BAD_REQUEST, 0);
    }
}

static void answer_request(ppg_bridge *bridge, const ppg_request *request)
{
    /* Our own reply, back from a line that echoes. Answering it would never end. */
    if (request->code >= REPLY_OK) return;
    if (bridge->may_repeat && request->checksum == bridge->last_checksum &&
        request->sequence == bridge->writer.head[2]) {
        ppg_frame_repeat(&bridge->writer);
        return;
    }
    const reply answer = carry_out(bridge, request);
    ppg_frame_begin(&bridge->writer, request->sequence, answer.code, answer.length,
                    answer.borrowed);
    bridge->last_checksum = request->checksum;
    /* A repeated READ is carried out afresh, so that its time stamp is true. */
    bridge->may_repeat = request->code != COMMAND_READ;
}

/* Moves a few bytes one way or the other; false if the line had nothing to give or take. */
static bool serve_line(ppg_bridge *bridge)
{
    const ppg_bridge_port *const port = &bridge->port;
    if (bridge->writer.busy) return ppg_frame_write(&bridge->writer, port);
    uint8_t byte;
    ppg_request request;
    if (!port->serial_read(port->context, &byte, 1)) return false;
    if (ppg_frame_read(&bridge->reader, byte, &request)) answer_request(bridge, &request);
    return true;
}

uint32_t ppg_bridge_poll(ppg_bridge *bridge)
{
    const bool moved = serve_line(bridge);
    const uint32_t wait_us = ppg_drain_poll(&bridge->drain, &bridge->port);
    return moved ? 0 : wait_us;
}
