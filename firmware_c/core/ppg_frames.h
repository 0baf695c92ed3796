/* Serves windows of any length from short frames, for methods that follow a changing heart rate.
 *
 * Frames are 8 s long, or the window if that is shorter, and about 2 s apart. The last frame of a
 * window ends with it, and the window's rate is the mean over the frames inside it. */
#ifndef PPG_FRAMES_H
#define PPG_FRAMES_H

#include "ppg_stream.h"

#define PPG_FRAME_S 8.0f
#define PPG_FRAME_HOP_S 2.0f

#define PPG_FRAME_KINDS (PPG_KIND_BIT(PPG_HEART_RATE_BPM) | PPG_KIND_BIT(PPG_QUALITY))

typedef struct {
    float bpm; /* NaN for none */
    float quality;
} ppg_frame_rate;

typedef struct {
    ppg_windows windows;
    float rate_hz;
    float length_s;      /* of a frame */
    float hop;           /* input samples between the frames of a window */
    uint32_t per_window; /* frames inside a window */
    uint32_t per_step;   /* those that are not inside the window before */

    uint32_t window;
    uint32_t to_come; /* frames of this window after the current one */
    uint32_t end;     /* the input sample after the current frame */
    uint32_t wanted;  /* input samples until then */
    float elapsed_s;  /* from the end of the frame before */

    ppg_frame_rate *rates; /* a ring of the latest `per_window` */
    uint32_t oldest;
    ppg_queue queue;
    ppg_result slots[2];
} ppg_frames;

/* Fills in the sizes; false if the configuration is senseless or uneven, or the window short. */
bool ppg_frames_plan(ppg_frames *frames, const ppg_config *config);

/* The floats of memory that planned frames need. */
static inline size_t ppg_frames_floats(const ppg_frames *frames)
{
    return frames->per_window * (sizeof(ppg_frame_rate) / sizeof(float));
}

/* After planning. */
void ppg_frames_start(ppg_frames *frames, float *memory);

/* Counts in as many of `available` input samples as the current frame still wants. */
size_t ppg_frames_admit(ppg_frames *frames, size_t available);

/* Whether the current frame has all its samples, and earlier results have been taken. */
static inline bool ppg_frames_due(const ppg_frames *frames)
{
    return frames->wanted == 0 && ppg_queue_is_empty(&frames->queue);
}

/* Takes the rate of the frame that is due and moves on. A window's last frame fills `queue`. */
void ppg_frames_close(ppg_frames *frames, ppg_frame_rate rate);

#endif
