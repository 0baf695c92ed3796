/* All that the bridge needs from a board. */
#ifndef PPG_BRIDGE_PORT_H
#define PPG_BRIDGE_PORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *name; /* shown to the host; up to 48 characters are sent */
    void *context;    /* passed to each function */

    /* A free-running count that may wrap. The host corrects for its rate. */
    uint32_t (*now_us)(void *context);
    /* Both move what they can without waiting, and return how many bytes that was. */
    size_t (*serial_read)(void *context, uint8_t *bytes, size_t most);
    size_t (*serial_write)(void *context, const uint8_t *bytes, size_t most);
    /* One transaction of up to 386 bytes with chip select low throughout: mode 0, most
     * significant bit first, at most 4 MHz. What comes back replaces what was sent. */
    void (*spi_transfer)(void *context, uint8_t *bytes, size_t count);
    /* Takes the chip's GPIO1 low for at least 5 us, then high again. NULL if it is not wired. */
    void (*trigger)(void *context);
} ppg_bridge_port;

#endif
