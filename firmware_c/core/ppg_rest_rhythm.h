/* The method `rest`: the pulse's period and polarity, from running statistics of its slope. They
 * owe nothing to the beats found, so a mistake in those cannot keep itself alive. */
#ifndef PPG_REST_RHYTHM_H
#define PPG_REST_RHYTHM_H

#include <stdint.h>

#include "ppg_dsp.h"

typedef struct {
    float period;     /* in grid points */
    float regularity; /* the autocorrelation at that lag, 0 to 1 */
    float aperiodic;  /* the share of the variance that repeats at no lag */
    float presence;   /* of a pulse, 0 to 2: up to 1 for being regular, and 1 for being
                       * lopsided as noise is not */
    float polarity;   /* 1 if the signal rises at each beat, -1 if it falls, 0 before an update */

    float grid_hz;
    uint32_t lags;
    uint32_t skipped; /* grid points since the last that was correlated */
    float counted_s;
    float level_share, recent_share, skew_share; /* of the newest point in each running mean */
    ppg_filter low_pass, noise_stop;
    float last_smooth;
    float level, smooth_level, bend_level; /* mean magnitudes */
    float skew, recent_skew;
    float *correlation;
    float *history;  /* kept twice over, so that a reader never wraps */
    uint32_t newest; /* where it starts */
} ppg_rest_rhythm;

/* How many floats `storage` must hold. */
uint32_t ppg_rest_rhythm_storage(float grid_hz);
void ppg_rest_rhythm_init(ppg_rest_rhythm *rhythm, float grid_hz, float *storage);
void ppg_rest_rhythm_add(ppg_rest_rhythm *rhythm, float slope);
/* Refreshes the first five fields, and forgets as much as `elapsed_s` calls for. */
void ppg_rest_rhythm_update(ppg_rest_rhythm *rhythm, float elapsed_s);

#endif
