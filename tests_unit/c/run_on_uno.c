/* Runs the compiled sketch on simavr's ATmega328P at 16 MHz, as on an Uno, cycle by cycle. */
#include <avr_ioport.h>
#include <avr_spi.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

#include "bridge_bench.h"

#define CYCLES_PER_US 16u
#define BYTE_US 20u /* at 500000 baud */
#define LINE_BYTES 8192u
#define PROMISED_WORDS_PER_S 4096u

static avr_t *avr;
static struct {
    uint8_t bytes[LINE_BYTES];
    size_t put, taken;
} to_host;
static struct {
    uint8_t sent[2];
    size_t index;
    bool selected;
} spi;
static uint64_t gpio1_fell_us;
static uint16_t lowest_stack = UINT16_MAX;

static avr_irq_t *pin(uint32_t device, int index) { return avr_io_getirq(avr, device, index); }
static uint64_t board_now_us(void) { return avr->cycle / CYCLES_PER_US; }

static void board_run(uint32_t duration_us)
{
    const uint64_t until = avr->cycle + (uint64_t)duration_us * CYCLES_PER_US;
    while (avr->cycle < until) {
        CHECK(avr_run(avr) == cpu_Running);
        const uint16_t stack = (uint16_t)little(avr->data + R_SPL, 2);
        /* The pointer is only half written while interrupts are off. */
        if (stack < lowest_stack && avr->sreg[S_I]) lowest_stack = stack;
    }
}

static void board_send(const uint8_t *bytes, size_t count)
{
    while (count--) {
        avr_raise_irq(pin(AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), *bytes++);
        board_run(BYTE_US);
    }
}

static int board_take(void)
{
    return to_host.taken == to_host.put ? -1 : to_host.bytes[to_host.taken++ % LINE_BYTES];
}

static void on_uart(avr_irq_t *irq, uint32_t byte, void *unused)
{
    to_host.bytes[to_host.put++ % LINE_BYTES] = (uint8_t)byte;
}

static void on_select(avr_irq_t *irq, uint32_t level, void *unused)
{
    spi.selected = !level;
    spi.index = 0;
}

/* simavr takes 100 us for any SPI byte, so the data register is ours: 8 bits at 2 MHz. */
static avr_cycle_count_t on_spi_done(avr_t *core, avr_cycle_count_t when, void *byte)
{
    if (spi.index < 2) spi.sent[spi.index] = (uint8_t)(uintptr_t)byte;
    avr->data[0x4E] = chip_answer(spi.sent, spi.index++);
    avr->data[0x4D] |= 0x80;
    return 0;
}

static void on_spi_write(avr_t *core, avr_io_addr_t address, uint8_t byte, void *unused)
{
    /* SPCR and SPSR: enabled, master, mode 0, high bit first, a clock of 16 MHz / 8. */
    CHECK(spi.selected && avr->data[0x4C] == 0x51 && avr->data[0x4D] & 1);
    avr->data[0x4D] &= 0x7F;
    avr_cycle_timer_register(avr, 8 * 8, on_spi_done, (void *)(uintptr_t)byte);
}

static void on_gpio1(avr_irq_t *irq, uint32_t level, void *unused)
{
    if (!level) gpio1_fell_us = board_now_us();
    if (!level || !gpio1_fell_us) return;
    CHECK(board_now_us() - gpio1_fell_us >= 5);
    chip.triggers++;
    chip_make(chip.made + 1);
}

static void power_on(elf_firmware_t *firmware)
{
    uint32_t no_console = 0;
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    firmware->frequency = CYCLES_PER_US * 1000000;
    avr_load_firmware(avr, firmware);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_console);
    avr_irq_register_notify(pin(AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), on_uart, NULL);
    avr_irq_register_notify(pin(AVR_IOCTL_IOPORT_GETIRQ('B'), 2), on_select, NULL);
    avr_irq_register_notify(pin(AVR_IOCTL_IOPORT_GETIRQ('B'), 1), on_gpio1, NULL);
    avr->io[AVR_DATA_TO_IO(0x4E)].w.c = on_spi_write;
    avr->io[AVR_DATA_TO_IO(0x4E)].r.c = NULL;
    board_run(10000);
    chip = (fake_chip){0};
}

int main(int count, char **arguments)
{
    static elf_firmware_t firmware;
    CHECK(count == 2 && elf_read_firmware(arguments[1], &firmware) == 0);
    power_on(&firmware);
    CHECK(request(HELLO, NULL, 0) == OK && host.reply[12] == 1);
    const uint32_t buffer_size = little(host.reply + 8, 4);
    board_send((uint8_t[74]){0}, 74);
    CHECK(request(TRANSFER, (uint8_t[]){0xFF, 0xFF, 0}, 3) == OK && host.reply[10] == 0x24);

    CHECK(request_start(2000, 7, 32) == OK);
    board_run(256 * 2000 - 3000);
    CHECK(stop_sampling() && chip.triggers == 32);

    for (uint32_t words_per_s = 1024; words_per_s <= 8192; words_per_s *= 2) {
        start_sampling(words_per_s);
        keep_fetching(buffer_size, 2000000);
        const bool whole = stop_sampling();
        printf("%4u words/s: %u of %u arrived\n", words_per_s, host.words, chip.oldest);
        CHECK(whole || words_per_s > PROMISED_WORDS_PER_S);
    }
    const int spare = (int)lowest_stack - (int)(0x100 + firmware.datasize + firmware.bsssize);
    printf("buffer %u bytes; %d bytes of RAM never used\n", buffer_size, spare);
    CHECK(spare >= 64);
    return 0;
}
