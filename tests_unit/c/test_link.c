/* Two ends of a link over a wire that loses and damages packets; then packets of random bytes. */
#include <string.h>

#include "check.h"
#include "ppg_link.h"

/* More than the sequence numbers can count. */
#define MESSAGES 9000

static uint32_t seed = 1;

static void *new_link(const ppg_link_config *config)
{
    void *link = memset(malloc(ppg_link_size(config)), 0xA5, ppg_link_size(config));
    ppg_link_init(link, config);
    return link;
}

/* Through an allocation of the exact size, so that the sanitizer sees any step outside it. */
static bool hear(void *link, const uint8_t *packet, size_t size, ppg_link_news *news)
{
    uint8_t *copy = memcpy(malloc(size + !size), packet, size);
    const bool is_intact = ppg_link_hear(link, copy, size, news);
    free(copy);
    return is_intact;
}

static void hear_one_in_four_damaged(void *link, uint8_t *packet, size_t size, ppg_link_news *news)
{
    const uint32_t fate = next_random(&seed) % 8;
    if (fate == 0) size = next_random(&seed) % size;
    if (fate == 1) packet[next_random(&seed) % size] ^= (uint8_t)(1 + next_random(&seed) % 255);
    CHECK(hear(link, packet, size, news) == (fate > 1));
}

/* Returns how many messages arrived; each must be whole, single, and honest about losses. */
static int exchange(const ppg_link_config *config)
{
    void *sensor = new_link(config), *receiver = new_link(config);
    uint8_t message[PPG_MESSAGE_MAX_BYTES], packet[PPG_LINK_MAX_PACKET_BYTES];
    ppg_link_news news, back;
    int arrived = 0, last_arrived = -1;
    for (int number = 0; number < MESSAGES; number++) {
        const size_t size = 1 + next_random(&seed) % (number % 50 ? 30 : PPG_MESSAGE_MAX_BYTES);
        for (size_t i = 0; i < size; i++) message[i] = (uint8_t)next_random(&seed);
        CHECK(ppg_link_send(sensor, message, size));
        for (size_t sent; (sent = ppg_link_next_packet(sensor, packet));) {
            CHECK(!ppg_link_send(sensor, message, size));
            hear_one_in_four_damaged(receiver, packet, sent, &news);
            if (news.reply_size)
                hear_one_in_four_damaged(sensor, news.reply, news.reply_size, &back);
            if (!news.message_size) continue;
            CHECK(news.message_size == size && memcmp(news.message, message, size) == 0);
            CHECK(number > last_arrived && news.follows_loss == (number > last_arrived + 1));
            last_arrived = number;
            arrived++;
        }
    }
    free(sensor);
    free(receiver);
    return arrived;
}

static void hear_nonsense_with_a_good_crc(void)
{
    void *link = new_link(&(ppg_link_config){20, 3, 1});
    uint8_t packet[255 + PPG_LINK_FRAMING_BYTES];
    ppg_link_news news;
    for (uint32_t trial = 0; trial < 5000; trial++) {
        for (size_t i = 0; i < sizeof packet; i++) packet[i] = (uint8_t)next_random(&seed);
        packet[1] = (uint8_t)((packet[1] & 0xE0) | (trial >> 8 & 0x1F));
        packet[2] = (uint8_t)trial;
        const size_t checked = 3u + packet[0];
        const uint32_t crc = ppg_link_crc(packet, checked);
        for (size_t i = 0; i < 4; i++) packet[checked + i] = (uint8_t)(crc >> 8 * i);
        CHECK(hear(link, packet, checked + 4, &news));
        CHECK(news.message_size <= PPG_MESSAGE_MAX_BYTES);
    }
    free(link);
}

int main(void)
{
    CHECK(ppg_link_crc((const uint8_t *)"123456789", 9) == 0xE3069283); /* the standard's check */
    CHECK(ppg_link_size(&(ppg_link_config){0, 1, 1}) == 0);
    CHECK(ppg_link_size(&(ppg_link_config){PPG_MESSAGE_MAX_BYTES + 1, 1, 1}) == 0);
    CHECK(ppg_link_size(&(ppg_link_config){20, 0, 1}) == 0);

    const int plain = exchange(&(ppg_link_config){PPG_MESSAGE_MAX_BYTES, 1, 1});
    CHECK(plain > MESSAGES * 73 / 100 && plain < MESSAGES * 77 / 100);
    CHECK(exchange(&(ppg_link_config){8, 1, 1}) < plain);
    CHECK(exchange(&(ppg_link_config){8, 2, 1}) > plain);
    CHECK(exchange(&(ppg_link_config){20, 16, 1}) == MESSAGES);
    hear_nonsense_with_a_good_crc();
    return 0;
}
