#include "ppg_range.h"

#define LEAST_RANGE (1u << 24)
#define HALF 32768
#define MOST_LEAN (HALF - (1 << (16 - PPG_RANGE_WORST_BITS)) - 1)
/* Odds are the mean of all the bits seen, and then of about this many. */
#define MEMORY_BITS 200

static uint32_t next_byte(ppg_range *coder)
{
    return coder->place < coder->size ? coder->read[coder->place++] : 0;
}

void ppg_range_start_writing(ppg_range *coder, uint8_t *buffer)
{
    *coder = (ppg_range){.written = buffer, .range = UINT32_MAX};
}

void ppg_range_start_reading(ppg_range *coder, const uint8_t *buffer, size_t size)
{
    *coder = (ppg_range){.read = buffer, .size = size, .range = UINT32_MAX};
    for (int i = 0; i < 4; i++) coder->low = coder->low << 8 | next_byte(coder);
}

/* The interval never leaves the one that it began as, so a carry stops within the buffer. */
static void raise_low(ppg_range *coder, uint32_t by)
{
    coder->low += by;
    if (coder->low >= by) return;
    size_t place = coder->place;
    while (++coder->written[--place] == 0) continue;
}

size_t ppg_range_stop_writing(ppg_range *coder)
{
    /* The interval holds a number that is all zeros after its first byte. */
    raise_low(coder, LEAST_RANGE - 1);
    coder->written[coder->place++] = (uint8_t)(coder->low >> 24);
    return coder->place;
}

/* Keeps the `width` of the interval that lies `offset` into it. */
static void narrow(ppg_range *coder, uint32_t offset, uint32_t width)
{
    if (coder->written)
        raise_low(coder, offset);
    else
        coder->low -= offset;
    for (coder->range = width; coder->range < LEAST_RANGE; coder->range <<= 8) {
        if (coder->written) coder->written[coder->place++] = (uint8_t)(coder->low >> 24);
        coder->low = coder->low << 8 | next_byte(coder);
    }
}

bool ppg_range_bit(ppg_range *coder, ppg_odds *odds, bool bit)
{
    const uint32_t zero_width = (coder->range >> 16) * (uint32_t)(HALF + odds->lean);
    if (!coder->written) bit = coder->low >= zero_width;
    narrow(coder, bit ? zero_width : 0, bit ? coder->range - zero_width : zero_width);

    if (odds->seen < MEMORY_BITS) odds->seen++;
    /* Rounded up, so that a bit that never changes reaches the limit. */
    const int32_t way_to_go = bit ? MOST_LEAN + odds->lean : MOST_LEAN - odds->lean;
    const int32_t step = (way_to_go + odds->seen + 1) / (odds->seen + 2);
    odds->lean = (int16_t)(odds->lean + (bit ? -step : step));
    return bit;
}

uint32_t ppg_range_plain_bits(ppg_range *coder, uint32_t count, uint32_t bits)
{
    uint32_t all = 0;
    while (count) {
        const uint32_t now = count < 8 ? count : 8, mask = (1u << now) - 1;
        const uint32_t width = coder->range >> now;
        count -= now;
        const uint32_t part = (coder->written ? bits >> count : coder->low / width) & mask;
        narrow(coder, part * width, width);
        all = all << now | part;
    }
    return all;
}
