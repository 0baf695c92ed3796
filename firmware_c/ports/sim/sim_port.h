/* The bridge on a PC: the caller moves its time, feeds its serial line and plays the chip. */
#ifndef SIM_PORT_H
#define SIM_PORT_H

#include "ppg_bridge.h"

typedef struct sim_port sim_port;
typedef void sim_spi(uint64_t now_us, uint8_t *bytes, size_t count);
typedef void sim_trigger(uint64_t now_us);

/* Bytes that a port with this much buffer needs, 8-byte aligned. */
size_t sim_port_size(uint32_t buffer_size);
/* Also serves as a restart: the bridge's own count of time begins again at `now_us`. */
void sim_port_init(sim_port *port, uint32_t buffer_size, uint64_t now_us, sim_spi *spi,
                   sim_trigger *trigger);
void sim_port_run_until(sim_port *port, uint64_t until_us);
/* Gives the bridge these bytes, taking no time, and returns how many it sent back. */
size_t sim_port_exchange(sim_port *port, const uint8_t *in, size_t in_count, uint8_t *out,
                         size_t out_most);

#endif
