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

/* The power at the rate that is followed, over that of three other things; all 0 with no light. */
typedef struct {
    float over_floor;  /* the noise over a wide stretch of the spectrum */
    float over_drift;  /* the highest below the heart's band */
    float over_flanks; /* the noise close by, on the higher side */
} ppg_line;

void ppg_presence_start(ppg_presence *presence);

/* True if the rate may be given. */
bool ppg_presence_update(ppg_presence *presence, const ppg_wrist *wrist, float elapsed_s,
                         ppg_line line);

/* From 0, for no evidence of a pulse, to 1. */
float ppg_presence_quality(const ppg_presence *presence);

#endif
