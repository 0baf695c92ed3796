/* A chip and a host for the bridge, written from docs/bridge.md and sharing no code with it.
 * Whoever includes this supplies the board between them. */
#ifndef BRIDGE_BENCH_H
#define BRIDGE_BENCH_H

#include <stdbool.h>
#include <string.h>

#include "check.h"

enum { HELLO = 1, TRANSFER, START, READ, STOP };
enum { OK = 0x80, BAD_VERSION, BAD_REQUEST, NOT_STARTED, NO_TRIGGER, SILENCE = 0 };
#define MOST_RECORD_BYTES 4096u
#define REPLY_WAIT_US 500000u

/* Each word holds its own number, so that the host can tell exactly what went missing. */
typedef struct {
    uint32_t words_per_s;
    uint64_t started_us;
    uint32_t made, oldest, lost;
    uint8_t overflow, status;
    uint32_t transfers, writes, triggers;
} fake_chip;

typedef struct {
    uint8_t sequence;
    uint8_t reply[8 + 12 + MOST_RECORD_BYTES + 2];
    size_t length; /* of the reply's payload */
    uint8_t unparsed[2 * MOST_RECORD_BYTES];
    size_t unparsed_count;
    uint32_t position, next_word, dropped, overflow, words, missing, records, last_time_us;
    uint8_t status;
} fake_host;

static fake_chip chip;
static fake_host host;

static uint64_t board_now_us(void);
static void board_run(uint32_t duration_us);
static void board_send(const uint8_t *bytes, size_t count);
static int board_take(void); /* the next byte for the host, or -1 */

static inline void chip_make(uint32_t total)
{
    chip.made = total;
    if (chip.made - chip.oldest <= 128) return;
    const uint32_t lost = chip.made - chip.oldest - 128;
    chip.oldest += lost;
    chip.lost += lost;
    chip.overflow = (uint8_t)(chip.overflow + lost > 127 ? 127 : chip.overflow + lost);
}

/* The answer to byte `index` of a transaction; `sent` holds its first two. */
static inline uint8_t chip_answer(const uint8_t *sent, size_t index)
{
    if (index == 0) chip.transfers++;
    if (index < 2) return 0;
    if (index == 2 && chip.words_per_s)
        chip_make((uint32_t)((board_now_us() - chip.started_us) * chip.words_per_s / 1000000));
    if (!(sent[1] & 0x80)) return chip.writes += index == 2, 0;
    const uint8_t status = chip.status;
    switch (sent[0]) {
    case 0x00: chip.status = 0; return status;
    case 0x06: return chip.overflow;
    case 0x07: return (uint8_t)(chip.made - chip.oldest);
    case 0x08: break;
    default: return 0x24;
    }
    CHECK(chip.oldest != chip.made);
    const size_t place = (index - 2) % 3;
    const uint8_t byte = (uint8_t)(chip.oldest >> (16 - 8 * place));
    if (place == 2) chip.oldest++, chip.overflow = 0;
    return byte;
}

static inline uint32_t little(const uint8_t *bytes, size_t count)
{
    uint32_t value = 0;
    while (count--) value = value << 8 | bytes[count];
    return value;
}

static inline void put_little(uint8_t *bytes, size_t count, uint32_t value)
{
    for (size_t i = 0; i < count; i++) bytes[i] = (uint8_t)(value >> 8 * i);
}

static inline uint32_t crc16(const uint8_t *bytes, size_t count)
{
    uint32_t crc = 0xFFFF;
    for (size_t i = 0; i < count; i++) {
        crc ^= (uint32_t)bytes[i] << 8;
        for (int bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? crc << 1 ^ 0x11021 : crc << 1;
    }
    return crc;
}

static inline size_t make_frame(uint8_t *frame, uint8_t version, uint8_t code,
                                const uint8_t *payload, size_t length)
{
    memcpy(frame, (uint8_t[]){0xA5, version, ++host.sequence, code, (uint8_t)length, 0}, 6);
    put_little(frame + 6, 2, crc16(frame, 6));
    if (length) memcpy(frame + 8, payload, length);
    put_little(frame + 8 + length, 2, crc16(frame, 8 + length));
    return 10 + length;
}

/* Returns the reply's code. Whatever the bridge sends must be one sound frame. */
static inline int exchange(const uint8_t *frame, size_t size)
{
    uint8_t *const reply = host.reply;
    size_t count = 0;
    board_send(frame, size);
    const uint64_t sent_us = board_now_us();
    while (count < 8 || count < 10 + little(reply + 4, 2)) {
        const int byte = board_take();
        CHECK(count < sizeof host.reply);
        if (byte >= 0) reply[count++] = (uint8_t)byte;
        else if (board_now_us() - sent_us < REPLY_WAIT_US) board_run(100);
        else break;
    }
    if (count == 0) return SILENCE;
    host.length = count - 10;
    CHECK(reply[0] == 0xA5 && reply[1] == 1 && reply[2] == host.sequence);
    CHECK(little(reply + 6, 2) == crc16(reply, 6));
    CHECK(little(reply + count - 2, 2) == crc16(reply, count - 2));
    return reply[3];
}

static inline int request(uint8_t code, const uint8_t *payload, size_t length)
{
    uint8_t frame[80];
    return exchange(frame, make_frame(frame, 1, code, payload, length));
}

static inline int request_start(uint32_t interval_us, uint32_t seed, uint32_t per_block)
{
    uint8_t plan[10];
    put_little(plan, 4, interval_us);
    put_little(plan + 4, 4, seed);
    put_little(plan + 8, 2, per_block);
    host = (fake_host){.sequence = host.sequence, .next_word = chip.oldest};
    return request(START, plan, sizeof plan);
}

static inline int request_read(uint32_t position, uint32_t most)
{
    uint8_t payload[6];
    put_little(payload, 4, position);
    put_little(payload + 4, 2, most);
    return request(READ, payload, sizeof payload);
}

static inline void take_record(const uint8_t *record)
{
    const uint32_t time_us = little(record, 4), dropped = little(record + 4, 4);
    CHECK(host.records++ == 0 || time_us - host.last_time_us < UINT32_MAX / 2);
    const bool owns_up = dropped != host.dropped || record[9];
    for (size_t i = 0; i < record[10]; i++) {
        const uint8_t *const bytes = record + 11 + 3 * i;
        const uint32_t word = (uint32_t)(bytes[0] << 16 | bytes[1] << 8 | bytes[2]);
        CHECK(word == host.next_word || (i == 0 && owns_up && word > host.next_word));
        host.missing += word - host.next_word;
        host.next_word = word + 1;
    }
    host.last_time_us = time_us;
    host.dropped = dropped;
    host.status |= record[8];
    host.overflow += record[9];
    host.words += record[10];
}

/* Fetches what the bridge holds now, with a millisecond of USB delay for each request. */
static inline void fetch(void)
{
    uint32_t left = UINT32_MAX;
    while (left) {
        board_run(1000);
        CHECK(request_read(host.position, MOST_RECORD_BYTES) == OK);
        const uint32_t count = (uint32_t)host.length - 12;
        if (left == UINT32_MAX) left = little(host.reply + 12, 4);
        left -= count < left ? count : left;
        host.position += count;
        memcpy(host.unparsed + host.unparsed_count, host.reply + 20, count);
        host.unparsed_count += count;
        size_t size;
        while (host.unparsed_count >= (size = 11 + 3u * host.unparsed[10])) {
            take_record(host.unparsed);
            memmove(host.unparsed, host.unparsed + size, host.unparsed_count -= size);
        }
    }
}

static inline void start_sampling(uint32_t words_per_s)
{
    const uint32_t interval_us = 48000000 / words_per_s;
    chip = (fake_chip){0};
    CHECK(request_start(interval_us < 500000 ? interval_us : 500000, 1, 0) == OK);
    chip.words_per_s = words_per_s;
    chip.started_us = board_now_us();
}

/* As the driver does: a pause of an eighth of the time that fills the buffer between fetches. */
static inline void keep_fetching(uint32_t buffer_size, uint32_t duration_us)
{
    const uint64_t until_us = board_now_us() + duration_us;
    const double fill_us = 1e6 * buffer_size / ((3 + 22.0 / 48) * chip.words_per_s);
    while (board_now_us() < until_us) {
        board_run((uint32_t)(fill_us / 8 < 2e6 ? fill_us / 8 : 2e6));
        fetch();
    }
}

/* True if every word that the chip made has arrived. */
static inline bool stop_sampling(void)
{
    CHECK(request(STOP, NULL, 0) == OK);
    fetch();
    CHECK(chip.writes == 0 && host.unparsed_count == 0);
    host.dropped = little(host.reply + 16, 4);
    CHECK(host.words + host.dropped + chip.lost == chip.oldest);
    return host.words == chip.oldest && host.overflow == 0;
}

#endif
