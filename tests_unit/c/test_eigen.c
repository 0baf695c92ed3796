/* The eigenvectors must be orthonormal and, with their values, rebuild the matrix. */
#include <math.h>
#include <string.h>

#include "check.h"
#include "ppg_eigen.h"

#define LARGEST 64
/* A few hundred roundings of 6e-8 each, on entries of the order of 1. */
#define TOLERANCE 1e-4f

typedef enum { RANDOM, RANK_TWO, IDENTITY, ZERO, KINDS } kind;

static float entry(kind which, uint32_t row, uint32_t column, uint32_t *seed)
{
    switch (which) {
    case RANDOM: return (float)(next_random(seed) >> 8) / 8388608.0f - 1;
    case RANK_TWO: return cosf(0.7f * (float)(row - column));
    case IDENTITY: return row == column;
    default: return 0;
    }
}

static void check_decomposition(kind which, uint32_t size)
{
    static float given[LARGEST * LARGEST], matrix[LARGEST * LARGEST], vectors[LARGEST * LARGEST];
    float values[LARGEST], scratch[2 * LARGEST];
    uint32_t seed = size;
    for (uint32_t row = 0; row < size; row++)
        for (uint32_t column = 0; column <= row; column++)
            given[row * size + column] = given[column * size + row] =
                entry(which, row, column, &seed);
    memcpy(matrix, given, sizeof given);
    ppg_eigen(matrix, size, values, vectors, scratch);

    for (uint32_t row = 0; row < size; row++) {
        for (uint32_t column = 0; column < size; column++) {
            float overlap = 0, rebuilt = 0;
            for (uint32_t at = 0; at < size; at++) {
                overlap += vectors[row * size + at] * vectors[column * size + at];
                rebuilt += values[at] * vectors[at * size + row] * vectors[at * size + column];
            }
            CHECK(fabsf(overlap - (float)(row == column)) < TOLERANCE);
            CHECK(fabsf(rebuilt - given[row * size + column]) < TOLERANCE);
        }
    }
}

int main(void)
{
    static const uint32_t sizes[] = {1, 2, 3, 7, 40, LARGEST};
    for (int which = 0; which < KINDS; which++)
        for (size_t at = 0; at < sizeof sizes / sizeof sizes[0]; at++)
            check_decomposition((kind)which, sizes[at]);
    return 0;
}
