/* Predicts the next count from those before it, by an adaptive lattice filter on their
 * differences. It is all integers, so every processor gets the same prediction. */
#ifndef PPG_LATTICE_H
#define PPG_LATTICE_H

#include <stdint.h>

#define PPG_LATTICE_ORDER 8

typedef struct {
    int64_t cross, energy; /* fading sums, whose ratio is the reflection */
    int32_t reflection;    /* in 32768ths */
    int32_t backward;      /* the last backward error, in 16ths of a count */
} ppg_lattice_stage;

/* All zeros is a fresh start. */
typedef struct {
    ppg_lattice_stage stages[PPG_LATTICE_ORDER];
    int32_t usual_step; /* the mean size of a difference, in 16ths of a count */
    uint32_t due;       /* the stage whose reflection is renewed next */
} ppg_lattice;

/* The difference to expect between the last count and the next; within 2^25 of 0. */
int32_t ppg_lattice_predict(const ppg_lattice *lattice);
void ppg_lattice_learn(ppg_lattice *lattice, int32_t difference);

#endif
