/* Householder's reduction to three diagonals, then QR steps with Wilkinson's shift. */
#include "ppg_eigen.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "ppg_dsp.h"

/* About two steps settle a value; the limit only bounds the time spent on senseless input. */
#define MOST_STEPS_PER_VALUE 30u

static void add_scaled(float *to, float scale, const float *from, uint32_t count)
{
    for (uint32_t at = 0; at < count; at++) to[at] += scale * from[at];
}

/* Reflects the rows and columns after `row` so that only one entry follows its diagonal, and
 * returns that entry. The mirror, of squared length 2 or 0, takes the place of the row's tail. */
static float reflect(float *matrix, uint32_t size, uint32_t row, float *image)
{
    const uint32_t count = size - row - 1;
    float *mirror = matrix + row * size + row + 1, *block = mirror + size;
    const float square = ppg_dot(mirror, mirror, count);
    if (square < FLT_EPSILON * FLT_EPSILON) {
        memset(mirror, 0, count * sizeof *mirror);
        return 0;
    }
    const float entry = -copysignf(sqrtf(square), mirror[0]);
    const float scale = 1 / sqrtf(square - entry * mirror[0]);
    mirror[0] -= entry;
    for (uint32_t at = 0; at < count; at++) mirror[at] *= scale;

    for (uint32_t at = 0; at < count; at++) image[at] = ppg_dot(block + at * size, mirror, count);
    add_scaled(image, -ppg_dot(image, mirror, count) / 2, mirror, count);
    for (uint32_t at = 0; at < count; at++, block += size)
        for (uint32_t column = 0; column < count; column++)
            block[column] -= mirror[at] * image[column] + image[at] * mirror[column];
    return entry;
}

/* The last mirror first, which keeps each product within a corner of the matrix. */
static void multiply_mirrors(const float *matrix, uint32_t size, float *vectors)
{
    memset(vectors, 0, size * size * sizeof *vectors);
    for (uint32_t row = 0; row < size; row++) vectors[row * size + row] = 1;
    for (uint32_t first = size - 1; first > 0; first--) {
        const float *mirror = matrix + (first - 1) * size + first;
        for (uint32_t row = first; row < size; row++) {
            float *tail = vectors + row * size + first;
            add_scaled(tail, -ppg_dot(tail, mirror, size - first), mirror, size - first);
        }
    }
}

static void rotate(float *upper, float *lower, uint32_t count, float cosine, float sine)
{
    for (uint32_t at = 0; at < count; at++) {
        const float above = upper[at], below = lower[at];
        upper[at] = cosine * above + sine * below;
        lower[at] = cosine * below - sine * above;
    }
}

/* One step on the rows from `first` to `last`; beside[k] joins rows k and k + 1. */
static void qr_step(float *diagonal, float *beside, uint32_t first, uint32_t last, float *vectors,
                    uint32_t size)
{
    const float half_gap = (diagonal[last - 1] - diagonal[last]) / 2;
    const float coupling = beside[last - 1] * beside[last - 1];
    const float root = copysignf(sqrtf(half_gap * half_gap + coupling), half_gap);
    float lead = diagonal[first] - diagonal[last] + coupling / (half_gap + root);
    float bulge = beside[first];
    for (uint32_t row = first; row < last; row++) {
        const float length = sqrtf(lead * lead + bulge * bulge);
        const float cosine = length > 0 ? lead / length : 1, sine = length > 0 ? bulge / length : 0;
        if (row > first) beside[row - 1] = length;
        const float turned = sine * (diagonal[row + 1] - diagonal[row]) + 2 * cosine * beside[row];
        diagonal[row] += sine * turned;
        diagonal[row + 1] -= sine * turned;
        lead = beside[row] = cosine * turned - beside[row];
        if (row + 1 < last) {
            bulge = sine * beside[row + 1];
            beside[row + 1] *= cosine;
        }
        rotate(vectors + row * size, vectors + (row + 1) * size, size, cosine, sine);
    }
}

static bool is_joined(const float *diagonal, const float *beside, uint32_t row)
{
    return fabsf(beside[row]) > FLT_EPSILON * (1 + fabsf(diagonal[row]) + fabsf(diagonal[row + 1]));
}

void ppg_eigen(float *matrix, uint32_t size, float *values, float *vectors, float *scratch)
{
    float *beside = scratch;
    for (uint32_t row = 0; row + 1 < size; row++)
        beside[row] = reflect(matrix, size, row, scratch + size);
    for (uint32_t row = 0; row < size; row++) values[row] = matrix[row * size + row];
    multiply_mirrors(matrix, size, vectors);

    uint32_t last = size - 1, steps_left = MOST_STEPS_PER_VALUE * size;
    while (last > 0 && steps_left > 0) {
        uint32_t first = last;
        while (first > 0 && is_joined(values, beside, first - 1)) first--;
        if (first == last) {
            last--;
        } else {
            qr_step(values, beside, first, last, vectors, size);
            steps_left--;
        }
    }
}
