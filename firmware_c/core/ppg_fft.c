/* Pairs of samples are taken as complex points, transformed by radix-4 decimation in time, and
 * then separated into the spectrum of the real sequence. */
#include "ppg_fft.h"

#include "ppg_point.h"

/* exp(-2 pi i / n) - 1 for n = 4, 8, ... PPG_FFT_MAX_SIZE. Adding a small step to a twiddle factor
 * loses far less than multiplying it by a number close to 1 (Singleton 1967). */
static const point twiddle_steps[] = {
    {-1.000000000e+00f, -1.000000000e+00f},
    {-2.928932188e-01f, -7.071067812e-01f},
    {-7.612046749e-02f, -3.826834324e-01f},
    {-1.921471960e-02f, -1.950903220e-01f},
    {-4.815273328e-03f, -9.801714033e-02f},
    {-1.204543795e-03f, -4.906767433e-02f},
    {-3.011813038e-04f, -2.454122852e-02f},
    {-7.529816086e-05f, -1.227153829e-02f},
    {-1.882471740e-05f, -6.135884649e-03f},
    {-4.706190424e-06f, -3.067956763e-03f},
    {-1.176548298e-06f, -1.533980186e-03f},
    {-2.941371178e-07f, -7.669903187e-04f},
    {-7.353428215e-08f, -3.834951876e-04f},
};

static point twiddle_step(size_t steps_per_turn)
{
    const point *step = twiddle_steps;
    for (size_t steps = 4; steps < steps_per_turn; steps *= 2) step++;
    return *step;
}

static inline void swap(float *a, float *b)
{
    const point held = load(a);
    store(a, load(b));
    store(b, held);
}

/* Each even index in the lower half stands for four, which differ in the top and bottom bits. */
static void reverse_bits(float *data, size_t size)
{
    const size_t half = size / 2;
    size_t reversed = 0;
    for (size_t at = 0; at < half; at += 4) {
        if (at < reversed) {
            swap(data + at, data + reversed);
            swap(data + at + half + 2, data + reversed + half + 2);
        }
        swap(data + at + 2, data + reversed + half);
        size_t bit = half / 2;
        for (; reversed & bit; bit /= 2) reversed ^= bit;
        reversed |= bit;
    }
}

/* Writes the four-point transform of a, b, c, d, `span` floats apart. */
PPG_INLINE void butterfly(float *at, size_t span, point a, point b, point c, point d)
{
    const quartet out = transform_four(a, b, c, d);
    store(at, out.a);
    store(at + span, out.b);
    store(at + 2 * span, out.c);
    store(at + 3 * span, out.d);
}

/* Needs no twiddle factors. Returns the span, in floats, of the transforms that it leaves. */
static size_t first_stage(float *data, size_t size)
{
    const size_t odd_powers_of_two = 0xAAAAu;
    if (size & odd_powers_of_two) {
        for (float *at = data; at < data + size; at += 8)
            butterfly(at, 2, load(at), load(at + 4), load(at + 2), load(at + 6));
        return 8;
    }
    for (float *at = data; at < data + size; at += 4) {
        const point a = load(at), b = load(at + 2);
        store(at, plus(a, b));
        store(at + 2, minus(a, b));
    }
    return 4;
}

/* Joins transforms of `span` floats in fours. Bit reversal has swapped the middle two of each. */
static void join_stage(float *data, size_t size, size_t span)
{
    const point step = twiddle_step(2 * span);
    point once = {1, 0};
    for (size_t offset = 0; offset < span; offset += 2) {
        const point twice = times(once, once), thrice = times(twice, once);
        for (size_t first = offset; first < size; first += 4 * span) {
            float *at = data + first;
            butterfly(at, span, load(at), times(load(at + 2 * span), once),
                      times(load(at + span), twice), times(load(at + 3 * span), thrice));
        }
        once = plus(once, times(once, step));
    }
}

static void separate(float *data, size_t size)
{
    const point step = twiddle_step(size);
    point half_twiddle = {0.5f, 0};
    store(data, (point){data[0] + data[1], data[0] - data[1]});
    for (float *low = data + 2, *high = data + size - 2; low <= high; low += 2, high -= 2) {
        half_twiddle = plus(half_twiddle, times(half_twiddle, step));
        const point a = load(low), b = load(high);
        const point even = {0.5f * (a.re + b.re), 0.5f * (a.im - b.im)};
        const point odd = times((point){a.im + b.im, b.re - a.re}, half_twiddle);
        store(low, plus(even, odd));
        store(high, (point){even.re - odd.re, odd.im - even.im});
    }
}

size_t ppg_fft_size(size_t count)
{
    if (count > PPG_FFT_MAX_SIZE) return 0;
    size_t size = PPG_FFT_MIN_SIZE;
    while (size < count) size *= 2;
    return size;
}

void ppg_fft_real(float *data, size_t size)
{
    reverse_bits(data, size);
    for (size_t span = first_stage(data, size); span < size; span *= 4)
        join_stage(data, size, span);
    separate(data, size);
}

void ppg_fft_power(float *data, size_t size)
{
    ppg_fft_real(data, size);
    const float nyquist = data[1];
    data[0] *= data[0];
    for (size_t bin = 1; bin < size / 2; bin++) {
        const point value = load(data + 2 * bin);
        data[bin] = value.re * value.re + value.im * value.im;
    }
    data[size / 2] = nyquist * nyquist;
}
