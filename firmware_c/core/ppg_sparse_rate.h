/* The heart rate of one window of samples at uneven times. */
#ifndef PPG_SPARSE_RATE_H
#define PPG_SPARSE_RATE_H

#include "ppg_uneven.h"

/* What earlier windows say: a rate, and how far it may have moved since. */
typedef struct {
    float hz, spread_hz;
    float trust; /* from 0, where they say nothing, to 1 */
} ppg_sparse_prior;

typedef struct {
    float hz;    /* NaN if it cannot tell */
    float trust; /* how far the next window may lean on it */
} ppg_sparse_answer;

/* The FFT size that a window needs, or 0 if it is too long. */
size_t ppg_sparse_fft_size(float window_s);

/* Overwrites the samples' values, and `scratch`, which holds ppg_sparse_fft_size() floats and no
 * fewer than there are samples. */
ppg_sparse_answer ppg_sparse_rate(ppg_uneven *samples, float window_s, ppg_sparse_prior prior,
                                  float *scratch);

#endif
