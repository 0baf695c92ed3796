/* Pulse shapes of unit height, each edge of unit width. */
#ifndef PPG_PULSE_SHAPE_H
#define PPG_PULSE_SHAPE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Three points on the systolic edge, the foot first, and thirteen on the diastolic edge. The peak
 * between them is 1. */
#define PPG_SHAPE_POINTS 16
#define PPG_SHAPE_BYTES (PPG_SHAPE_POINTS * 6 / 8)
#define PPG_DE_COEFFICIENTS 11
#define PPG_DE_BYTES (2 * PPG_DE_COEFFICIENTS)

/* Where a point lies: -1 at the foot, 0 at the peak, 1 at the next foot. */
static inline float ppg_shape_phase(int point)
{
    return point < 3 ? (float)(point - 3) / 3 : (float)(point - 2) / 14;
}

/* Pearson's coefficient; 0 if either series is flat. */
float ppg_correlation(const float *first, const float *second, size_t count);

/* Six bits a point: with four, the steps look like dicrotic notches. */
void ppg_shape_pack(const float *shape, uint8_t *bytes);

/* DE-PPG's ModelPulse, from its coefficients as the receiver sends them. False, with `shape`
 * untouched, if they describe no pulse. */
bool ppg_shape_from_de(const uint8_t *bytes, float *shape);

#endif
