/* How well a pulse of wandering phase explains samples at uneven times, by a Kalman filter. */
#ifndef PPG_OSCILLATOR_H
#define PPG_OSCILLATOR_H

#include "ppg_course.h"

/* The samples as a sum of a fundamental, its second harmonic, a baseline and white noise. Each of
 * the first three forgets its past within its memory; the harmonic's is a third of the pulse's.
 * The shares of the variance must sum to less than 1, and white noise has the rest. */
typedef struct {
    float fundamental_share, harmonic_share, baseline_share;
    float pulse_memory_s, baseline_memory_s;
} ppg_oscillator;

typedef struct {
    /* The logarithm of the likelihood, at the best overall scale, against white noise alone. */
    float evidence;
    /* The turns that the fundamental was seen to make, over the time that they took. */
    float mean_hz;
} ppg_oscillator_fit;

/* The samples must have a mean of 0 and a mean square of 1. */
ppg_oscillator_fit ppg_oscillator_follow(const ppg_oscillator *model, const ppg_course *course,
                                         const ppg_uneven *samples);

#endif
