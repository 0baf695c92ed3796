/* What the emulator calls to cost one method or codec, which COST_SUBJECT names. Linking only that
 * one leaves in the image just the code that it needs. */
#ifndef HARNESS_H
#define HARNESS_H

#include "ppg_core.h"

/* Firmware that wakes when the sensor's 128-word FIFO is half full hands over this many at once. */
#define HARNESS_BLOCK_SAMPLES 64u

/* A section of its own keeps the harness out of the flash figure. */
#define HARNESS __attribute__((section(".harness"), used))

typedef struct {
    const void *config;
    void *state;
    ppg_block input; /* what is still to be fed */
    uint8_t *output; /* where the next result or message goes */
    uint8_t *output_end;
} harness_job;

size_t harness_state_size(harness_job *job);
void harness_init(harness_job *job);
void harness_feed(harness_job *job, size_t count);
void harness_finish(harness_job *job);
/* Codecs only. */
void harness_receive(harness_job *job, const uint8_t *message, size_t size);

#endif
