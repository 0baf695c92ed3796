#include "ppg_rest_opinion.h"

#include <math.h>

extern const ppg_method ppg_spectral;

static size_t spectral_floats(const ppg_config *config)
{
    return (ppg_spectral.state_size(config) + sizeof(float) - 1) / sizeof(float);
}

static uint32_t windows_within(const ppg_config *config, float wait_s)
{
    return (uint32_t)(wait_s / config->step_s) + 2;
}

size_t ppg_rest_opinion_storage(const ppg_config *config, float wait_s)
{
    return sizeof(float) * (spectral_floats(config) + windows_within(config, wait_s));
}

void ppg_rest_opinion_init(ppg_rest_opinion *opinion, const ppg_config *config, float wait_s,
                           void *storage)
{
    const size_t floats = spectral_floats(config);
    *opinion = (ppg_rest_opinion){.spectral = floats ? storage : NULL,
                                  .bpm = (float *)storage + floats,
                                  .kept = windows_within(config, wait_s)};
    for (uint32_t i = 0; i < opinion->kept; i++) opinion->bpm[i] = NAN;
    if (opinion->spectral) ppg_spectral.init(opinion->spectral, config);
}

void ppg_rest_opinion_push(ppg_rest_opinion *opinion, const float *samples, size_t count)
{
    if (!opinion->spectral) return;
    ppg_block block = {.count = count, .ppg = samples};
    ppg_result result;
    while (ppg_feed(&ppg_spectral, opinion->spectral, &block, &result, 1))
        if (result.kind == PPG_HEART_RATE_BPM)
            opinion->bpm[result.index % opinion->kept] = result.value;
}

float ppg_rest_opinion_bpm(const ppg_rest_opinion *opinion, uint32_t window)
{
    return opinion->bpm[window % opinion->kept];
}
