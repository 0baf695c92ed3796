/* Complex arithmetic for the Fourier transforms; private to them. */
#ifndef PPG_POINT_H
#define PPG_POINT_H

/* Points stay in registers only if what handles them is inlined, and nothing else is. */
#ifdef __GNUC__
#define PPG_INLINE static inline __attribute__((always_inline))
#define PPG_OUT_OF_LINE static __attribute__((noinline))
#else
#define PPG_INLINE static inline
#define PPG_OUT_OF_LINE static
#endif

typedef struct {
    float re, im;
} point;

typedef struct {
    point a, b, c, d;
} quartet;

PPG_INLINE point load(const float *at) { return (point){at[0], at[1]}; }

PPG_INLINE void store(float *at, point value)
{
    at[0] = value.re;
    at[1] = value.im;
}

PPG_INLINE point plus(point a, point b) { return (point){a.re + b.re, a.im + b.im}; }
PPG_INLINE point minus(point a, point b) { return (point){a.re - b.re, a.im - b.im}; }

PPG_INLINE point times(point a, point b)
{
    return (point){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

PPG_INLINE quartet transform_four(point a, point b, point c, point d)
{
    const point even_sum = plus(a, c), even_difference = minus(a, c);
    const point odd_sum = plus(b, d), turned = {b.im - d.im, d.re - b.re};
    return (quartet){plus(even_sum, odd_sum), plus(even_difference, turned),
                     minus(even_sum, odd_sum), minus(even_difference, turned)};
}

#endif
