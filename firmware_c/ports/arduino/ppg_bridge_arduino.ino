/* The ppg-rig bridge for any board with the Arduino API. `ppg-rig firmware DIR` puts this beside
 * the bridge's sources; docs/bridge.md has the wiring.
 *
 * The chip's logic is 1.8 V: every line needs a level translator.
 */
#include <Arduino.h>
#include <SPI.h>

#include "ppg_bridge.h"

/* The bench file's `baud` must agree, unless the board has native USB. */
static const uint32_t SERIAL_BAUD = 500000;
static const uint32_t SPI_HZ = 2000000; /* 4 MHz at most */
static const uint8_t CHIP_SELECT_PIN = SS;
/* Only rates below 8 Hz need the wire to the chip's GPIO1. */
static const bool GPIO1_IS_WIRED = true;
static const uint8_t GPIO1_PIN = 9;

#ifdef __AVR__
/* All the RAM but for the bridge's state, the serial buffers and the stack. */
static uint8_t buffer[RAMEND + 1 - RAMSTART - 1280];
static const char BOARD_NAME[] = "Arduino (AVR)";
#else
static uint8_t buffer[16 * 1024]; /* more rides out longer pauses of the host */
static const char BOARD_NAME[] = "Arduino";
#endif
static_assert(sizeof buffer >= PPG_DRAIN_LARGEST_RECORD, "this board has too little RAM");

static ppg_bridge bridge;

static uint32_t now_us(void *)
{
    return micros();
}

static size_t serial_read(void *, uint8_t *bytes, size_t most)
{
    size_t count = 0;
    for (int next; count < most && (next = Serial.read()) >= 0;) bytes[count++] = (uint8_t)next;
    return count;
}

static size_t serial_write(void *, const uint8_t *bytes, size_t most)
{
    /* Some cores always say 0. One byte holds us up no longer than it takes to send. */
    const int room = Serial.availableForWrite();
    const size_t count = room > 1 ? (size_t)room : 1;
    return Serial.write(bytes, count < most ? count : most);
}

static void spi_transfer(void *, uint8_t *bytes, size_t count)
{
    SPI.beginTransaction(SPISettings(SPI_HZ, MSBFIRST, SPI_MODE0));
    digitalWrite(CHIP_SELECT_PIN, LOW);
    SPI.transfer(bytes, count);
    delayMicroseconds(1); /* the chip wants 500 ns after the last clock, and 250 ns deselected */
    digitalWrite(CHIP_SELECT_PIN, HIGH);
    delayMicroseconds(1);
    SPI.endTransaction();
}

static void pulse_gpio1(void *)
{
    digitalWrite(GPIO1_PIN, LOW);
    delayMicroseconds(10);
    digitalWrite(GPIO1_PIN, HIGH);
}

static void drive_high(uint8_t pin)
{
    /* Before and after: cores differ in whether a level set on an input is kept. */
    digitalWrite(pin, HIGH);
    pinMode(pin, OUTPUT);
    digitalWrite(pin, HIGH);
}

void setup()
{
    drive_high(CHIP_SELECT_PIN);
    if (GPIO1_IS_WIRED) drive_high(GPIO1_PIN);
    SPI.begin();
    Serial.begin(SERIAL_BAUD);

    ppg_bridge_port port = {};
    port.name = BOARD_NAME;
    port.now_us = now_us;
    port.serial_read = serial_read;
    port.serial_write = serial_write;
    port.spi_transfer = spi_transfer;
    port.trigger = GPIO1_IS_WIRED ? pulse_gpio1 : nullptr;
    ppg_bridge_init(&bridge, &port, buffer, sizeof buffer);
}

void loop()
{
    ppg_bridge_poll(&bridge);
}
