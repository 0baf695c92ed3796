/* Beat intervals finer than the sampling, by correlating each beat with the one before on
 * interpolated samples, and their variability (Nishikawa et al. 2018). For a PPG or an ECG.
 * docs/methods/correlate.md lists the departures from the paper. */
#include <math.h>
#include <string.h>

#include "ppg_bspline.h"
#include "ppg_dsp.h"
#include "ppg_hrv.h"
#include "ppg_interval_log.h"

#define TEMPLATE_S 0.6f
#define LF_FROM_HZ 0.05f

/* The search reaches one sample each way, in SEARCH steps, up to the finest grid. */
#define SEARCH 8
#define FINEST_GRID_HZ 256.0f
#define MOST_POINTS (153 + 2 * SEARCH) /* the template on that grid, and the search */
#define SPLINE_MARGIN 5                /* samples to each side, in which its guessed ends fade */
#define KEPT_S 3.7f                    /* from the oldest undecided beat's template to now */

/* With fewer to a beat there is nothing to correlate, and the variation is the sampling's. */
#define SAMPLES_FOR_A_SHAPE 4.0f
#define LEAST_LIKENESS 0.5f
/* Intervals added up would drift from the signal, so each beat is drawn back to its coarse time by
 * this share. An interval takes on that share of the coarse error. */
#define ANCHOR_SHARE 0.0625f

/* In the order of the splines' degrees, from 1. */
enum { LINEAR, QUADRATIC, CUBIC, VARIANTS };
static const char *const variants[] = {"linear", "quadratic", "cubic", NULL};

typedef struct {
    ppg_coarse coarse;
    ppg_interval_log log;
    uint32_t degree;

    ppg_averager averager;
    float *wave;
    uint32_t wave_kept, wave_held, wave_dropped;
    float *scratch;

    float grid_step;  /* in samples of `wave` */
    uint32_t points;  /* in the template; odd */
    bool has_template;
    float template[MOST_POINTS]; /* of mean 0 and length 1 */
    float template_offset;       /* of its beat from its centre, in grid steps */

    ppg_queue queue;
    ppg_result slots[PPG_COARSE_MOST_BEATS];
    ppg_interval intervals[]; /* then the wave and the scratch */
} correlate;

static uint32_t wave_kept(const ppg_averager *averager)
{
    return (uint32_t)(KEPT_S * averager->rate_hz) + 2 * SPLINE_MARGIN;
}

/* What is kept, and a hop more. */
static uint32_t wave_size(const ppg_averager *averager)
{
    return wave_kept(averager) + (uint32_t)averager->rate_hz + 2;
}

static size_t state_size(const ppg_config *config)
{
    if (!ppg_coarse_can_work(config) || config->variant >= VARIANTS) return 0;
    ppg_averager averager;
    ppg_averager_init(&averager, config->rate_hz, FINEST_GRID_HZ);
    const size_t intervals = ppg_interval_log_capacity(config);
    const size_t for_lf_hf = intervals + PPG_LF_HF_SCRATCH(intervals);
    const size_t for_a_beat = 2 * MOST_POINTS + 2 * SPLINE_MARGIN + 4;
    const size_t scratch = for_lf_hf > for_a_beat ? for_lf_hf : for_a_beat;
    return sizeof(correlate) + intervals * sizeof(ppg_interval) +
           (wave_size(&averager) + scratch) * sizeof(float);
}

static void init(void *state, const ppg_config *config)
{
    correlate *self = state;
    ppg_coarse_init(&self->coarse, config->rate_hz, true);
    ppg_interval_log_init(&self->log, config, self->intervals);
    self->degree = config->variant + 1;

    ppg_averager_init(&self->averager, config->rate_hz, FINEST_GRID_HZ);
    self->wave = (float *)(self->intervals + self->log.capacity);
    self->wave_kept = wave_kept(&self->averager);
    self->wave_held = self->wave_dropped = 0;
    self->scratch = self->wave + wave_size(&self->averager);

    const float grid_hz = ppg_clamp(SEARCH * self->averager.rate_hz, 0, FINEST_GRID_HZ);
    self->grid_step = self->averager.rate_hz / grid_hz;
    self->points = 2 * (uint32_t)(TEMPLATE_S / 2 * grid_hz) + 1;
    self->has_template = false;
    self->template_offset = 0;
    ppg_queue_init(&self->queue, self->slots, PPG_COARSE_MOST_BEATS);
}

/* Interpolates the template's span and the search's around a beat, scaled to at most about 1.
 * False if samples are missing there. */
static bool interpolate_around(const correlate *self, ppg_moment beat, float *grid)
{
    const uint32_t count = self->points + 2 * SEARCH, group_size = self->averager.group_size;
    const float into_wave = (float)(beat.index - self->wave_dropped * group_size) + beat.fraction;
    const float centre = into_wave / (float)group_size;
    const float half_span = (float)(count / 2) * self->grid_step;
    if (centre < half_span || centre + half_span > (float)(self->wave_held - 1)) return false;

    float *const segment = grid + count;
    const int32_t first = (int32_t)(centre - half_span) - SPLINE_MARGIN;
    const uint32_t length = (uint32_t)(2 * half_span) + 2 * SPLINE_MARGIN + 2;
    const float last_place = (float)(self->wave_held - 1);
    for (uint32_t i = 0; i < length; i++)
        segment[i] = self->wave[(uint32_t)ppg_clamp((float)first + (float)i, 0, last_place)];
    ppg_bridge_short_gaps(segment, length, self->averager.rate_hz);
    /* A sample that is missing from a margin matters too little to lose the beat for. */
    for (uint32_t i = SPLINE_MARGIN; i > 0; i--) {
        if (isnan(segment[i - 1])) segment[i - 1] = segment[i];
        if (isnan(segment[length - i])) segment[length - i] = segment[length - i - 1];
    }

    const float origin = segment[length / 2];
    float largest = 0;
    for (uint32_t i = 0; i < length; i++) {
        segment[i] -= origin;
        if (!isfinite(segment[i])) return false;
        if (fabsf(segment[i]) > largest) largest = fabsf(segment[i]);
    }
    if (largest == 0) return false;
    for (uint32_t i = 0; i < length; i++) segment[i] /= largest;

    ppg_bspline_fit(segment, length, self->degree);
    const float start = centre - half_span - (float)first;
    for (uint32_t i = 0; i < count; i++)
        grid[i] = ppg_bspline_at(segment, self->degree, start + (float)i * self->grid_step);
    return true;
}

/* Pearson's correlation with the template. */
static float likeness(const correlate *self, const float *window)
{
    float products = 0, sum = 0, squares = 0;
    for (uint32_t i = 0; i < self->points; i++) {
        products += self->template[i] * window[i];
        sum += window[i];
        squares += window[i] * window[i];
    }
    const float spread = squares - sum * sum / (float)self->points;
    return spread > 0 ? products / sqrtf(spread) : 0;
}

/* Finds the shift, in grid steps, at which the beat is most like the template, if it is at all. */
static bool find_shift(const correlate *self, const float *grid, float *shift)
{
    float scores[2 * SEARCH + 1];
    uint32_t best = 0;
    for (uint32_t lag = 0; lag <= 2 * SEARCH; lag++) {
        scores[lag] = likeness(self, grid + lag);
        if (scores[lag] > scores[best]) best = lag;
    }
    *shift = (float)best - SEARCH;
    if (best > 0 && best < 2 * SEARCH)
        *shift += ppg_parabola_peak(scores[best - 1], scores[best], scores[best + 1]);
    return scores[best] >= LEAST_LIKENESS;
}

static bool keep_as_template(correlate *self, const float *window)
{
    float mean = 0, squares = 0;
    for (uint32_t i = 0; i < self->points; i++) mean += window[i];
    mean /= (float)self->points;
    for (uint32_t i = 0; i < self->points; i++) squares += (window[i] - mean) * (window[i] - mean);
    if (squares == 0) return false;
    const float scale = 1 / sqrtf(squares);
    for (uint32_t i = 0; i < self->points; i++) self->template[i] = (window[i] - mean) * scale;
    return true;
}

static void refine(correlate *self, ppg_moment coarse_beat)
{
    float *const grid = self->scratch;
    float shift = 0;
    const bool has_shape = !ppg_cadence_is_under(&self->coarse.cadence, SAMPLES_FOR_A_SHAPE);
    const bool is_whole = has_shape && interpolate_around(self, coarse_beat, grid);
    const bool is_matched = is_whole && self->has_template && find_shift(self, grid, &shift);
    const float offset = is_matched ? ppg_clamp(shift + self->template_offset, -SEARCH, SEARCH) : 0;

    const uint32_t template_start = (uint32_t)(offset + SEARCH + 0.5f);
    self->has_template = is_whole && keep_as_template(self, grid + template_start);
    self->template_offset = (1 - ANCHOR_SHARE) * offset + SEARCH - (float)template_start;

    const float samples = offset * self->grid_step * (float)self->averager.group_size;
    const ppg_moment beat = ppg_moment_shifted(coarse_beat, samples);
    if (self->log.has_beat && beat.index <= self->log.last_beat.index) return;
    ppg_queue_put(&self->queue, PPG_BEAT, beat.index, beat.fraction);
    ppg_interval_log_add(&self->log, beat, is_matched || !has_shape);
}

static void refine_found_beats(correlate *self)
{
    for (uint32_t i = 0; i < self->coarse.beat_count; i++) refine(self, self->coarse.beats[i]);
}

static bool window_is_due(const correlate *self)
{
    return ppg_interval_log_is_due(&self->log, self->coarse.decided);
}

static void drop_old_wave(correlate *self)
{
    if (self->wave_held <= self->wave_kept) return;
    const uint32_t old = self->wave_held - self->wave_kept;
    memmove(self->wave, self->wave + old, self->wave_kept * sizeof *self->wave);
    self->wave_held = self->wave_kept;
    self->wave_dropped += old;
}

static size_t push(void *state, const ppg_block *block)
{
    correlate *self = state;
    if (!block->count || !ppg_queue_is_empty(&self->queue) || window_is_due(self)) return 0;
    const size_t count = ppg_coarse_push(&self->coarse, block->ppg, block->count);
    self->wave_held +=
        ppg_averager_run(&self->averager, block->ppg, count, self->wave + self->wave_held);
    refine_found_beats(self);
    if (self->coarse.pushed % ppg_coarse_hop(&self->coarse) == 0) drop_old_wave(self);
    return count;
}

static void finish(void *state)
{
    correlate *self = state;
    ppg_coarse_finish(&self->coarse);
    refine_found_beats(self);
}

static float rmssd_s(const ppg_interval *intervals, uint32_t count, float rate_hz)
{
    float squares = 0, pairs = 0;
    for (uint32_t i = 1; i < count; i++) {
        const ppg_interval *before = &intervals[i - 1], *after = &intervals[i];
        const bool touch = (float)(after->end - before->end) < after->length_s * rate_hz + 2;
        if (!before->is_measured || !after->is_measured || !touch) continue;
        squares += (after->length_s - before->length_s) * (after->length_s - before->length_s);
        pairs++;
    }
    return pairs > 0 ? sqrtf(squares / pairs) : NAN;
}

static void report_window(correlate *self)
{
    uint32_t count, measured = 0;
    const ppg_interval *intervals = ppg_interval_log_window(&self->log, &count);
    float *const lengths_s = self->scratch;
    float total_s = 0;

    for (uint32_t i = 0; i < count; i++)
        if (intervals[i].is_measured) lengths_s[measured++] = intervals[i].length_s;
    const float sdnn_s = ppg_sdnn_s(lengths_s, measured);

    for (uint32_t i = 0; i < count; i++) {
        lengths_s[i] = intervals[i].length_s;
        total_s += lengths_s[i];
    }
    const uint32_t window = self->log.window;
    ppg_queue *queue = &self->queue;
    ppg_queue_put(queue, PPG_HEART_RATE_BPM, window, count ? 60 * (float)count / total_s : NAN);
    /* Without a shape, what varies is the sampling and not the heart. */
    if (total_s * self->log.rate_hz < SAMPLES_FOR_A_SHAPE * (float)count) count = 0;
    ppg_queue_put(queue, PPG_SDNN_MS, window, count ? 1000 * sdnn_s : NAN);
    ppg_queue_put(queue, PPG_RMSSD_MS, window, 1000 * rmssd_s(intervals, count, self->log.rate_hz));
    ppg_queue_put(queue, PPG_LF_HF, window,
                  ppg_lf_hf(lengths_s, count, LF_FROM_HZ, lengths_s + count));
}

static bool take(void *state, ppg_result *result)
{
    correlate *self = state;
    if (ppg_queue_is_empty(&self->queue) && window_is_due(self)) {
        report_window(self);
        ppg_interval_log_next_window(&self->log);
    }
    return ppg_queue_take(&self->queue, result);
}

const ppg_method ppg_correlate = {
    .name = "correlate",
    .variants = variants,
    .window_s = 60,
    .step_s = 30,
    .kinds = PPG_KIND_BIT(PPG_BEAT) | PPG_KIND_BIT(PPG_HEART_RATE_BPM) | PPG_KIND_BIT(PPG_SDNN_MS) |
             PPG_KIND_BIT(PPG_RMSSD_MS) | PPG_KIND_BIT(PPG_LF_HF),
    .state_size = state_size,
    .init = init,
    .push = push,
    .take = take,
    .finish = finish,
};
