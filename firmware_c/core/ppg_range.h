/* A binary range coder. The same calls write a buffer or read it back, so that an encoder and its
 * decoder can be one piece of code. */
#ifndef PPG_RANGE_H
#define PPG_RANGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* No bit, however unlikely, takes more than this. */
#define PPG_RANGE_WORST_BITS 12

/* What has been learnt about one kind of bit. All zeros is a fresh start. */
typedef struct {
    int16_t lean; /* the chance of a 0, less a half, in 65536ths */
    uint8_t seen;
} ppg_odds;

typedef struct {
    uint8_t *written;    /* NULL when reading */
    const uint8_t *read; /* read as zeros past `size` */
    size_t size, place;
    uint32_t low; /* writing: the interval's start; reading: the code's distance from it */
    uint32_t range;
} ppg_range;

/* The caller sees to it that the buffer is large enough; `place` says how much is used. */
void ppg_range_start_writing(ppg_range *coder, uint8_t *buffer);
/* Writes one more byte, and returns the size of the whole. */
size_t ppg_range_stop_writing(ppg_range *coder);
void ppg_range_start_reading(ppg_range *coder, const uint8_t *buffer, size_t size);

/* When writing, these return what they are given. When reading, they ignore it and return what was
 * written. Any bytes can be read without harm. */
bool ppg_range_bit(ppg_range *coder, ppg_odds *odds, bool bit);
/* The lowest `count` bits, at most 31, each as likely 0 as 1. */
uint32_t ppg_range_plain_bits(ppg_range *coder, uint32_t count, uint32_t bits);

#endif
