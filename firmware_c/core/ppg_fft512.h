/* The power spectrum of 512 real samples, which hold a minute at about 8 Hz. It takes little more
 * than half the instructions of ppg_fft_power(), for 2.3 kB of table in flash. */
#ifndef PPG_FFT512_H
#define PPG_FFT512_H

/* Leaves 4 |X[k]|^2 in power[k] for k from 0 to 256, and spoils `data`. They must not overlap. */
void ppg_fft512_power(float *data, float *power);

/* sin(2 pi n / 512), as far as the cosine of the last twiddle factor. */
#define PPG_SINE512_COUNT (2 * 15 * 15 + 128 + 1)
extern const float ppg_sine512[PPG_SINE512_COUNT];

#endif
