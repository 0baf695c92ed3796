/* Breathing rate from the sway of the beat intervals (Renevey 2018): resampled at 2 Hz, band-pass
 * filtered, and modelled by an autoregression that NLMS keeps up to date. */
#ifndef PPG_AR_BREATHING_H
#define PPG_AR_BREATHING_H

#include <stdint.h>

#include "ppg_dsp.h"

#define PPG_AR_ORDER 20
#define PPG_AR_BINS 44 /* the breathing band every 0.01 Hz and its neighbours, in fours */

typedef struct {
    float per_min; /* NaN until the model has settled */

    float last_interval_s;
    float until_sample_s;
    uint32_t samples;
    ppg_filter high_pass, low_pass;
    float past[PPG_AR_ORDER]; /* newest first */
    float weights[PPG_AR_ORDER];
    float cosines[PPG_AR_BINS];
} ppg_ar_breathing;

void ppg_ar_breathing_init(ppg_ar_breathing *breathing);
void ppg_ar_breathing_add(ppg_ar_breathing *breathing, float interval_s);

#endif
