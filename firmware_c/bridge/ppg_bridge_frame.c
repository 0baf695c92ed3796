#include "ppg_bridge_frame.h"

#include <string.h>

#define CHECKSUM_START 0xFFFFu
#define CHECKSUM_PART 3u
#define MOST_PER_WRITE 64u

uint16_t ppg_frame_checksum(uint16_t checksum, const uint8_t *bytes, size_t count)
{
    while (count--) {
        /* The polynomial x^16 + x^12 + x^5 + 1 a byte at a time, with no table to store. */
        unsigned mixed = (unsigned)(checksum >> 8) ^ *bytes++;
        mixed ^= mixed >> 4;
        checksum = (uint16_t)((unsigned)checksum << 8 ^ mixed << 12 ^ mixed << 5 ^ mixed);
    }
    return checksum;
}

static bool ends_in_checksum(const uint8_t *bytes, size_t count)
{
    return ppg_frame_checksum(CHECKSUM_START, bytes, count - 2) == ppg_get_u16(bytes + count - 2);
}

bool ppg_frame_read(ppg_frame_reader *reader, uint8_t byte, ppg_request *request)
{
    uint8_t *const bytes = reader->bytes;
    bytes[reader->count++] = byte;
    if (reader->count < PPG_FRAME_HEADER) return false;

    const uint16_t length = ppg_get_u16(bytes + 4);
    if (reader->count == PPG_FRAME_HEADER) {
        const bool sound = bytes[0] == PPG_FRAME_SYNC && length <= PPG_FRAME_MOST_PAYLOAD &&
                           ends_in_checksum(bytes, PPG_FRAME_HEADER);
        if (!sound) memmove(bytes, bytes + 1, --reader->count);
        return false;
    }
    const size_t size = PPG_FRAME_HEADER + length + 2u;
    if (reader->count < size) return false;

    reader->count = 0;
    *request = (ppg_request){bytes[1], bytes[2], bytes[3], (uint8_t)length,
                             ppg_get_u16(bytes + size - 2), bytes + PPG_FRAME_HEADER};
    return ends_in_checksum(bytes, size);
}

void ppg_frame_begin(ppg_frame_writer *writer, uint8_t sequence, uint8_t code, uint8_t length,
                     const ppg_span borrowed[2])
{
    uint8_t *const head = writer->head;
    head[0] = PPG_FRAME_SYNC;
    head[1] = PPG_FRAME_VERSION;
    head[2] = sequence;
    head[3] = code;
    ppg_put_u16(head + 4, (uint16_t)(length + borrowed[0].count + borrowed[1].count));
    ppg_put_u16(head + 6, ppg_frame_checksum(CHECKSUM_START, head, 6));
    writer->parts[0] = (ppg_span){head, (uint16_t)(PPG_FRAME_HEADER + length)};
    writer->parts[1] = borrowed[0];
    writer->parts[2] = borrowed[1];
    writer->parts[CHECKSUM_PART] = (ppg_span){writer->checksum, 2};
    ppg_frame_repeat(writer);
}

void ppg_frame_repeat(ppg_frame_writer *writer)
{
    writer->part = 0;
    writer->sent = 0;
    writer->running_checksum = CHECKSUM_START;
    writer->busy = true;
}

bool ppg_frame_write(ppg_frame_writer *writer, const ppg_bridge_port *port)
{
    const ppg_span *const part = &writer->parts[writer->part];
    const size_t left = (size_t)(part->count - writer->sent);
    if (left == 0) {
        writer->sent = 0;
        writer->busy = ++writer->part <= CHECKSUM_PART;
        ppg_put_u16(writer->checksum, writer->running_checksum);
        return true;
    }
    const uint8_t *const next = part->bytes + writer->sent;
    const size_t count =
        port->serial_write(port->context, next, left < MOST_PER_WRITE ? left : MOST_PER_WRITE);
    writer->running_checksum = ppg_frame_checksum(writer->running_checksum, next, count);
    writer->sent = (uint16_t)(writer->sent + count);
    return count > 0;
}
