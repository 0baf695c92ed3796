/* The method `spectral`: what the bands of a window's spectrum say. Each function takes the bins
 * that ppg_welch_spectrum() left, and gives NaN if it cannot tell. */
#ifndef PPG_SPECTRAL_BANDS_H
#define PPG_SPECTRAL_BANDS_H

#include "ppg_welch.h"

typedef struct {
    ppg_welch welch;
    float bins_per_hz;
} ppg_spectral_grid;

float ppg_spectral_heart_hz(const ppg_spectral_grid *grid, const float *power);
float ppg_spectral_breath_hz(const ppg_spectral_grid *grid, const float *power, float pulse_hz);
/* In input units squared. */
float ppg_spectral_sympathetic_power(const ppg_spectral_grid *grid, const float *power);

#endif
