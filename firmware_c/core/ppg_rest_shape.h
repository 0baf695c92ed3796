/* The method `rest`: learns the pulse's shape and fits it to each beat's own samples.
 *
 * Successive beats are sampled at different phases, so the shape gathers harmonics far above half
 * the rate. Fitting it gives times and heights free of the aliasing that spoils interpolation. */
#ifndef PPG_REST_SHAPE_H
#define PPG_REST_SHAPE_H

#include "ppg_rest_ring.h"

#define PPG_REST_HARMONICS 5

typedef struct {
    float cosine[PPG_REST_HARMONICS], sine[PPG_REST_HARMONICS]; /* of unit variance, or all 0 */
    float period;     /* in samples */
    float mean_shift; /* of recent fits, in samples */
    float noise;      /* what recent fits left over, as a share of the pulse's variance */
    float baseline, height; /* running means, in input units */
    uint32_t last_origin;   /* the beat before, as in ppg_rest_place */
    float last_time;
    uint32_t learnt; /* beats, counted until the memory is full */
} ppg_rest_shape;

typedef struct {
    float shift;    /* to add to the beat's time, in samples */
    float baseline; /* in input units */
    float height;   /* the pulse's standard deviation, in input units */
    float match;    /* correlation with the shape; 0 if the beat is clipped or mostly lost */
} ppg_rest_fit;

/* A beat whose upstroke lies at sample `origin` + `time`. The rest are in samples too. */
typedef struct {
    uint32_t origin;
    float time;
    float interval; /* to the next beat */
    float period;   /* of the rhythm */
} ppg_rest_place;

#define PPG_REST_SHAPE_WORK 192u

/* Fits one beat and learns from it. A zeroed shape is ready for use. `work` holds
 * PPG_REST_SHAPE_WORK floats. */
ppg_rest_fit ppg_rest_shape_fit(ppg_rest_shape *shape, const ppg_rest_ring *samples,
                                const ppg_rest_place *place, float polarity, float *work);

#endif
