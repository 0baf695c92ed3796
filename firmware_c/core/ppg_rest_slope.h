/* The method `rest`, first stage: the signal's slope, interpolated onto a grid of 24 Hz or more. */
#ifndef PPG_REST_SLOPE_H
#define PPG_REST_SLOPE_H

#include <stdint.h>

#define PPG_REST_MAX_TAPS 16
#define PPG_REST_MAX_PHASES 7
#define PPG_REST_MAX_WEIGHTS 64

typedef struct {
    uint32_t phases; /* grid points for each sample */
    uint32_t taps;
    uint32_t filled; /* samples seen, counted until the taps are full */
    uint32_t lost;   /* samples lost since `last` */
    float last;      /* NaN before the first sample */
    float drift, drift_share;
    float steps[PPG_REST_MAX_TAPS]; /* differences between samples, the newest last */
    float weights[PPG_REST_MAX_WEIGHTS];
} ppg_rest_slope;

/* For rates from 3.9 Hz to 50 Hz. */
uint32_t ppg_rest_slope_phases(float rate_hz);
void ppg_rest_slope_init(ppg_rest_slope *slope, float rate_hz);

/* Takes a sample, or NaN, and returns how many grid points it wrote: none at first, then `phases`.
 * Grid point g lies at sample g / phases - 0.5. */
uint32_t ppg_rest_slope_step(ppg_rest_slope *slope, float sample, float *grid);

#endif
