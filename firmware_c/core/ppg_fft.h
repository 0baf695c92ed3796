/* The Fourier transform of real samples, in place, with no tables to set up. */
#ifndef PPG_FFT_H
#define PPG_FFT_H

#include <stddef.h>

#define PPG_FFT_MIN_SIZE 8u
#define PPG_FFT_MAX_SIZE 16384u

/* The smallest size that holds `count` samples, or 0 if there is none. */
size_t ppg_fft_size(size_t count);

/* X[k] = sum of x[n] exp(-2 pi i k n / size), unscaled, for a size that ppg_fft_size() can give.
 * Leaves X[0] in data[0], X[size / 2] in data[1], and for the bins between, the real part in
 * data[2 k] and the imaginary part in data[2 k + 1]. The RMS error is below 2e-6 of the spectrum's
 * RMS, so remove a large offset first. */
void ppg_fft_real(float *data, size_t size);

/* The same transform, leaving |X[k]|^2 in data[k] for k from 0 to size / 2. */
void ppg_fft_power(float *data, size_t size);

#endif
