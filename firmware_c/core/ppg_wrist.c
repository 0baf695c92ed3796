#include "ppg_wrist.h"

#include <float.h>
#include <math.h>
#include <string.h>

#define LOWEST_RATE_HZ 3.9f
#define HIGHEST_RATE_HZ 1e5f
#define LOWEST_LEVEL_RATE_HZ 24.0f
#define KEPT_RATE_HZ 13.0f
#define HIGHEST_CUTOFF_SHARE 0.45f

/* Beyond this, sums of squares would leave single precision. */
#define LARGEST_CHANGE 1e14f
/* A change this many times the recent peak is a step. The peak then grows, so that a signal that
 * has really become larger soon passes. */
#define STEP_RATIO 4.0f
#define GROWTH_PER_STEP 1.5f
#define USUAL_CHANGE_S 3.0f
/* A coarsely quantised pulse repeats a value too, but not for this long. */
#define LONGEST_IDLE_S 0.25f
#define LEAST_USABLE_SHARE 0.5f

static uint32_t at_least_one(float count) { return count < 1 ? 1 : (uint32_t)count; }

static uint32_t ring_size(const ppg_wrist *wrist) { return PPG_WRIST_PAST + wrist->length; }

bool ppg_wrist_plan(ppg_wrist *wrist, float rate_hz, float frame_s, uint32_t inputs)
{
    if (rate_hz < LOWEST_RATE_HZ || rate_hz > HIGHEST_RATE_HZ) return false;
    wrist->group_size = at_least_one(rate_hz / LOWEST_LEVEL_RATE_HZ);
    const float level_rate_hz = rate_hz / (float)wrist->group_size;
    wrist->stride = at_least_one(level_rate_hz / KEPT_RATE_HZ + 0.5f);
    wrist->rate_hz = level_rate_hz / (float)wrist->stride;
    wrist->length = (uint32_t)(frame_s * wrist->rate_hz + 0.5f);
    wrist->lights = inputs & PPG_INPUT_PPG2 ? PPG_WRIST_LIGHTS : 1;
    wrist->axes = inputs & PPG_INPUT_ACC ? PPG_WRIST_AXES : 0;
    return true;
}

size_t ppg_wrist_floats(const ppg_wrist *wrist)
{
    const size_t flag_bytes = wrist->lights * ring_size(wrist);
    return (wrist->lights + wrist->axes) * ring_size(wrist) + flag_bytes / sizeof(float) + 1;
}

void ppg_wrist_start(ppg_wrist *wrist, float low_hz, float high_hz, float *memory)
{
    const float level_rate_hz = ppg_wrist_level_rate_hz(wrist);
    wrist->in_group = wrist->in_stride = wrist->oldest = 0;
    wrist->longest_idle = at_least_one(LONGEST_IDLE_S * level_rate_hz);
    wrist->leak = expf(-2 * PPG_PI * low_hz / level_rate_hz);
    wrist->change_decay = expf(-1 / (USUAL_CHANGE_S * level_rate_hz));

    memset(memory, 0, ppg_wrist_floats(wrist) * sizeof *memory);
    const uint32_t count = wrist->lights + wrist->axes, size = ring_size(wrist);
    uint8_t *flags = (uint8_t *)(memory + count * size);
    for (uint32_t at = 0; at < count; at++) {
        ppg_wrist_channel *channel = &wrist->channels[at];
        *channel = (ppg_wrist_channel){.last_anchor = NAN, .samples = memory + at * size};
        if (at < wrist->lights) channel->usable = flags + at * size;
        ppg_filter_init(&channel->high_pass, low_hz, level_rate_hz);
        ppg_filter_init(&channel->low_pass, fminf(high_hz, HIGHEST_CUTOFF_SHARE * level_rate_hz),
                        level_rate_hz);
    }
}

static void add_to_group(ppg_wrist_channel *channel, float sample)
{
    if (!isfinite(sample)) return;
    if (channel->summed++ == 0) channel->anchor = sample;
    channel->sum += sample - channel->anchor;
}

/* How far the level has moved since the last group that had one; 0 if that is not known. */
static float close_group(ppg_wrist_channel *channel)
{
    if (channel->summed == 0) return 0;
    const float mean = channel->sum / (float)channel->summed;
    const float change = (channel->anchor - channel->last_anchor) + (mean - channel->last_mean);
    channel->last_anchor = channel->anchor;
    channel->last_mean = mean;
    channel->sum = 0;
    channel->summed = 0;
    return fabsf(change) < LARGEST_CHANGE ? change : 0;
}

static float without_step(const ppg_wrist *wrist, ppg_wrist_channel *channel, float change)
{
    const float size = fabsf(change), usual = channel->usual_change;
    if (size == 0) return 0;
    if (size > STEP_RATIO * usual) {
        channel->usual_change = usual > 0 ? GROWTH_PER_STEP * usual : size;
        return 0;
    }
    channel->usual_change = size > usual ? size : usual * wrist->change_decay;
    return change;
}

static void watch_light(const ppg_wrist *wrist, ppg_wrist_channel *channel, float change)
{
    if (change != 0)
        channel->idle = 0;
    else if (channel->idle <= wrist->longest_idle)
        channel->idle++;
    const float decay = wrist->change_decay;
    channel->change_square = decay * channel->change_square + change * change;
    channel->change_product = decay * channel->change_product + change * channel->last_change;
    channel->last_change = change;
}

static void close_groups(ppg_wrist *wrist)
{
    const bool kept = ++wrist->in_stride == wrist->stride;
    for (uint32_t at = 0; at < wrist->lights + wrist->axes; at++) {
        ppg_wrist_channel *channel = &wrist->channels[at];
        float change = close_group(channel);
        if (at < wrist->lights) {
            change = without_step(wrist, channel, change);
            watch_light(wrist, channel, change);
            if (kept) channel->usable[wrist->oldest] = channel->idle <= wrist->longest_idle;
        }
        channel->leaky_level = wrist->leak * channel->leaky_level + change;
        const float high = ppg_high_pass(&channel->high_pass, channel->leaky_level);
        const float band = ppg_low_pass(&channel->low_pass, high);
        if (kept) channel->samples[wrist->oldest] = band;
    }
    if (!kept) return;
    wrist->in_stride = 0;
    if (++wrist->oldest == ring_size(wrist)) wrist->oldest = 0;
}

void ppg_wrist_push(ppg_wrist *wrist, const ppg_block *block, size_t count)
{
    ppg_wrist_channel *axes = wrist->channels + wrist->lights;
    for (size_t at = 0; at < count; at++) {
        add_to_group(&wrist->channels[0], block->ppg[at]);
        if (wrist->lights > 1) add_to_group(&wrist->channels[1], block->ppg2[at]);
        for (uint32_t axis = 0; axis < wrist->axes; axis++)
            add_to_group(&axes[axis], block->acc_g[PPG_WRIST_AXES * at + axis]);
        if (++wrist->in_group < wrist->group_size) continue;
        wrist->in_group = 0;
        close_groups(wrist);
    }
}

static void reverse(ppg_wrist_channel *channel, uint32_t first, uint32_t end)
{
    for (; first + 1 < end; first++) {
        const float sample = channel->samples[--end];
        channel->samples[end] = channel->samples[first];
        channel->samples[first] = sample;
        if (!channel->usable) continue;
        const uint8_t flag = channel->usable[end];
        channel->usable[end] = channel->usable[first];
        channel->usable[first] = flag;
    }
}

void ppg_wrist_align(ppg_wrist *wrist)
{
    for (uint32_t at = 0; at < wrist->lights + wrist->axes; at++) {
        reverse(&wrist->channels[at], 0, wrist->oldest);
        reverse(&wrist->channels[at], wrist->oldest, ring_size(wrist));
        reverse(&wrist->channels[at], 0, ring_size(wrist));
    }
    wrist->oldest = 0;
}

bool ppg_wrist_has_light(const ppg_wrist *wrist, uint32_t light)
{
    const uint8_t *usable = ppg_wrist_usable(wrist, light);
    uint32_t count = 0;
    for (uint32_t at = 0; at < wrist->length; at++) count += usable[at];
    return (float)count > LEAST_USABLE_SHARE * (float)wrist->length;
}

float ppg_wrist_smoothness(const ppg_wrist *wrist, uint32_t light)
{
    const ppg_wrist_channel *channel = &wrist->channels[light];
    return channel->change_product / (channel->change_square + FLT_MIN);
}
