#include "ppg_pulse_shape.h"

#include <math.h>

#include "ppg_bytes.h"
#include "ppg_dsp.h"

#define TOP_CODE 63.0f
#define DE_UNIT 1024.0f

float ppg_correlation(const float *first, const float *second, size_t count)
{
    float first_mean = 0, second_mean = 0;
    for (size_t i = 0; i < count; i++) {
        first_mean += first[i];
        second_mean += second[i];
    }
    first_mean /= (float)count;
    second_mean /= (float)count;
    float product = 0, first_power = 0, second_power = 0;
    for (size_t i = 0; i < count; i++) {
        const float x = first[i] - first_mean, y = second[i] - second_mean;
        product += x * y;
        first_power += x * x;
        second_power += y * y;
    }
    const float norm = sqrtf(first_power) * sqrtf(second_power);
    return norm > 0 ? product / norm : 0;
}

void ppg_shape_pack(const float *shape, uint8_t *bytes)
{
    /* Four points fill three bytes. */
    for (int group = 0; group < PPG_SHAPE_POINTS / 4; group++) {
        uint32_t bits = 0;
        for (int i = 0; i < 4; i++)
            bits = bits << 6 | (uint32_t)(TOP_CODE * ppg_clamp(*shape++, 0, 1) + 0.5f);
        ppg_put_number(bytes + 3 * group, 3, bits);
    }
}

bool ppg_shape_from_de(const uint8_t *bytes, float *shape)
{
    float a[1 + PPG_DE_COEFFICIENTS]; /* numbered from 1, as in the paper */
    for (int k = 1; k <= PPG_DE_COEFFICIENTS; k++, bytes += 2) {
        const int32_t code = (int32_t)ppg_get_number(bytes, 2);
        a[k] = (float)(code < 0x8000 ? code : code - 0x10000) / DE_UNIT;
    }
    if (a[4] <= 0 || a[9] <= 0) return false;

    for (int point = 0; point < PPG_SHAPE_POINTS; point++) {
        const float phase = ppg_shape_phase(point);
        const float t = phase < 0 ? phase + 1 : phase;
        const float value = phase < 0 ? 1 / (a[9] + expf(-a[10] * t - a[11]))
                                      : a[1] + a[2] * expf(-a[3] * t) +
                                            cosf(a[7] * t + a[8]) / (a[4] + expf(-a[5] * t - a[6]));
        shape[point] = ppg_clamp(value, -1, 2);
    }
    return true;
}
