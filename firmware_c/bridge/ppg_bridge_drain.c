#include "ppg_bridge_drain.h"

#include <string.h>

#define REGISTER_STATUS_1 0x00u
#define REGISTER_OVERFLOW 0x06u
#define REGISTER_WORD_COUNT 0x07u
#define REGISTER_FIFO_DATA 0x08u
#define SPI_READ 0xFFu
#define OVERFLOW_STICKS_AT 127u

void ppg_drain_init(ppg_drain *drain, uint8_t *ring, uint32_t ring_size)
{
    memset(drain, 0, sizeof *drain);
    drain->ring = ring;
    drain->ring_size = ring_size;
}

void ppg_drain_start(ppg_drain *drain, const ppg_bridge_port *port, const ppg_drain_plan *plan)
{
    ppg_drain_init(drain, drain->ring, drain->ring_size);
    drain->plan = *plan;
    drain->random = plan->seed ? plan->seed : 1;
    drain->due_us = drain->triggered_us = port->now_us(port->context);
    drain->started = drain->running = true;
}

static uint32_t random_below(ppg_drain *drain, uint32_t bound)
{
    drain->random ^= drain->random << 13;
    drain->random ^= drain->random >> 17;
    drain->random ^= drain->random << 5;
    return drain->random % bound;
}

static uint8_t read_register(const ppg_bridge_port *port, uint8_t address)
{
    uint8_t bytes[3] = {address, SPI_READ, 0};
    port->spi_transfer(port->context, bytes, sizeof bytes);
    return bytes[2];
}

static void append(ppg_drain *drain, uint32_t size)
{
    const uint32_t at = (drain->oldest + drain->held) % drain->ring_size;
    const uint32_t before_wrap = size < drain->ring_size - at ? size : drain->ring_size - at;
    memcpy(drain->ring + at, drain->record, (size_t)before_wrap);
    memcpy(drain->ring, drain->record + before_wrap, (size_t)(size - before_wrap));
    drain->held += size;
}

static void drain_fifo(ppg_drain *drain, const ppg_bridge_port *port, uint32_t time_us)
{
    /* The overflow counter comes first, because reading a word clears it. */
    unsigned overflow = read_register(port, REGISTER_OVERFLOW) & OVERFLOW_STICKS_AT;
    unsigned words = read_register(port, REGISTER_WORD_COUNT);
    if (overflow || words > PPG_DRAIN_FIFO_WORDS) words = PPG_DRAIN_FIFO_WORDS;
    /* A word that a full FIFO loses before it is read leaves no count behind. */
    if (words == PPG_DRAIN_FIFO_WORDS && !overflow) overflow = 1;
    if (words) {
        /* The two command bytes borrow the end of the record's header. */
        uint8_t *const burst = drain->record + PPG_DRAIN_RECORD_HEADER - 2;
        memset(burst, 0, 2 + 3 * words);
        burst[0] = REGISTER_FIFO_DATA;
        burst[1] = SPI_READ;
        port->spi_transfer(port->context, burst, 2 + 3 * words);
    }
    drain->status |= read_register(port, REGISTER_STATUS_1);
    const unsigned total = drain->overflow + overflow;
    drain->overflow = (uint8_t)(total < OVERFLOW_STICKS_AT ? total : OVERFLOW_STICKS_AT);
    if (!words && !drain->status) return;

    const uint32_t size = PPG_DRAIN_RECORD_HEADER + 3 * words;
    if (size > drain->ring_size - drain->held) {
        drain->dropped_words += words;
        return;
    }
    ppg_put_u32(drain->record, time_us);
    ppg_put_u32(drain->record + 4, drain->dropped_words);
    drain->record[8] = drain->status;
    drain->record[9] = drain->overflow;
    drain->record[10] = (uint8_t)words;
    drain->status = drain->overflow = 0;
    append(drain, size);
}

/* Fetches the frame that the last slot triggered, stamped with the time of its trigger, and picks
 * slots so that each block has exactly its share, every choice being as likely as any other. */
static void run_slot(ppg_drain *drain, const ppg_bridge_port *port)
{
    if (drain->frame_pending) drain_fifo(drain, port, drain->triggered_us);
    if (drain->slots_left == 0) {
        drain->slots_left = PPG_DRAIN_SLOTS_PER_BLOCK;
        drain->triggers_left = drain->plan.triggers_per_block;
    }
    drain->frame_pending = random_below(drain, drain->slots_left--) < drain->triggers_left;
    if (drain->frame_pending) {
        drain->triggers_left--;
        drain->triggered_us = port->now_us(port->context);
        port->trigger(port->context);
    }
}

uint32_t ppg_drain_poll(ppg_drain *drain, const ppg_bridge_port *port)
{
    if (!drain->running) return PPG_DRAIN_IDLE;
    const uint32_t now_us = port->now_us(port->context);
    const uint32_t interval_us = drain->plan.interval_us;
    const uint32_t late_us = now_us - drain->due_us;
    if (late_us > UINT32_MAX / 2) return drain->due_us - now_us;

    if (drain->plan.triggers_per_block) {
        run_slot(drain, port);
        drain->due_us = (late_us < interval_us / 2 ? drain->due_us : now_us) + interval_us;
    } else {
        drain_fifo(drain, port, now_us);
        /* Dithered: drains in step with the frames would bias the rate that the host fits. */
        drain->due_us = now_us + interval_us - random_below(drain, interval_us / 2);
    }
    return drain->due_us - now_us;
}

void ppg_drain_stop(ppg_drain *drain, const ppg_bridge_port *port)
{
    if (!drain->running) return;
    const bool triggered = drain->plan.triggers_per_block != 0;
    drain_fifo(drain, port, triggered ? drain->triggered_us : port->now_us(port->context));
    drain->running = false;
}

bool ppg_drain_peek(ppg_drain *drain, uint32_t position, uint16_t most, ppg_span spans[2])
{
    const uint32_t done = position - drain->released;
    if (done > drain->held) return false;
    drain->released = position;
    drain->held -= done;
    drain->oldest = (drain->oldest + done) % drain->ring_size;

    const uint32_t count = drain->held < most ? drain->held : most;
    const uint32_t to_wrap = drain->ring_size - drain->oldest;
    const uint16_t first = (uint16_t)(count < to_wrap ? count : to_wrap);
    spans[0] = (ppg_span){drain->ring + drain->oldest, first};
    spans[1] = (ppg_span){drain->ring, (uint16_t)(count - first)};
    return true;
}
