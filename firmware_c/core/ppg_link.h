/* One end of a radio link: cuts messages into numbered, checked packets, repeats them until they
 * are acknowledged, and puts those from the other end together again. docs/radio.md has the bytes.
 *
 *     ppg_link_send(link, message, size);
 *     while ((size = ppg_link_next_packet(link, packet))) {
 *         wait_ms(ppg_link_wait_ms(link));
 *         transmit(packet, size, ppg_link_wants_high_power(link, expected_bit_error_rate));
 *         for each packet heard: ppg_link_hear(link, heard, heard_size, &news);
 *     }
 */
#ifndef PPG_LINK_H
#define PPG_LINK_H

#include "ppg_codec.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Size, flags with sequence number, and CRC. The radio adds its own preamble and address. */
#define PPG_LINK_FRAMING_BYTES 7
#define PPG_LINK_MAX_PACKET_BYTES (PPG_LINK_FRAMING_BYTES + PPG_MESSAGE_MAX_BYTES)

/* Both ends need the same. */
typedef struct {
    uint32_t payload_bytes; /* the most in a packet: 1 to PPG_MESSAGE_MAX_BYTES */
    uint32_t attempts;      /* at each packet; with 1, nothing is acknowledged */
    float high_power_above; /* an expected bit error rate; 1 for never */
} ppg_link_config;

/* What came of a packet that was heard. */
typedef struct {
    uint32_t reply_size;   /* not 0: transmit `reply`, an acknowledgement, at once */
    uint32_t message_size; /* not 0: `message` is complete */
    bool follows_loss;     /* messages were lost between the last one and this */
    uint8_t reply[PPG_LINK_FRAMING_BYTES];
    uint8_t message[PPG_MESSAGE_MAX_BYTES];
} ppg_link_news;

/* CRC-32C (Castagnoli). */
uint32_t ppg_link_crc(const uint8_t *data, size_t size);

/* Bytes of state, or 0 for a configuration that makes no sense. */
size_t ppg_link_size(const ppg_link_config *config);
/* `link` is 8-byte aligned, and holds ppg_link_size() bytes of anything. */
void ppg_link_init(void *link, const ppg_link_config *config);

/* Copies a message of 1 to PPG_MESSAGE_MAX_BYTES. False for any other size, or if
 * ppg_link_next_packet() has not yet returned 0 for the one before. */
bool ppg_link_send(void *link, const uint8_t *message, size_t size);
/* Writes the packet to transmit now, and returns its size; 0 once the message is done with. A
 * packet comes again until its acknowledgement is heard or its attempts are used up. */
size_t ppg_link_next_packet(void *link, uint8_t *packet);
/* How long to hold that packet back: repeats come ever later, so as to outlast a fade. */
uint32_t ppg_link_wait_ms(const void *link);
bool ppg_link_wants_high_power(const void *link, float expected_bit_error_rate);

/* False, with no news and no change of state, if the packet is damaged. */
bool ppg_link_hear(void *link, const uint8_t *packet, size_t size, ppg_link_news *news);

#ifdef __cplusplus
}
#endif

#endif
