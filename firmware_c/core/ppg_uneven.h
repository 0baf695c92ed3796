/* Conditioning and spectra for samples at uneven times. */
#ifndef PPG_UNEVEN_H
#define PPG_UNEVEN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The spectrum is taken on a grid of this many points a second. */
#define PPG_UNEVEN_GRID_HZ 12.0f

/* At least two samples. Times rise, from 0 or later. */
typedef struct {
    const float *time_s;
    float *value;
    size_t count;
} ppg_uneven;

typedef struct {
    float cos, sin;
} ppg_phasor;

/* The cosine and sine of `turns` >= 0 whole circles, to 1e-4, with no call into libm. */
static inline ppg_phasor ppg_phasor_at(float turns)
{
    /* Least-squares polynomials for the half angle, which is then doubled. */
    const float x = turns - (float)(uint32_t)(turns + 0.5f), x2 = x * x;
    const float cos_half = 0.9999953f + x2 * (-4.934120f + x2 * (4.043616f - x2 * 1.229348f));
    const float sin_half = x * (3.141584f + x2 * (-5.167243f + x2 * (2.542760f - x2 * 0.5571561f)));
    return (ppg_phasor){cos_half * cos_half - sin_half * sin_half, 2 * cos_half * sin_half};
}

/* Takes out offset, drift and spikes, and scales what is left to a mean square of 1. False if the
 * samples are flat or mostly clipped. `scratch` holds a float for each sample. */
bool ppg_uneven_condition(ppg_uneven *samples, float *scratch);

/* Subtracts the best sinusoid of this frequency, and scales back to a mean square of 1. False if
 * nothing is left. */
bool ppg_uneven_remove_tone(ppg_uneven *samples, float hz);

/* The periodogram of conditioned samples, which averages 1 for white noise. `power` holds `size`
 * floats, for an FFT size that spans the samples; bin k lies at k * PPG_UNEVEN_GRID_HZ / size. */
void ppg_uneven_spectrum(const ppg_uneven *samples, float *power, size_t size);

/* The rate of the even grid that the samples lie on, if it is below `highest_hz`; otherwise 0.
 * `scratch` holds a float for each sample. */
float ppg_uneven_lattice_hz(const ppg_uneven *samples, float highest_hz, float *scratch);

#endif
