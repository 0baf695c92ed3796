/* Takes out of a frame of light what the accelerometer explains, and quietens the bursts that it
 * does not. */
#ifndef PPG_MOTION_CANCEL_H
#define PPG_MOTION_CANCEL_H

#include "ppg_wrist.h"

#define PPG_CANCEL_LAGS 5u
#define PPG_CANCEL_TAPS (PPG_CANCEL_LAGS * PPG_WRIST_AXES)
#define PPG_CANCEL_PAIRS (PPG_CANCEL_TAPS * (PPG_CANCEL_TAPS + 1) / 2)

/* The normal equations of one light's regression, summed over recent frames; all 0 at the start. */
typedef struct {
    float acc_acc[PPG_CANCEL_PAIRS]; /* the lower triangle, row by row */
    float acc_light[PPG_CANCEL_TAPS];
    float weight;
} ppg_canceller;

/* Leaves a frame's length of samples in `clean`, at a mean square of 1, and uses twice as many
 * floats of `scratch`. False if nothing is left of the light. */
bool ppg_cancel_motion(ppg_canceller *canceller, const ppg_wrist *wrist, uint32_t light,
                       float elapsed_s, float *clean, float *scratch);

#endif
