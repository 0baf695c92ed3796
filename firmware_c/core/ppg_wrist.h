/* The intake of the methods for a moving wrist: it brings light and acceleration at any rate down
 * to about 13 Hz, band-passes both alike, and keeps the latest frame of each.
 *
 * Lost samples are bridged and sudden steps in the light, as from a change of gain, are cut out
 * before they can make the filters ring. */
#ifndef PPG_WRIST_H
#define PPG_WRIST_H

#include "ppg_core.h"
#include "ppg_dsp.h"

#define PPG_WRIST_LIGHTS 2u
#define PPG_WRIST_AXES 3u
/* Samples before the frame that are kept as well, for filters that look back. */
#define PPG_WRIST_PAST 4u

typedef struct {
    /* A level is a sample plus a mean difference from it, so that an offset costs no precision. */
    float anchor, sum;
    uint32_t summed;
    float last_anchor, last_mean;

    float usual_change; /* the recent peak of the change between levels; 0 before the first */
    uint32_t idle;      /* levels in a row that were lost, stuck or cut out */

    float last_change, change_square, change_product; /* the last two are running sums */

    float leaky_level;
    ppg_filter high_pass, low_pass;
    float *samples;  /* a ring, in order after ppg_wrist_align() */
    uint8_t *usable; /* likewise; for light only */
} ppg_wrist_channel;

typedef struct {
    float rate_hz;   /* of the kept samples */
    uint32_t length; /* of a frame */
    uint32_t lights, axes;

    uint32_t group_size, in_group; /* input samples are averaged into levels */
    uint32_t stride, in_stride;    /* one filtered level in `stride` is kept */
    uint32_t longest_idle;
    float leak, change_decay;
    uint32_t oldest;
    ppg_wrist_channel channels[PPG_WRIST_LIGHTS + PPG_WRIST_AXES]; /* lights, then axes */
} ppg_wrist;

/* Fills in the sizes; false if the rate is out of range. Uses only the `inputs` given. */
bool ppg_wrist_plan(ppg_wrist *wrist, float rate_hz, float frame_s, uint32_t inputs);

static inline float ppg_wrist_level_rate_hz(const ppg_wrist *wrist)
{
    return wrist->rate_hz * (float)wrist->stride;
}

/* The floats of memory that a planned intake needs. */
size_t ppg_wrist_floats(const ppg_wrist *wrist);

/* After planning. The band falls with the third power below `low_hz`, and with the second above
 * `high_hz` if the rate allows. */
void ppg_wrist_start(ppg_wrist *wrist, float low_hz, float high_hz, float *memory);

/* Takes the first `count` samples of the block. */
void ppg_wrist_push(ppg_wrist *wrist, const ppg_block *block, size_t count);

/* Puts the latest frame in order. Call it between pushing and the functions below. */
void ppg_wrist_align(ppg_wrist *wrist);

static inline const float *ppg_wrist_light(const ppg_wrist *wrist, uint32_t light)
{
    return wrist->channels[light].samples + PPG_WRIST_PAST;
}

static inline const float *ppg_wrist_axis(const ppg_wrist *wrist, uint32_t axis)
{
    return wrist->channels[wrist->lights + axis].samples + PPG_WRIST_PAST;
}

/* 0 for each sample of the frame at which the light was lost, flat or clipped, else 1. */
static inline const uint8_t *ppg_wrist_usable(const ppg_wrist *wrist, uint32_t light)
{
    return wrist->channels[light].usable + PPG_WRIST_PAST;
}

/* Whether enough of the frame is usable to take a rate from it. */
bool ppg_wrist_has_light(const ppg_wrist *wrist, uint32_t light);

/* The correlation of the light's successive changes over the last few seconds, before filtering. */
float ppg_wrist_smoothness(const ppg_wrist *wrist, uint32_t light);

#endif
