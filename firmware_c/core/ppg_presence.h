/* Decides, frame by frame, whether the rate that a method follows is a pulse or only noise.
 *
 * One short frame seldom tells, so evidence adds up. Movement can hide a pulse that is there, so a
 * rate is still given for a while without evidence, at a quality of 0. */
#ifndef PPG_PRESENCE_H
#define PPG_PRESENCE_H

#include "ppg_wrist.h"

typedef struct {
    float evidence;
    float unconfirmed_s;
} ppg_presence;

void ppg_presence_start(ppg_presence *presence);

/* `line` is the power at the rate over that of the noise around it, and `over_drift` the same
 * power over the highest below the heart's band. True if the rate may be given. */
bool ppg_presence_update(ppg_presence *presence, const ppg_wrist *wrist, float elapsed_s,
                         float line, float over_drift);

/* From 0, for no evidence of a pulse, to 1. */
float ppg_presence_quality(const ppg_presence *presence);

#endif
