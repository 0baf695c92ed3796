#include "ppg_averager.h"

#include <math.h>

#define LONGEST_BRIDGE_S 0.13f

void ppg_averager_init(ppg_averager *averager, float rate_hz, float highest_hz)
{
    const float group_size = ceilf(rate_hz / highest_hz);
    *averager = (ppg_averager){.rate_hz = rate_hz / group_size, .group_size = (uint32_t)group_size};
}

uint32_t ppg_averager_run(ppg_averager *averager, const float *input, size_t count, float *output)
{
    ppg_averager now = *averager;
    uint32_t written = 0;
    for (size_t i = 0; i < count; i++) {
        if (isfinite(input[i])) {
            now.sum += input[i];
            now.known++;
        }
        if (++now.seen < now.group_size) continue;
        output[written++] = now.known ? now.sum / (float)now.known : NAN;
        now.sum = 0;
        now.seen = now.known = 0;
    }
    *averager = now;
    return written;
}

void ppg_bridge_short_gaps(float *samples, uint32_t count, float rate_hz)
{
    for (uint32_t start = 1; start < count; start++) {
        if (!isnan(samples[start]) || isnan(samples[start - 1])) continue;
        uint32_t end = start;
        while (end < count && isnan(samples[end])) end++;
        const float lost = (float)(end - start);
        if (end == count || (lost > 1 && lost > LONGEST_BRIDGE_S * rate_hz)) continue;
        const float step = (samples[end] - samples[start - 1]) / (lost + 1);
        for (uint32_t at = start; at < end; at++) samples[at] = samples[at - 1] + step;
    }
}
