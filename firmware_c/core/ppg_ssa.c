/* Heart rate during exercise by singular spectrum analysis (Jayadevappa and Holi 2015).
 * docs/methods/ssa.md lists what the paper leaves open and the departures from it. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "ppg_eigen.h"
#include "ppg_fft.h"
#include "ppg_frames.h"
#include "ppg_lines.h"
#include "ppg_presence.h"
#include "ppg_ssa_track.h"

#define LOW_CUTOFF_HZ 0.4f
#define HIGH_CUTOFF_HZ 7.0f
/* The trajectory matrix has this share of the frame as rows; the paper asks for less than half. */
#define ROW_SHARE 0.4f
/* Components with less than this share of the frame's power are kept unexamined. */
#define FAINT_SHARE 0.005f

/* A line of movement is a peak with this share of its axis's highest power, and this amplitude. */
#define MOVEMENT_SHARE 0.5f
#define LEAST_MOVEMENT_G 0.1f
#define SAME_LINE_BPM 4.0f
/* Movement this near the last heart rate, or twice that, is left in. */
#define SPARED_BPM 12.0f

enum { GROUPED, LITERAL, VARIANTS };
static const char *const variants[] = {"grouped", "literal", NULL};

typedef struct {
    ppg_frames frames;
    ppg_wrist wrist;
    ppg_grid grid;
    ppg_presence presence;
    ppg_peak_tracker tracker;
    bool drops_movement;
    uint32_t rows, columns; /* of the trajectory matrix */

    float *light, *clean, *component; /* a frame each */
    float *matrix, *vectors, *values;
    float *power;
    uint8_t *is_movement; /* for each bin */
    float memory[];
} ssa;

static bool plan(ssa *self, const ppg_config *config)
{
    const uint32_t inputs = config->inputs & PPG_INPUT_ACC;
    if (config->variant >= VARIANTS || !ppg_frames_plan(&self->frames, config) ||
        !ppg_wrist_plan(&self->wrist, config->rate_hz, self->frames.length_s, inputs))
        return false;
    self->grid = ppg_grid_for(self->wrist.rate_hz);
    self->drops_movement = config->variant == GROUPED;
    self->rows = (uint32_t)(ROW_SHARE * (float)self->wrist.length);
    self->columns = self->wrist.length - self->rows + 1;
    return true;
}

static size_t state_size(const ppg_config *config)
{
    ssa self;
    if (!plan(&self, config)) return 0;
    const size_t floats = ppg_frames_floats(&self.frames) + ppg_wrist_floats(&self.wrist) +
                          self.grid.rates + 3 * self.wrist.length +
                          (2 * self.rows + 1) * self.rows + self.grid.size;
    return sizeof self + floats * sizeof(float) + self.grid.bins;
}

static void init(void *state, const ppg_config *config)
{
    ssa *self = state;
    plan(self, config);
    float *memory = self->memory;
    ppg_frames_start(&self->frames, memory);
    memory += ppg_frames_floats(&self->frames);
    ppg_wrist_start(&self->wrist, LOW_CUTOFF_HZ, HIGH_CUTOFF_HZ, memory);
    memory += ppg_wrist_floats(&self->wrist);
    ppg_peak_tracker_start(&self->tracker, &self->grid, memory);
    self->light = memory + self->grid.rates;
    self->clean = self->light + self->wrist.length;
    self->component = self->clean + self->wrist.length;
    self->matrix = self->component + self->wrist.length;
    self->vectors = self->matrix + self->rows * self->rows;
    self->values = self->vectors + self->rows * self->rows;
    self->power = self->values + self->rows;
    self->is_movement = (uint8_t *)(self->power + self->grid.size);
    ppg_presence_start(&self->presence);
}

static size_t push(void *state, const ppg_block *block)
{
    ssa *self = state;
    const size_t count = ppg_frames_admit(&self->frames, block->count);
    ppg_wrist_push(&self->wrist, block, count);
    return count;
}

static float *periodogram(ssa *self, const float *samples, uint32_t count)
{
    memcpy(self->power, samples, count * sizeof *samples);
    memset(self->power + count, 0, (self->grid.size - count) * sizeof *samples);
    ppg_fft_power(self->power, self->grid.size);
    return self->power;
}

/* Scales the frame to a sum of squares of 1; false if it has no usable light. */
static bool load_light(ssa *self)
{
    const float *light = ppg_wrist_light(&self->wrist, 0);
    const float energy = ppg_dot(light, light, self->wrist.length);
    if (!ppg_wrist_has_light(&self->wrist, 0) || !isnormal(energy)) return false;
    const float scale = 1 / sqrtf(energy);
    for (uint32_t at = 0; at < self->wrist.length; at++)
        self->clean[at] = self->light[at] = scale * light[at];
    return true;
}

static uint32_t highest_bin(const ppg_grid *grid, const float *power)
{
    uint32_t highest = 0;
    for (uint32_t bin = 1; bin < grid->bins; bin++)
        if (power[bin] > power[highest]) highest = bin;
    return highest;
}

static bool is_spared(const ssa *self, uint32_t bin)
{
    const float bpm = (float)bin * self->grid.bin_bpm, heart_bpm = self->tracker.bpm;
    return fabsf(bpm - heart_bpm) <= SPARED_BPM || fabsf(bpm - 2 * heart_bpm) <= SPARED_BPM;
}

/* False if there is no line of movement to drop. */
static bool mark_movement(ssa *self)
{
    const ppg_grid *grid = &self->grid;
    const uint32_t length = self->wrist.length;
    const uint32_t reach = (uint32_t)(SAME_LINE_BPM / grid->bin_bpm + 0.5f);
    const float least_height = LEAST_MOVEMENT_G * (float)length / 2;
    bool found = false;
    memset(self->is_movement, 0, grid->bins);
    for (uint32_t axis = 0; axis < self->wrist.axes; axis++) {
        const float *power = periodogram(self, ppg_wrist_axis(&self->wrist, axis), length);
        const float level =
            fmaxf(MOVEMENT_SHARE * power[highest_bin(grid, power)], least_height * least_height);
        for (uint32_t bin = reach; bin + reach < grid->bins; bin++) {
            if (power[bin] < level || !ppg_is_peak(power, bin) || is_spared(self, bin)) continue;
            memset(self->is_movement + bin - reach, 1, 2 * reach + 1);
            found = true;
        }
    }
    return found;
}

/* The left singular vectors of the trajectory matrix D are the eigenvectors of D D'. Along each
 * diagonal of that product, one term leaves the sum and one enters. */
static void decompose(ssa *self)
{
    const float *light = self->light, *entering = light + self->columns;
    const uint32_t rows = self->rows;
    for (uint32_t lag = 0; lag < rows; lag++) {
        float sum = ppg_dot(light, light + lag, self->columns);
        for (uint32_t row = 0; row + lag < rows; row++) {
            if (row > 0)
                sum += entering[row - 1] * entering[row - 1 + lag] -
                       light[row - 1] * light[row - 1 + lag];
            self->matrix[row * rows + row + lag] = self->matrix[(row + lag) * rows + row] = sum;
        }
    }
    ppg_eigen(self->matrix, rows, self->values, self->vectors, self->power);
}

/* Turns one rank-one matrix back into a series, by the mean along each antidiagonal. */
static void reconstruct(ssa *self, const float *vector)
{
    const uint32_t length = self->wrist.length, rows = self->rows;
    memset(self->component, 0, length * sizeof *self->component);
    for (uint32_t column = 0; column < self->columns; column++) {
        const float weight = ppg_dot(vector, self->light + column, rows);
        for (uint32_t row = 0; row < rows; row++)
            self->component[column + row] += weight * vector[row];
    }
    for (uint32_t at = 0; at < length; at++) {
        const uint32_t from_end = at + 1 < length - at ? at + 1 : length - at;
        self->component[at] /= (float)(from_end < rows ? from_end : rows);
    }
}

/* All components add up to the frame, so subtracting some is the same as adding the others. */
static void drop_movement(ssa *self)
{
    if (!mark_movement(self)) return;
    decompose(self);
    const uint32_t length = self->wrist.length, rows = self->rows;
    float total = 0;
    for (uint32_t row = 0; row < rows; row++) total += self->values[row];
    for (uint32_t row = 0; row < rows; row++) {
        if (self->values[row] < FAINT_SHARE * total) continue;
        reconstruct(self, self->vectors + row * rows);
        const float *power = periodogram(self, self->component, length);
        if (!self->is_movement[highest_bin(&self->grid, power)]) continue;
        for (uint32_t at = 0; at < length; at++) self->clean[at] -= self->component[at];
    }
}

static const float *second_difference_periodogram(ssa *self)
{
    const float *clean = self->clean;
    const uint32_t count = self->wrist.length - 2;
    for (uint32_t at = 0; at < count; at++)
        self->component[at] = clean[at] - 2 * clean[at + 1] + clean[at + 2];
    return periodogram(self, self->component, count);
}

static bool is_present(ssa *self, float bpm)
{
    const ppg_grid *grid = &self->grid;
    const uint32_t bin = (uint32_t)(bpm / grid->bin_bpm + 0.5f);
    float *power = periodogram(self, self->clean, self->wrist.length);
    const float height = power[bin];
    ppg_line line = {.over_drift = height / (ppg_drift_power(grid, power) + FLT_MIN),
                     .over_flanks = ppg_over_flanks(grid, power, bin, self->frames.length_s)};
    ppg_log_noise_floor(grid, power);
    line.over_floor = height * expf(-power[bin]);
    return ppg_presence_update(&self->presence, &self->wrist, self->frames.elapsed_s, line);
}

static ppg_frame_rate estimate(ssa *self)
{
    const float elapsed_s = self->frames.elapsed_s;
    ppg_wrist_align(&self->wrist);
    if (!load_light(self)) {
        ppg_presence_update(&self->presence, &self->wrist, elapsed_s, (ppg_line){0});
        self->tracker.bpm = NAN;
        return (ppg_frame_rate){NAN, 0};
    }
    if (self->drops_movement) drop_movement(self);
    if (self->drops_movement || isnan(self->tracker.bpm))
        ppg_peak_tracker_survey(&self->tracker, elapsed_s,
                                periodogram(self, self->clean, self->wrist.length));
    const float bpm = ppg_peak_tracker_follow(&self->tracker, second_difference_periodogram(self));
    if (is_present(self, bpm)) return (ppg_frame_rate){bpm, ppg_presence_quality(&self->presence)};
    self->tracker.bpm = NAN;
    return (ppg_frame_rate){NAN, 0};
}

static bool take(void *state, ppg_result *result)
{
    ssa *self = state;
    if (ppg_frames_due(&self->frames)) ppg_frames_close(&self->frames, estimate(self));
    return ppg_queue_take(&self->frames.queue, result);
}

const ppg_method ppg_ssa = {
    .name = "ssa",
    .variants = variants,
    .window_s = PPG_FRAME_S,
    .step_s = PPG_FRAME_HOP_S,
    .inputs = PPG_INPUT_ACC,
    .kinds = PPG_FRAME_KINDS,
    .state_size = state_size,
    .init = init,
    .push = push,
    .take = take,
    .finish = NULL,
};
