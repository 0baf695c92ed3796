/* Whole numbers of one to four bytes in a message, the highest byte first. */
#ifndef PPG_BYTES_H
#define PPG_BYTES_H

#include <stddef.h>
#include <stdint.h>

static inline void ppg_put_number(uint8_t *place, size_t bytes, uint32_t number)
{
    for (; bytes--; number >>= 8) place[bytes] = (uint8_t)number;
}

static inline uint32_t ppg_get_number(const uint8_t *place, size_t bytes)
{
    uint32_t number = 0;
    while (bytes--) number = number << 8 | *place++;
    return number;
}

#endif
