/* Empties the chip's FIFO on the bridge's own time into a ring of records, and triggers frames. */
#ifndef PPG_BRIDGE_DRAIN_H
#define PPG_BRIDGE_DRAIN_H

#include "ppg_bridge_frame.h"

#define PPG_DRAIN_FIFO_WORDS 128u
/* time_us (4), words dropped by the bridge so far (4), status, chip overflow, word count */
#define PPG_DRAIN_RECORD_HEADER 11u
#define PPG_DRAIN_LARGEST_RECORD (PPG_DRAIN_RECORD_HEADER + 3u * PPG_DRAIN_FIFO_WORDS)
#define PPG_DRAIN_SLOTS_PER_BLOCK 256u
#define PPG_DRAIN_IDLE UINT32_MAX

typedef struct {
    uint32_t interval_us; /* between drains; with triggers, between slots */
    uint32_t seed;
    uint16_t triggers_per_block; /* 0 when the chip times its own frames */
} ppg_drain_plan;

typedef struct {
    uint8_t *ring;
    uint32_t ring_size;
    uint32_t oldest;   /* index in the ring of the first byte not yet released */
    uint32_t released; /* position of that byte in the stream */
    uint32_t held;
    uint32_t dropped_words;

    ppg_drain_plan plan;
    uint32_t random;
    uint32_t due_us;
    uint32_t triggered_us;
    uint16_t slots_left, triggers_left;
    uint8_t status, overflow; /* kept until a record carries them */
    bool started, running, frame_pending;
    uint8_t record[PPG_DRAIN_LARGEST_RECORD];
} ppg_drain;

void ppg_drain_init(ppg_drain *drain, uint8_t *ring, uint32_t ring_size);
void ppg_drain_start(ppg_drain *drain, const ppg_bridge_port *port, const ppg_drain_plan *plan);
/* Drains one last time. The records stay to be read. */
void ppg_drain_stop(ppg_drain *drain, const ppg_bridge_port *port);
/* Returns the microseconds until more is due, or PPG_DRAIN_IDLE. */
uint32_t ppg_drain_poll(ppg_drain *drain, const ppg_bridge_port *port);
/* Frees all before `position` and shows up to `most` bytes from there; false if the ring does not
 * hold that position. Asking twice shows the same bytes, so a lost reply loses nothing. */
bool ppg_drain_peek(ppg_drain *drain, uint32_t position, uint16_t most, ppg_span spans[2]);

#endif
