/* The linear, quadratic or cubic spline through evenly spaced samples (Unser 1999). */
#ifndef PPG_BSPLINE_H
#define PPG_BSPLINE_H

#include <stdint.h>

/* Turns samples into the spline's coefficients. The ends are guessed, and the guess fades by a
 * factor of about four a sample. `degree` is 1, 2 or 3. */
void ppg_bspline_fit(float *samples, uint32_t count, uint32_t degree);

/* `position` is in samples, from 1 to below count - 2. */
float ppg_bspline_at(const float *coefficients, uint32_t degree, float position);

#endif
