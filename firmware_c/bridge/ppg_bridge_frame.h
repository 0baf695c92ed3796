/* Frames on the serial line: sync, version, sequence, code, length (2), header checksum (2),
 * payload, checksum (2). Numbers are little-endian. */
#ifndef PPG_BRIDGE_FRAME_H
#define PPG_BRIDGE_FRAME_H

#include "ppg_bridge_port.h"

#define PPG_FRAME_SYNC 0xA5u
#define PPG_FRAME_VERSION 1u
#define PPG_FRAME_HEADER 8u
#define PPG_FRAME_MOST_PAYLOAD 64u /* of a request, and of a reply before its borrowed parts */

typedef struct {
    uint8_t bytes[PPG_FRAME_HEADER + PPG_FRAME_MOST_PAYLOAD + 2];
    uint8_t count;
} ppg_frame_reader;

typedef struct {
    uint8_t version, sequence, code, length;
    uint16_t checksum;
    uint8_t *payload; /* inside the reader, until its next byte */
} ppg_request;

/* True when `byte` completes a sound frame. Damaged ones are dropped without a reply. */
bool ppg_frame_read(ppg_frame_reader *reader, uint8_t byte, ppg_request *request);

typedef struct {
    const uint8_t *bytes;
    uint16_t count;
} ppg_span;

/* A reply leaves piece by piece, so that a slow line never holds up the draining of the FIFO. */
typedef struct {
    uint8_t head[PPG_FRAME_HEADER + PPG_FRAME_MOST_PAYLOAD];
    uint8_t checksum[2];
    ppg_span parts[4]; /* head, two borrowed spans, checksum */
    uint8_t part;
    uint16_t sent;
    uint16_t running_checksum;
    bool busy;
} ppg_frame_writer;

static inline uint8_t *ppg_frame_payload(ppg_frame_writer *writer)
{
    return writer->head + PPG_FRAME_HEADER;
}

/* Starts a reply of the first `length` bytes at ppg_frame_payload(), followed by two spans that
 * must stay as they are until it has left. */
void ppg_frame_begin(ppg_frame_writer *writer, uint8_t sequence, uint8_t code, uint8_t length,
                     const ppg_span borrowed[2]);
/* Starts the last reply over. */
void ppg_frame_repeat(ppg_frame_writer *writer);
/* Sends a little more; false if the line took nothing. */
bool ppg_frame_write(ppg_frame_writer *writer, const ppg_bridge_port *port);

/* CRC-16/CCITT-FALSE when begun from 0xFFFF. */
uint16_t ppg_frame_checksum(uint16_t checksum, const uint8_t *bytes, size_t count);

static inline uint16_t ppg_get_u16(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] | (uint16_t)bytes[1] << 8);
}

static inline uint32_t ppg_get_u32(const uint8_t *bytes)
{
    return ppg_get_u16(bytes) | (uint32_t)ppg_get_u16(bytes + 2) << 16;
}

static inline void ppg_put_u16(uint8_t *bytes, uint16_t value)
{
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
}

static inline void ppg_put_u32(uint8_t *bytes, uint32_t value)
{
    ppg_put_u16(bytes, (uint16_t)value);
    ppg_put_u16(bytes + 2, (uint16_t)(value >> 16));
}

#endif
