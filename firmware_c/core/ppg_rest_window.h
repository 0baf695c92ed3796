/* The method `rest`: from one window's beats to its heart rate, quality and breathing rate. */
#ifndef PPG_REST_WINDOW_H
#define PPG_REST_WINDOW_H

#include <stdbool.h>
#include <stdint.h>

/* The rhythm's `presence` stays below this in noise alone, and for a pulse seldom falls to it. */
#define PPG_REST_PRESENCE_OF_NOISE 0.3f

typedef struct {
    float time_s; /* from the window's start */
    float baseline, height;
    uint8_t match_pct;    /* correlation with the learnt shape */
    uint8_t presence_pct; /* of a pulse in the seconds around it */
    uint8_t noise_pct;    /* in those seconds */
    bool sound;           /* set by ppg_rest_heart_rate() */
} ppg_rest_beat;

typedef struct {
    float bpm; /* NaN where it cannot be told */
    float quality;
    bool counted; /* the beats were good enough to count, and so to show breathing */
} ppg_rest_heart;

/* The beats' times must rise. `spectral_bpm` is a second opinion, or NaN, for use in noise and
 * where samples at `rate_hz` are too few to count by. */
ppg_rest_heart ppg_rest_heart_rate(ppg_rest_beat *beats, uint32_t count, float window_s,
                                   float rate_hz, float spectral_bpm);

#define PPG_REST_BREATH_FFT 256u
#define PPG_REST_BREATH_BINS 112u
#define PPG_REST_BREATH_WORK (PPG_REST_BREATH_FFT + 2 * PPG_REST_BREATH_BINS)

/* How well each rate fitted the windows before. Zeroed, it knows nothing. */
typedef struct {
    float score[PPG_REST_BREATH_BINS];
} ppg_rest_breath_memory;

void ppg_rest_breath_forget(ppg_rest_breath_memory *memory, float elapsed_s);

/* Breaths a minute, or NaN, from beats that gave the heart rate `bpm`, `step_s` after the last
 * window. `work` holds PPG_REST_BREATH_WORK floats. */
float ppg_rest_breathing(ppg_rest_breath_memory *memory, const ppg_rest_beat *beats, uint32_t count,
                         float bpm, float step_s, float *work);

#endif
