/* A probability for each heart rate, carried from frame to frame: the forward pass of a hidden
 * Markov model. No rate is ever ruled out, so a lost pulse is found again. */
#ifndef PPG_MOTION_TRACK_H
#define PPG_MOTION_TRACK_H

#include <stdint.h>

typedef struct {
    float lowest_bpm, bin_bpm;
    uint32_t count;
    float *belief;
} ppg_tracker;

/* Over `count` rates, `bin_bpm` apart. `memory` holds `count` floats. */
void ppg_tracker_start(ppg_tracker *tracker, float lowest_bpm, float bin_bpm, uint32_t count,
                       float *memory);

/* Spreads the belief by as much as a heart can change in this time. */
void ppg_tracker_predict(ppg_tracker *tracker, float elapsed_s);

/* Takes the logarithm of a frame's likelihood for each rate, and returns the best estimate. */
float ppg_tracker_update(ppg_tracker *tracker, float elapsed_s, const float *log_likelihood);

#endif
