/* Follows one spectral peak from frame to frame, as in section V of Jayadevappa and Holi 2015. */
#ifndef PPG_SSA_TRACK_H
#define PPG_SSA_TRACK_H

#include <stdbool.h>

#include "ppg_lines.h"

typedef struct {
    const ppg_grid *grid;
    float bpm;     /* the last rate; NaN makes the next survey choose afresh */
    float *recent; /* the band's spectrum over the last few frames */
} ppg_peak_tracker;

static inline bool ppg_is_peak(const float *power, uint32_t bin)
{
    return power[bin] > power[bin - 1] && power[bin] >= power[bin + 1];
}

/* `memory` holds a float for each of the grid's rates. */
void ppg_peak_tracker_start(ppg_peak_tracker *tracker, const ppg_grid *grid, float *memory);

/* Looks over the whole band of the plain periodogram, and moves to its strongest rate if there is
 * no last rate or that one has faded. */
void ppg_peak_tracker_survey(ppg_peak_tracker *tracker, float elapsed_s, const float *power);

/* Picks the new rate from the peaks near the last one and near twice that. */
float ppg_peak_tracker_follow(ppg_peak_tracker *tracker, const float *power);

#endif
