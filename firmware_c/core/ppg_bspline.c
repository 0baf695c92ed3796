#include "ppg_bspline.h"

#define QUADRATIC_POLE -0.171572875f /* sqrt(8) - 3 */
#define CUBIC_POLE -0.267949192f     /* sqrt(3) - 2 */

void ppg_bspline_fit(float *samples, uint32_t count, uint32_t degree)
{
    if (degree == 1) return;
    const float pole = degree == 2 ? QUADRATIC_POLE : CUBIC_POLE;
    for (uint32_t i = 1; i < count; i++) samples[i] += pole * (samples[i - 1] - samples[i]);
    for (uint32_t i = count - 1; i > 0; i--) samples[i - 1] += pole * (samples[i] - samples[i - 1]);
}

float ppg_bspline_at(const float *coefficients, uint32_t degree, float position)
{
    const uint32_t knot = (uint32_t)(degree == 2 ? position + 0.5f : position);
    const float *c = coefficients + knot;
    const float t = position - (float)knot;
    if (degree == 1) return c[0] + t * (c[1] - c[0]);
    if (degree == 2)
        return (c[-1] * (0.5f - t) * (0.5f - t) + c[1] * (0.5f + t) * (0.5f + t)) / 2 +
               c[0] * (0.75f - t * t);
    const float s = 1 - t;
    const float outer = c[-1] * s * s * s + c[2] * t * t * t;
    const float inner = c[0] * (4 - 3 * t * t * (1 + s)) + c[1] * (4 - 3 * s * s * (1 + t));
    return (outer + inner) / 6;
}
