/* A frequency that changes in steps within a window, and the search for the likeliest one. */
#ifndef PPG_COURSE_H
#define PPG_COURSE_H

#include "ppg_uneven.h"

#define PPG_COURSE_MAX_LEGS 8

/* Legs of equal length from time 0; the last goes on for ever. */
typedef struct {
    size_t legs;
    float leg_s;
    float hz[PPG_COURSE_MAX_LEGS];
} ppg_course;

static inline ppg_course ppg_course_steady(float hz) { return (ppg_course){1, 1, {hz}}; }

/* The turns made from time 0 to `time_s`. */
static inline float ppg_course_turns(const ppg_course *course, float time_s)
{
    float turns = 0;
    size_t leg = 0;
    for (; leg + 1 < course->legs && time_s > course->leg_s; leg++) {
        turns += course->hz[leg] * course->leg_s;
        time_s -= course->leg_s;
    }
    return turns + course->hz[leg] * time_s;
}

/* The course within 24 bpm of `hz`, and within 30 % of it, that gathers the most power from
 * conditioned samples, each change of rate being paid for. */
ppg_course ppg_course_find(const ppg_uneven *samples, float hz);

#endif
