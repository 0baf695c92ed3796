/* The method `rest`, first stage: the signal's slope, less its drift, interpolated onto a grid of
 * about 24 Hz or more. Nothing here shifts the phase, which would skew the pulse. */
#ifndef PPG_REST_SLOPE_H
#define PPG_REST_SLOPE_H

#include <stdint.h>

#define PPG_REST_MAX_PHASES 7

typedef struct {
    uint32_t phases; /* grid points for each sample */
    uint32_t reach;  /* steps held to each side of the grid points, and so their delay */
    uint32_t taps;   /* the steps in the middle of those that are interpolated */
    uint32_t seen;   /* samples, counted until the start is over */
    uint32_t lost;   /* samples lost since `last` */
    float last;      /* NaN before the first sample */
    float magnitude; /* running mean size of the steps */
    float *steps;    /* between samples, the newest last; NaN if unknown */
    float *weights;
} ppg_rest_slope;

/* For rates from 3.9 Hz to 50 Hz. */
uint32_t ppg_rest_slope_phases(float rate_hz);
/* How many floats `storage` must hold. */
uint32_t ppg_rest_slope_storage(float rate_hz);
void ppg_rest_slope_init(ppg_rest_slope *slope, float rate_hz, float *storage);

/* Takes a sample, or NaN, and returns how many grid points it wrote: none at first, then `phases`.
 * Grid point g lies at sample g / phases - 0.5. */
uint32_t ppg_rest_slope_step(ppg_rest_slope *slope, float sample, float *grid);

#endif
