/* Tells the lines of a short frame's spectrum from the noise beneath them. */
#ifndef PPG_LINES_H
#define PPG_LINES_H

#include <stdint.h>

/* A transform whose bins are at most 2 bpm wide, and the heart's band within it. */
typedef struct {
    uint32_t size;
    uint32_t bins;         /* below half the sample rate */
    uint32_t first, rates; /* the band's first bin, and how many it has */
    float bin_bpm;
} ppg_grid;

ppg_grid ppg_grid_for(float rate_hz);

/* The highest power below the band. */
float ppg_drift_power(const ppg_grid *grid, const float *power);

/* A bin's power over the noise's on the higher of its two flanks, for a frame of `frame_s`. */
float ppg_over_flanks(const ppg_grid *grid, const float *power, uint32_t bin, float frame_s);

/* Replaces each bin's power by the logarithm of the noise's around it. A mean of logarithms
 * follows coloured noise, and a narrow line hardly lifts it. */
void ppg_log_noise_floor(const ppg_grid *grid, float *power);

/* Replaces each value by a mean of all, weighted to fall by e for every `reach` places away. */
void ppg_smooth(float *values, uint32_t count, float reach);

#endif
