/* Burg's rule for the reflections, with fading sums. Unlike a gradient filter, it learns a smooth,
 * strong pulse as quickly as a noisy one. */
#include "ppg_lattice.h"

#define ONE 32768
#define SIXTEENTHS 16
/* A stage's sums lose one part in this many each time that its reflection is renewed. */
#define FADING 64
/* Errors stay within 2^25, so a sum of under 2^10 terms of 2^51 fits 64 bits. */
#define ERROR_LIMIT (1 << 25)
#define STEP_LIMIT (1 << 20)

static int32_t limit(int32_t value, int32_t most)
{
    return value > most ? most : value < -most ? -most : value;
}

/* Rounds down. C leaves the shift of a negative number to the compiler, so the product is lifted
 * above zero first. */
static int32_t reflect(const ppg_lattice_stage *stage, int32_t error)
{
    const int64_t lifted = (int64_t)stage->reflection * error + (int64_t)ERROR_LIMIT * ONE;
    return (int32_t)(lifted >> 15) - ERROR_LIMIT;
}

int32_t ppg_lattice_predict(const ppg_lattice *lattice)
{
    int64_t sum = 0;
    for (int i = 0; i < PPG_LATTICE_ORDER; i++)
        sum += (int64_t)lattice->stages[i].reflection * lattice->stages[i].backward;
    const int32_t half = ONE * SIXTEENTHS / 2;
    return (int32_t)((sum + (sum < 0 ? -half : half)) / (ONE * SIXTEENTHS));
}

static void renew(ppg_lattice_stage *stage)
{
    /* Cut to 15 bits or fewer, since a Cortex-M4 divides only 32 by 32. */
    uint64_t cross = (uint64_t)(stage->cross < 0 ? -stage->cross : stage->cross);
    uint64_t energy = (uint64_t)stage->energy;
    for (; energy >> 23; energy >>= 8) cross >>= 8;
    for (; energy >> 15; energy >>= 4) cross >>= 4;
    const int32_t size = limit((int32_t)(2 * ONE * (uint32_t)cross / ((uint32_t)energy + 1)), ONE);
    stage->reflection = stage->cross < 0 ? -size : size;
    stage->cross -= stage->cross / FADING;
    stage->energy -= stage->energy / FADING;
}

void ppg_lattice_learn(ppg_lattice *lattice, int32_t difference)
{
    /* A jump of the baseline would swamp the sums for thousands of samples. */
    const int32_t step = limit(limit(difference, lattice->usual_step + 64), STEP_LIMIT);
    lattice->usual_step += (step < 0 ? -step : step) - lattice->usual_step / SIXTEENTHS;

    int32_t forward = step * SIXTEENTHS, backward = forward;
    for (int i = 0; i < PPG_LATTICE_ORDER; i++) {
        ppg_lattice_stage *stage = &lattice->stages[i];
        const int32_t before = stage->backward;
        stage->backward = backward;
        stage->cross += (int64_t)forward * before;
        stage->energy += (int64_t)forward * forward + (int64_t)before * before;
        backward = limit(before - reflect(stage, forward), ERROR_LIMIT);
        forward = limit(forward - reflect(stage, before), ERROR_LIMIT);
    }
    renew(&lattice->stages[lattice->due]);
    lattice->due = (lattice->due + 1) % PPG_LATTICE_ORDER;
}
