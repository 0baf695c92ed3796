#include "ppg_frames.h"

#include <math.h>

#define SHORTEST_WINDOW_S 4.0f

bool ppg_frames_plan(ppg_frames *frames, const ppg_config *config)
{
    if (!ppg_config_is_even(config) || config->window_s < SHORTEST_WINDOW_S) return false;
    ppg_windows_init(&frames->windows, config);
    frames->rate_hz = config->rate_hz;
    frames->length_s = fminf(config->window_s, PPG_FRAME_S);

    const float spare_s = config->window_s - frames->length_s;
    const float hops = fmaxf(1, roundf(config->step_s / PPG_FRAME_HOP_S));
    const float hop_s = config->step_s / hops;
    frames->hop = hop_s * config->rate_hz;
    frames->per_window = 1 + (uint32_t)(spare_s / hop_s);
    frames->per_step = (uint32_t)fminf(hops, (float)frames->per_window);
    return true;
}

static void await_frame(ppg_frames *frames)
{
    const uint32_t early = (uint32_t)((float)frames->to_come * frames->hop);
    const uint32_t end = ppg_window_end(&frames->windows, frames->window) - early;
    frames->wanted = end - frames->end;
    frames->elapsed_s = (float)frames->wanted / frames->rate_hz;
    frames->end = end;
}

void ppg_frames_start(ppg_frames *frames, float *memory)
{
    frames->rates = (ppg_frame_rate *)memory;
    ppg_queue_init(&frames->queue, frames->slots, sizeof frames->slots / sizeof frames->slots[0]);
    frames->oldest = frames->window = frames->end = 0;
    frames->to_come = frames->per_window - 1;
    await_frame(frames);
}

size_t ppg_frames_admit(ppg_frames *frames, size_t available)
{
    const size_t count = available < frames->wanted ? available : frames->wanted;
    frames->wanted -= (uint32_t)count;
    return count;
}

/* A window has a rate if most of its frames have one. */
static void report_window(ppg_frames *frames)
{
    float bpm_sum = 0, quality_sum = 0;
    uint32_t answered = 0;
    for (uint32_t at = 0; at < frames->per_window; at++) {
        if (isnan(frames->rates[at].bpm)) continue;
        bpm_sum += frames->rates[at].bpm;
        quality_sum += frames->rates[at].quality;
        answered++;
    }
    const bool has_rate = 2 * answered > frames->per_window;
    ppg_queue_put(&frames->queue, PPG_HEART_RATE_BPM, frames->window,
                  has_rate ? bpm_sum / (float)answered : NAN);
    ppg_queue_put(&frames->queue, PPG_QUALITY, frames->window,
                  has_rate ? quality_sum / (float)frames->per_window : 0);
}

void ppg_frames_close(ppg_frames *frames, ppg_frame_rate rate)
{
    frames->rates[frames->oldest] = rate;
    frames->oldest = (frames->oldest + 1) % frames->per_window;
    if (frames->to_come == 0) {
        report_window(frames);
        frames->window++;
        frames->to_come = frames->per_step;
    }
    frames->to_come--;
    await_frame(frames);
}
