/* Pairs of samples are 256 complex points in a square of 16 by 16. Sixteen points just fit a
 * Cortex-M4F's registers, so one pass over the columns and one over the rows transform them all.
 * Bin row + 16 column is then left at that row and column, and is never moved. */
#include "ppg_fft512.h"

#include <stddef.h>

#include "ppg_point.h"

#define POINT_FLOATS 2
#define ROW_FLOATS 32
#define QUARTER_TURN 128

#define COS_16TH 0.923879533f
#define SIN_16TH 0.382683432f
#define ROOT_HALF 0.707106781f

/* Times exp(-2 pi i n / 512), where `sine` points to entry n of the table. */
PPG_INLINE point turn(point value, const float *sine)
{
    return (point){value.re * sine[QUARTER_TURN] + value.im * sine[0],
                   value.im * sine[QUARTER_TURN] - value.re * sine[0]};
}

PPG_INLINE point turn_eighth(point value)
{
    return (point){(value.re + value.im) * ROOT_HALF, (value.im - value.re) * ROOT_HALF};
}

PPG_INLINE point turn_quarter(point value) { return (point){value.im, -value.re}; }

PPG_INLINE quartet transform_every_fourth(const float *at, size_t stride)
{
    return transform_four(load(at), load(at + 4 * stride), load(at + 8 * stride),
                          load(at + 12 * stride));
}

/* A column's bin n is turned by n `twist` 512ths of a turn, ready for the rows. */
PPG_INLINE void store_bin(float *at, size_t stride, size_t twist, size_t bin, point value)
{
    if (stride == ROW_FLOATS && bin) value = turn(value, ppg_sine512 + bin * twist);
    store(at + bin * stride, value);
}

PPG_INLINE void store_every_fourth(float *at, size_t stride, size_t twist, size_t bin, quartet bins)
{
    store_bin(at, stride, twist, bin, bins.a);
    store_bin(at, stride, twist, bin + 4, bins.b);
    store_bin(at, stride, twist, bin + 8, bins.c);
    store_bin(at, stride, twist, bin + 12, bins.d);
}

/* In place, over points that are `stride` floats apart. */
PPG_INLINE void transform_sixteen(float *at, size_t stride, size_t twist)
{
    const point one_16th = {COS_16TH, -SIN_16TH}, three_16ths = {SIN_16TH, -COS_16TH};
    const point nine_16ths = {-COS_16TH, SIN_16TH};
    const quartet p = transform_every_fourth(at, stride);
    const quartet q = transform_every_fourth(at + stride, stride);
    const quartet r = transform_every_fourth(at + 2 * stride, stride);
    const quartet s = transform_every_fourth(at + 3 * stride, stride);
    store_every_fourth(at, stride, twist, 0, transform_four(p.a, q.a, r.a, s.a));
    store_every_fourth(
        at, stride, twist, 1,
        transform_four(p.b, times(q.b, one_16th), turn_eighth(r.b), times(s.b, three_16ths)));
    store_every_fourth(
        at, stride, twist, 2,
        transform_four(p.c, turn_eighth(q.c), turn_quarter(r.c), turn_quarter(turn_eighth(s.c))));
    store_every_fourth(at, stride, twist, 3,
                       transform_four(p.d, times(q.d, three_16ths), turn_quarter(turn_eighth(r.d)),
                                      times(s.d, nine_16ths)));
}

PPG_OUT_OF_LINE void transform_column(float *data, size_t column)
{
    transform_sixteen(data + column * POINT_FLOATS, ROW_FLOATS, 2 * column);
}

PPG_OUT_OF_LINE void transform_row(float *row) { transform_sixteen(row, POINT_FLOATS, 0); }

static float squared(point value) { return value.re * value.re + value.im * value.im; }

/* Bins k and 256 - k of the real samples come from the same two of the points. They lie at `up`
 * and `down`, and the next `count` pairs, 16 bins apart, lie on in opposite directions. */
static void separate(const float *up, const float *down, size_t bin, size_t count, float *power)
{
    const float *sine = ppg_sine512 + bin;
    float *up_power = power + bin, *down_power = power + 256 - bin;
    for (;;) {
        const point a = load(up), b = load(down);
        const point even = {a.re + b.re, a.im - b.im};
        const point odd = turn((point){a.im + b.im, b.re - a.re}, sine);
        *up_power = squared(plus(even, odd));
        *down_power = squared(minus(even, odd));
        if (--count == 0) return;
        up += POINT_FLOATS, down -= POINT_FLOATS;
        sine += 16, up_power += 16, down_power -= 16;
    }
}

void ppg_fft512_power(float *data, float *power)
{
    for (size_t column = 0; column < 16; column++) transform_column(data, column);
    for (size_t row = 0; row < 16; row++) transform_row(data + row * ROW_FLOATS);

    separate(data, data, 0, 1, power);
    separate(data + POINT_FLOATS, data + ROW_FLOATS - POINT_FLOATS, 16, 8, power);
    for (size_t row = 1; row <= 8; row++)
        separate(data + row * ROW_FLOATS, data + (17 - row) * ROW_FLOATS - POINT_FLOATS, row,
                 row < 8 ? 16 : 8, power);
}
