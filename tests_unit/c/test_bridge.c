/* The bridge on a board whose UART, SPI and processor all take time. */
#include "bridge_bench.h"
#include "ppg_bridge.h"

#define TOP_WORDS_PER_S 8192u
#define UART_BUFFER 64u
#define SPI_BYTE_NS 4000u /* 2 MHz */
#define POLL_NS 5000u
#define LINE_BYTES 8192u

/* One direction of the line. Each byte has the time at which it is through. */
typedef struct {
    uint8_t bytes[LINE_BYTES];
    uint64_t through_ns[LINE_BYTES], free_ns;
    size_t put, taken;
} wire;

static struct {
    ppg_bridge bridge;
    uint8_t *buffer;
    uint64_t now_ns, byte_ns;
    wire in, out;
    uint32_t trigger_times_us[1024];
} board;

static void wire_put(wire *line, uint8_t byte)
{
    CHECK(line->put - line->taken < LINE_BYTES);
    line->free_ns = (line->free_ns > board.now_ns ? line->free_ns : board.now_ns) + board.byte_ns;
    line->bytes[line->put % LINE_BYTES] = byte;
    line->through_ns[line->put++ % LINE_BYTES] = line->free_ns;
}

static int wire_take(wire *line)
{
    if (line->taken == line->put || line->through_ns[line->taken % LINE_BYTES] > board.now_ns)
        return -1;
    return line->bytes[line->taken++ % LINE_BYTES];
}

static uint64_t board_now_us(void) { return board.now_ns / 1000; }
static int board_take(void) { return wire_take(&board.out); }

static void board_send(const uint8_t *bytes, size_t count)
{
    while (count--) wire_put(&board.in, *bytes++);
}

static void board_run(uint32_t duration_us)
{
    const uint64_t until_ns = board.now_ns + 1000ull * duration_us;
    while (board.now_ns < until_ns) {
        const uint64_t polled_ns = board.now_ns;
        const uint64_t due_ns = polled_ns + 1000ull * ppg_bridge_poll(&board.bridge);
        const uint64_t next_ns = due_ns < until_ns ? due_ns : until_ns;
        const bool quiet = board.in.taken == board.in.put && !board.bridge.writer.busy;
        board.now_ns += POLL_NS;
        if (quiet && board.now_ns < next_ns) board.now_ns = next_ns;
    }
}

/* The count wraps a second into each test. */
static uint32_t now_us(void *context)
{
    (void)context;
    return (uint32_t)(board_now_us() - 1000000);
}

static size_t serial_read(void *context, uint8_t *bytes, size_t most)
{
    (void)context;
    const int byte = most ? wire_take(&board.in) : -1;
    if (byte >= 0) *bytes = (uint8_t)byte;
    return byte >= 0;
}

static size_t serial_write(void *context, const uint8_t *bytes, size_t most)
{
    (void)context;
    size_t count = 0;
    while (count < most && board.out.free_ns < board.now_ns + UART_BUFFER * board.byte_ns)
        wire_put(&board.out, bytes[count++]);
    return count;
}

static void spi_transfer(void *context, uint8_t *bytes, size_t count)
{
    (void)context;
    CHECK(count <= 386);
    const uint8_t sent[2] = {bytes[0], count > 1 ? bytes[1] : 0};
    for (size_t i = 0; i < count; i++, board.now_ns += SPI_BYTE_NS) bytes[i] = chip_answer(sent, i);
}

static void trigger(void *context)
{
    board.trigger_times_us[chip.triggers++ % 1024] = now_us(context);
    chip_make(chip.made + 1);
}

static void power_on(uint32_t baud, uint32_t buffer_size, bool has_trigger)
{
    const ppg_bridge_port port = {"a board whose name is longer than the forty-eight sent",
                                  NULL, now_us, serial_read, serial_write, spi_transfer,
                                  has_trigger ? trigger : NULL};
    free(board.buffer);
    memset(&board, 0, sizeof board);
    chip = (fake_chip){0};
    board.buffer = malloc(buffer_size);
    board.byte_ns = 10000000000ull / baud;
    ppg_bridge_init(&board.bridge, &port, board.buffer, buffer_size);
}

static bool keeps_up(uint32_t baud, uint32_t buffer_size, uint32_t words_per_s)
{
    power_on(baud, buffer_size, false);
    start_sampling(words_per_s);
    keep_fetching(buffer_size, 8000000);
    const bool whole = stop_sampling();
    CHECK(chip.lost == 0 && host.overflow == 0); /* a slow line is never blamed on the chip */
    return whole;
}

static void test_the_rates_that_the_manual_gives(void)
{
    CHECK(keeps_up(460800, 4001, TOP_WORDS_PER_S));
    CHECK(host.position > 50 * 4001); /* round the ring many times, and at odd places */
    CHECK(!keeps_up(230400, 16384, TOP_WORDS_PER_S));
    CHECK(keeps_up(230400, 4096, 4096));
    CHECK(keeps_up(115200, 4096, 2048));
    CHECK(!keeps_up(115200, 4096, 4096));
}

static void test_an_absent_host_is_the_bridges_loss(void)
{
    power_on(460800, 2000, false);
    start_sampling(1024);
    board_run(2000000);
    chip.status = 0x20;
    board_run(100000);
    keep_fetching(2000, 1000000);
    CHECK(!stop_sampling());
    CHECK(host.dropped > 1000 && host.dropped == host.missing && host.overflow == 0);
    CHECK(host.status == 0x20);
}

static void test_a_stalled_board_is_the_chips_loss(void)
{
    for (uint32_t stall_ms = 70; stall_ms < 300; stall_ms++) {
        power_on(460800, 4096, false);
        start_sampling(1024);
        board_run(100000);
        board.now_ns += stall_ms * 1000000ull + stall_ms * 7919 % 1000 * 1000;
        board_run(100000);
        const bool whole = stop_sampling(); /* take_record() checks that each gap is owned up to */
        CHECK(host.dropped == 0 && host.missing == chip.lost);
        CHECK(!whole || stall_ms < 125);
        CHECK(chip.lost < 127 ? host.overflow + 1 >= chip.lost : host.overflow >= 126);
    }
}

static void test_the_stream_position_wraps(void)
{
    power_on(460800, 1000, false);
    start_sampling(1024);
    host.position = board.bridge.drain.released = UINT32_MAX - 1500;
    keep_fetching(1000, 2000000);
    CHECK(stop_sampling() && host.position < 10000);
}

static void test_a_repeat_is_answered_without_touching_the_chip(void)
{
    uint8_t frame[80];
    power_on(460800, 1000, false);
    chip.status = 0x08;
    const size_t size = make_frame(frame, 1, TRANSFER, (uint8_t[]){0x00, 0xFF, 0}, 3);
    for (int i = 0; i < 3; i++) CHECK(exchange(frame, size) == OK && host.reply[10] == 0x08);
    CHECK(chip.transfers == 1);
    CHECK(request(TRANSFER, frame + 8, 3) == OK && host.reply[10] == 0 && chip.transfers == 2);
}

static void test_records_stay_until_the_host_has_them(void)
{
    uint8_t first[50];
    power_on(460800, 1000, false);
    start_sampling(1024);
    board_run(100000);
    CHECK(request_read(0, 50) == OK && host.length == 12 + 50);
    memcpy(first, host.reply + 20, 50);
    CHECK(request_read(0, 50) == OK && memcmp(first, host.reply + 20, 50) == 0);
    CHECK(request_read(50, 0) == OK && host.length == 12);
    CHECK(request_read(0, 50) == BAD_REQUEST && request_read(5000, 50) == BAD_REQUEST);
}

static void test_refusals(void)
{
    uint8_t frame[80];
    power_on(460800, 1000, false);
    CHECK(request(HELLO, NULL, 0) == OK && host.length == 5 + 48);
    CHECK(little(host.reply + 8, 4) == 1000 && host.reply[12] == 0);
    CHECK(exchange(frame, make_frame(frame, 2, HELLO, NULL, 0)) == BAD_VERSION);
    CHECK(request_read(0, 100) == NOT_STARTED);
    CHECK(request(TRANSFER, NULL, 0) == BAD_REQUEST && request(6, NULL, 0) == BAD_REQUEST);
    CHECK(request(START, frame, 9) == BAD_REQUEST);
    CHECK(request_start(499, 1, 0) == BAD_REQUEST && request_start(31250, 1, 257) == BAD_REQUEST);
    CHECK(request_start(31250, 1, 8) == NO_TRIGGER);
    /* On a line that echoes, answering a reply would never end. */
    CHECK(request(OK, NULL, 0) == SILENCE);
    CHECK(chip.transfers == 0);
}

static void test_garbage_and_damage_do_nothing(void)
{
    uint32_t seed = 5;
    power_on(2000000, 16384, false);
    start_sampling(512);
    for (int round = 0; round < 3000; round++) {
        uint8_t bytes[200] = {0};
        size_t size = make_frame(bytes, 1, TRANSFER, (uint8_t[]){0x23, 0x00, 0xFF}, 3);
        const size_t at = next_random(&seed) % size;
        if (round % 3 == 0) {
            bytes[at] ^= (uint8_t)(1 + next_random(&seed) % 255);
        } else if (round % 3 == 1) {
            /* A lost last byte of 0 is made good by the padding, and the frame is then sound. */
            if (bytes[size - 1] == 0) continue;
            memmove(bytes + at, bytes + at + 1, --size - at);
        } else {
            size = next_random(&seed) % sizeof bytes;
            for (size_t i = 0; i < size; i++)
                bytes[i] = next_random(&seed) % 4 ? (uint8_t)next_random(&seed) : 0xA5;
        }
        board_send(bytes, size);
        board_send((uint8_t[74]){0}, 74);
        fetch();
    }
    CHECK(stop_sampling() && host.words > 1000);
}

static void test_each_block_has_exactly_its_share_of_triggers(void)
{
    const uint32_t shares[] = {1, 2, 32, 255, 256}, slot_us = 31250;
    for (size_t i = 0; i < sizeof shares / sizeof *shares; i++) {
        power_on(460800, 16384, true);
        CHECK(request_start(slot_us, (uint32_t)i, shares[i]) == OK);
        board_run(256 * slot_us - slot_us / 2);
        for (uint32_t block = 1; block <= 3; block++) {
            CHECK(chip.triggers == block * shares[i]);
            if (block < 3) board_run(256 * slot_us);
        }
        for (uint32_t k = 1; k < chip.triggers; k++) {
            const uint32_t since_us = board.trigger_times_us[k] - board.trigger_times_us[0];
            CHECK((since_us + 100) % slot_us < 200);
        }
        CHECK(stop_sampling() && host.records == 3 * shares[i]);
        CHECK(host.last_time_us == board.trigger_times_us[chip.triggers - 1]);
        board_run(256 * slot_us);
        CHECK(chip.triggers == 3 * shares[i]);
    }
}

int main(void)
{
    CHECK(crc16((const uint8_t *)"123456789", 9) == 0x29B1);
    test_the_rates_that_the_manual_gives();
    test_an_absent_host_is_the_bridges_loss();
    test_a_stalled_board_is_the_chips_loss();
    test_the_stream_position_wraps();
    test_a_repeat_is_answered_without_touching_the_chip();
    test_records_stay_until_the_host_has_them();
    test_refusals();
    test_garbage_and_damage_do_nothing();
    test_each_block_has_exactly_its_share_of_triggers();
    free(board.buffer);
    return 0;
}
