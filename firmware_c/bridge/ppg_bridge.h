/* A bridge between a serial port and the SPI of a MAX86140/41. docs/bridge.md has the protocol.
 *
 * C99, no heap, no OS, no globals. A port supplies the functions below, calls ppg_bridge_init()
 * once and then ppg_bridge_poll() for ever. The bridge never writes a chip register unasked.
 */
#ifndef PPG_BRIDGE_H
#define PPG_BRIDGE_H

#include "ppg_bridge_drain.h"
#include "ppg_bridge_frame.h"
#include "ppg_bridge_port.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    ppg_bridge_port port;
    ppg_drain drain;
    ppg_frame_reader reader;
    ppg_frame_writer writer;
    /* The last request's checksum, which covers its sequence number: a repeat of it gets the same
     * reply again, since reading a status register twice would lose its flags. */
    uint16_t last_checksum;
    bool may_repeat;
} ppg_bridge;

/* `buffer` holds FIFO words until the host fetches them; give it all the RAM that is spare, and
 * at least PPG_DRAIN_LARGEST_RECORD bytes. */
void ppg_bridge_init(ppg_bridge *bridge, const ppg_bridge_port *port, uint8_t *buffer,
                     uint32_t buffer_size);

/* Does what is due and never waits. Returns the microseconds until timed work is next due, or
 * PPG_DRAIN_IDLE; serial traffic may need an earlier call. */
uint32_t ppg_bridge_poll(ppg_bridge *bridge);

#ifdef __cplusplus
}
#endif

#endif
