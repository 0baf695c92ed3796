/* What one buffer of the pulsatile component says of the pulse: Nabar's features and MeanPulse. */
#ifndef PPG_PULSE_FEATURES_H
#define PPG_PULSE_FEATURES_H

#include "ppg_pulse_buffer.h"
#include "ppg_pulse_shape.h"

/* More than fit in a buffer and its past at the shortest interval. */
#define PPG_PULSE_MAX_BEATS 36

/* Medians over the beats that peak in the buffer, in the units of the input and in seconds. */
typedef struct {
    float height;     /* trough to peak */
    float interval_s; /* foot to foot; less the systole, it is the diastolic width */
    float systole_s;  /* foot to peak */
    float spread;     /* the intervals' standard deviation over their median */
    float shape[PPG_SHAPE_POINTS];
    float new_intervals_s[PPG_PULSE_MAX_BEATS]; /* those that ended in this buffer */
    size_t new_interval_count;
} ppg_pulse_features;

/* What is carried from buffer to buffer. */
typedef struct {
    float usual_range; /* of the last minute or so of pulse */
    float usual_skew;  /* of the slope; negative if the input falls at each beat */
    float noise_skew;  /* its standard deviation in a buffer of noise */
    float evidence;    /* how far the last buffer looked like a pulse rather than noise */
    bool inverted;
} ppg_pulse_tracker;

void ppg_pulse_tracker_init(ppg_pulse_tracker *tracker, float rate_hz);

/* False if the buffer holds no pulse. `pulse` and `scale` come from ppg_pulse_buffer_filter(). */
bool ppg_pulse_measure(ppg_pulse_tracker *tracker, const float *pulse, float scale,
                       ppg_pulse_features *features);

#endif
