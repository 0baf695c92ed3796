/* Finds beats: the steepest point of each upstroke of a PPG (Renevey 2018), or the R waves of an
 * ECG. It works a second at a time, at 33 Hz or less, and decides on a beat within 3 s. */
#ifndef PPG_COARSE_H
#define PPG_COARSE_H

#include "ppg_averager.h"
#include "ppg_cadence.h"
#include "ppg_core.h"
#include "ppg_dsp.h"

#define PPG_COARSE_HELD 112      /* 3.4 s at the highest rate */
#define PPG_COARSE_MOST_BEATS 20 /* in so many samples */

/* A time in input samples, which keeps its precision in a stream of any length. */
typedef struct {
    uint32_t index;
    float fraction; /* from 0 to 1 */
} ppg_moment;

/* Never before the stream's start. */
ppg_moment ppg_moment_shifted(ppg_moment moment, float samples);

static inline float ppg_samples_between(ppg_moment earlier, ppg_moment later)
{
    return (float)(later.index - earlier.index) + (later.fraction - earlier.fraction);
}

typedef struct {
    ppg_moment beats[PPG_COARSE_MOST_BEATS]; /* what the last push or finish found */
    uint32_t beat_count;
    uint32_t decided; /* input samples in which no more beats will be found */
    uint32_t pushed;

    ppg_averager averager;
    ppg_cadence cadence;
    bool may_be_ecg;
    bool is_low_passed, is_settled;
    ppg_filter low_pass;
    float delay; /* of the low-pass, in input samples */
    uint32_t hop, reach; /* these and the rest count averaged samples */
    uint32_t dropped, held, fresh, wanted;
    uint32_t undecided; /* the first such place in `samples` */
    uint32_t last_beat;
    float level;
    float samples[PPG_COARSE_HELD];
} ppg_coarse;

bool ppg_coarse_can_work(const ppg_config *config);
void ppg_coarse_init(ppg_coarse *coarse, float rate_hz, bool may_be_ecg);

/* Takes samples up to the end of the present hop, and returns how many. */
size_t ppg_coarse_push(ppg_coarse *coarse, const float *samples, size_t count);
void ppg_coarse_finish(ppg_coarse *coarse);

/* Input samples in a hop, which lasts a second or a little less. */
static inline uint32_t ppg_coarse_hop(const ppg_coarse *coarse)
{
    return coarse->hop * coarse->averager.group_size;
}

#endif
