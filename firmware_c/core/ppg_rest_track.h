/* The method `rest`: which peaks of the slope are beats. */
#ifndef PPG_REST_TRACK_H
#define PPG_REST_TRACK_H

#include "ppg_rest_rhythm.h"
#include "ppg_rest_ring.h"

#define PPG_REST_REFRACTORY_S 0.2f
#define PPG_REST_MAX_BEATS 36 /* as many as the refractory time lets into a span of 7 s */

/* Finds the likeliest run of beats in the last `span` grid points of `slopes`, and returns their
 * number. Times are in grid points from the start of the span.
 *
 * `anchor` is the last beat already accepted, which may lie long before the span; only later ones
 * are returned. `noise` is the noise's share of the variance in the pulse's band. `work` holds
 * `span` floats, and `beats` PPG_REST_MAX_BEATS. */
uint32_t ppg_rest_track(const ppg_rest_ring *slopes, uint32_t span, const ppg_rest_rhythm *rhythm,
                        float noise, float anchor, float *work, float *beats);

#endif
