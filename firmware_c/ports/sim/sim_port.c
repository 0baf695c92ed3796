#include "sim_port.h"

#include <string.h>

/* The count wraps a minute after each start, so that every run meets what a real one meets once
 * in 71 minutes. */
#define FIRST_COUNT_US (UINT32_MAX - 60000000u)

struct sim_port {
    ppg_bridge bridge;
    uint64_t now_us, started_us;
    sim_spi *spi;
    sim_trigger *trigger;
    const uint8_t *in;
    uint8_t *out;
    size_t in_left, out_left;
    uint8_t buffer[];
};

static uint32_t now_us_of(void *context)
{
    const sim_port *const port = context;
    return (uint32_t)(port->now_us - port->started_us + FIRST_COUNT_US);
}

static size_t serial_read(void *context, uint8_t *bytes, size_t most)
{
    sim_port *const port = context;
    const size_t count = most < port->in_left ? most : port->in_left;
    if (count == 0) return 0;
    memcpy(bytes, port->in, count);
    port->in += count;
    port->in_left -= count;
    return count;
}

static size_t serial_write(void *context, const uint8_t *bytes, size_t most)
{
    sim_port *const port = context;
    const size_t count = most < port->out_left ? most : port->out_left;
    if (count == 0) return 0;
    memcpy(port->out, bytes, count);
    port->out += count;
    port->out_left -= count;
    return count;
}

static void spi_transfer(void *context, uint8_t *bytes, size_t count)
{
    const sim_port *const port = context;
    port->spi(port->now_us, bytes, count);
}

static void pulse_gpio1(void *context)
{
    const sim_port *const port = context;
    port->trigger(port->now_us);
}

size_t sim_port_size(uint32_t buffer_size) { return sizeof(sim_port) + buffer_size; }

void sim_port_init(sim_port *port, uint32_t buffer_size, uint64_t now_us, sim_spi *spi,
                   sim_trigger *trigger)
{
    const ppg_bridge_port functions = {
        .name = "SIMULATED",
        .context = port,
        .now_us = now_us_of,
        .serial_read = serial_read,
        .serial_write = serial_write,
        .spi_transfer = spi_transfer,
        .trigger = trigger ? pulse_gpio1 : NULL,
    };
    memset(port, 0, sizeof *port);
    port->now_us = port->started_us = now_us;
    port->spi = spi;
    port->trigger = trigger;
    ppg_bridge_init(&port->bridge, &functions, port->buffer, buffer_size);
}

void sim_port_run_until(sim_port *port, uint64_t until_us)
{
    for (;;) {
        const uint32_t wait_us = ppg_bridge_poll(&port->bridge);
        if (wait_us == PPG_DRAIN_IDLE || port->now_us + wait_us > until_us) break;
        port->now_us += wait_us;
    }
    port->now_us = until_us;
}

size_t sim_port_exchange(sim_port *port, const uint8_t *in, size_t in_count, uint8_t *out,
                         size_t out_most)
{
    port->in = in;
    port->in_left = in_count;
    port->out = out;
    port->out_left = out_most;
    sim_port_run_until(port, port->now_us);
    const size_t sent = out_most - port->out_left;
    port->in_left = port->out_left = 0;
    return sent;
}
