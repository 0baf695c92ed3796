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
    if (averager->group_size == 1) {
        for (size_t i = 0; i < count; i++) output[i] = isfinite(input[i]) ? input[i] : NAN;
        return (uint32_t)count;
    }
    ppg_averager now = *averager;
    uint32_t written = 0;
    for (size_t i = 0; i < count; i++) {
        if (isfinite(input[i])) {
            const float rising = (float)now.seen, falling = (float)(now.group_size - now.seen);
            now.sum += falling * input[i];
            now.weight += falling;
            now.next_sum += rising * input[i];
            now.next_weight += rising;
        }
        if (++now.seen < now.group_size) continue;
        output[written++] = now.weight > 0 ? now.sum / now.weight : NAN;
        now.sum = now.next_sum;
        now.weight = now.next_weight;
        now.next_sum = now.next_weight = 0;
        now.seen = 0;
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
