/* Heart rate during exercise, from one or two lights and the accelerometer.
 * docs/methods/motion.md gives the reasoning. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "ppg_fft.h"
#include "ppg_frames.h"
#include "ppg_lines.h"
#include "ppg_motion_cancel.h"
#include "ppg_motion_track.h"
#include "ppg_presence.h"

#define LOW_CUTOFF_HZ 0.65f
#define HIGH_CUTOFF_HZ 5.0f
#define TAPER_S 0.4f

/* Whitening stops short of flat, or a slow pulse would lose to its own harmonics. */
#define WHITENING 0.62f
/* Where the acceleration has 1 / MASK_DEPTH of its mean power, the light is half believed. */
#define MASK_DEPTH 0.2f
#define MASK_STILL_G 0.035f
#define AGREEMENT_S 10.0f

/* Powers are in units of the noise. A rate's likelihood is its power times the root of that at
 * twice the rate, each on a pedestal so that a chance trough rules nothing out. */
#define PEDESTAL 0.75f
#define HARMONIC_PEDESTAL 1.0f
#define HARMONIC_WEIGHT 0.5f
/* A harmonic counts up to this many times its fundamental. Without the limit a runner's arm swing,
 * at half the heart rate, would be credited with the pulse itself. */
#define HARMONIC_LIMIT 2.0f

typedef struct {
    ppg_frames frames;
    ppg_wrist wrist;
    ppg_grid grid;
    ppg_canceller cancellers[PPG_WRIST_LIGHTS];
    ppg_tracker tracker;
    ppg_presence presence;
    float agreement; /* of the two lights' pulses: 1 in phase, -1 opposed */

    float *spectra[PPG_WRIST_LIGHTS]; /* complex */
    float *clarity;                   /* for each bin: 1 if free of movement, towards 0 under it */
    float *work;
    float memory[];
} motion;

/* A light's whitened spectrum. */
typedef struct {
    const float *bins;
    float drift_power; /* the highest below the band */
} view;

static bool plan(motion *self, const ppg_config *config)
{
    if (config->variant || !ppg_frames_plan(&self->frames, config) ||
        !ppg_wrist_plan(&self->wrist, config->rate_hz, self->frames.length_s, config->inputs))
        return false;
    self->grid = ppg_grid_for(self->wrist.rate_hz);
    return true;
}

static size_t state_size(const ppg_config *config)
{
    motion self;
    if (!plan(&self, config)) return 0;
    const size_t floats = ppg_frames_floats(&self.frames) + ppg_wrist_floats(&self.wrist) +
                          self.grid.rates + (self.wrist.lights + 1) * self.grid.size +
                          self.grid.bins;
    return sizeof self + floats * sizeof(float);
}

static void init(void *state, const ppg_config *config)
{
    motion *self = memset(state, 0, sizeof *self);
    plan(self, config);
    const ppg_grid *grid = &self->grid;
    float *memory = self->memory;
    ppg_frames_start(&self->frames, memory);
    memory += ppg_frames_floats(&self->frames);
    ppg_wrist_start(&self->wrist, LOW_CUTOFF_HZ, HIGH_CUTOFF_HZ, memory);
    memory += ppg_wrist_floats(&self->wrist);
    ppg_tracker_start(&self->tracker, (float)grid->first * grid->bin_bpm, grid->bin_bpm,
                      grid->rates, memory);
    memory += grid->rates;
    for (uint32_t light = 0; light < self->wrist.lights; light++, memory += grid->size)
        self->spectra[light] = memory;
    self->work = memory;
    self->clarity = memory + grid->size;
    ppg_presence_start(&self->presence);
}

static size_t push(void *state, const ppg_block *block)
{
    motion *self = state;
    const size_t count = ppg_frames_admit(&self->frames, block->count);
    ppg_wrist_push(&self->wrist, block, count);
    return count;
}

/* Only the very ends are tapered: a pulse must be told from steps a few bpm away. */
static void taper_and_pad(const motion *self, float *samples)
{
    const uint32_t length = self->wrist.length;
    const uint32_t edge = (uint32_t)(TAPER_S * self->wrist.rate_hz);
    for (uint32_t at = 0; at < edge; at++) {
        const float gain = (float)(at + 1) / (float)(edge + 1);
        samples[at] *= gain;
        samples[length - 1 - at] *= gain;
    }
    memset(samples + length, 0, (self->grid.size - length) * sizeof *samples);
}

static float band_mean(const ppg_grid *grid, const float *values)
{
    float sum = 0;
    for (uint32_t at = 0; at < grid->rates; at++) sum += values[grid->first + at];
    return sum / (float)grid->rates;
}

static void find_clarity(motion *self)
{
    const ppg_grid *grid = &self->grid;
    const uint32_t length = self->wrist.length;
    float *power = memset(self->clarity, 0, grid->bins * sizeof *power);
    for (uint32_t axis = 0; axis < self->wrist.axes; axis++) {
        memcpy(self->work, ppg_wrist_axis(&self->wrist, axis), length * sizeof *self->work);
        taper_and_pad(self, self->work);
        ppg_fft_power(self->work, grid->size);
        for (uint32_t bin = 0; bin < grid->bins; bin++) power[bin] += self->work[bin];
    }
    const float usual = band_mean(grid, power) + MASK_STILL_G * MASK_STILL_G * (float)length;
    for (uint32_t bin = 0; bin < grid->bins; bin++)
        self->clarity[bin] = usual / (usual + MASK_DEPTH * power[bin]);
}

/* The real part of one spectrum times the other's conjugate. */
static float product(const float *left, const float *right, uint32_t bin)
{
    return left[2 * bin] * right[2 * bin] + left[2 * bin + 1] * right[2 * bin + 1];
}

/* False if the frame has nothing left of this light. */
static bool take_view(motion *self, uint32_t light, view *seen)
{
    const ppg_grid *grid = &self->grid;
    float *spectrum = self->spectra[light], *noise = self->work;
    if (!ppg_cancel_motion(&self->cancellers[light], &self->wrist, light, self->frames.elapsed_s,
                           spectrum, self->work))
        return false;
    taper_and_pad(self, spectrum);
    ppg_fft_real(spectrum, grid->size);
    spectrum[1] = 0; /* the packed top bin */
    for (uint32_t bin = 0; bin < grid->bins; bin++) noise[bin] = product(spectrum, spectrum, bin);
    *seen = (view){spectrum, ppg_drift_power(grid, noise)};

    ppg_log_noise_floor(grid, noise);
    const float level = (1 - WHITENING) * band_mean(grid, noise);
    for (uint32_t bin = 0; bin < grid->bins; bin++) {
        const float scale = expf(-0.5f * (WHITENING * noise[bin] + level));
        spectrum[2 * bin] *= scale;
        spectrum[2 * bin + 1] *= scale;
        if (bin == grid->first) seen->drift_power *= scale * scale;
    }
    return true;
}

/* The two lights add in phase as far as their pulses have agreed. A single one comes twice. */
static float joint_power(const motion *self, const float *one, const float *other, uint32_t bin)
{
    const float apart = (product(one, one, bin) + product(other, other, bin)) / 2;
    return one == other ? apart : apart + self->agreement * product(one, other, bin);
}

static void learn_agreement(motion *self, const float *one, const float *other, uint32_t bin)
{
    const float apart = (product(one, one, bin) + product(other, other, bin)) / 2;
    const float now = product(one, other, bin) / (apart + FLT_MIN);
    self->agreement += (1 - expf(-self->frames.elapsed_s / AGREEMENT_S)) * (now - self->agreement);
}

/* A harmonic above half the rate is looked for where it folds to. */
static float harmonic_power(const ppg_grid *grid, const float *power, uint32_t bin)
{
    float sum = 0;
    for (uint32_t near = 2 * bin - 1; near <= 2 * bin + 1; near++) {
        const uint32_t folded = near <= grid->bins ? near : grid->size - near;
        sum += power[folded < grid->bins ? folded : grid->bins - 1];
    }
    return sum / 3;
}

static float likeliest_bpm(motion *self, const float *one, const float *other)
{
    const ppg_grid *grid = &self->grid;
    float *power = self->work, *log_likelihood = self->work + grid->bins;
    /* A masked bin tends to the power of noise: it speaks neither for a rate nor against it. */
    for (uint32_t bin = 0; bin < grid->bins; bin++)
        power[bin] = 1 + self->clarity[bin] * (joint_power(self, one, other, bin) - 1);
    for (uint32_t at = 0; at < grid->rates; at++) {
        const uint32_t bin = grid->first + at;
        const float harmonic = fminf(harmonic_power(grid, power, bin), HARMONIC_LIMIT * power[bin]);
        log_likelihood[at] =
            logf(PEDESTAL + power[bin]) + HARMONIC_WEIGHT * logf(HARMONIC_PEDESTAL + harmonic);
    }
    return ppg_tracker_update(&self->tracker, self->frames.elapsed_s, log_likelihood);
}

static ppg_line line_at(motion *self, view one, view other, uint32_t bin)
{
    float *power = self->work;
    for (uint32_t at = 0; at < self->grid.bins; at++)
        power[at] = joint_power(self, one.bins, other.bins, at);
    const float clear = self->clarity[bin] * power[bin];
    return (ppg_line){
        .over_floor = clear,
        .over_drift = 2 * clear / (one.drift_power + other.drift_power + FLT_MIN),
        .over_flanks = ppg_over_flanks(&self->grid, power, bin, self->frames.length_s)};
}

static ppg_frame_rate estimate(motion *self)
{
    const float elapsed_s = self->frames.elapsed_s;
    ppg_wrist_align(&self->wrist);
    ppg_tracker_predict(&self->tracker, elapsed_s);
    view views[PPG_WRIST_LIGHTS];
    uint32_t count = 0;
    for (uint32_t light = 0; light < self->wrist.lights; light++)
        if (take_view(self, light, &views[count])) count++;
    if (count == 0) {
        ppg_presence_update(&self->presence, &self->wrist, elapsed_s, (ppg_line){0});
        return (ppg_frame_rate){NAN, 0};
    }
    const view one = views[0], other = views[count - 1];
    find_clarity(self);
    const float bpm = likeliest_bpm(self, one.bins, other.bins);

    const uint32_t bin = (uint32_t)(bpm / self->grid.bin_bpm + 0.5f);
    const ppg_line line = line_at(self, one, other, bin);
    if (count > 1) learn_agreement(self, one.bins, other.bins, bin);
    const bool present = ppg_presence_update(&self->presence, &self->wrist, elapsed_s, line);
    return (ppg_frame_rate){present ? bpm : NAN, ppg_presence_quality(&self->presence)};
}

static bool take(void *state, ppg_result *result)
{
    motion *self = state;
    if (ppg_frames_due(&self->frames)) ppg_frames_close(&self->frames, estimate(self));
    return ppg_queue_take(&self->frames.queue, result);
}

const ppg_method ppg_motion = {
    .name = "motion",
    .window_s = PPG_FRAME_S,
    .step_s = PPG_FRAME_HOP_S,
    .inputs = PPG_INPUT_PPG2 | PPG_INPUT_ACC,
    .kinds = PPG_FRAME_KINDS,
    .state_size = state_size,
    .init = init,
    .push = push,
    .take = take,
    .finish = NULL,
};
