/* Breathing rate from the ways in which breaths move the pulse: its foot, its peak, its height and
 * its interval. Which of them carries the breathing differs between people, so each one's spectrum
 * is scaled to the same area before they are added. */
#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "ppg_dsp.h"
#include "ppg_fft.h"
#include "ppg_rest_window.h"

#define BINS PPG_REST_BREATH_BINS
#define GRID_HZ 2.5f
#define BIN_PER_MIN (60 * GRID_HZ / PPG_REST_BREATH_FFT)
#define LONGEST_SEGMENT 160u /* grid points; a longer window is averaged over segments */
#define SLOWEST_PER_MIN 5.5f
#define SHORTEST_S 15.0f
#define FEWEST_BREATHS 2.5f
#define VASOMOTION_PER_MIN 14.0f /* below this, other slow waves grow as the rate falls */
#define USUAL_PER_MIN 17.0f
#define PRIOR_STRENGTH 0.4f
#define HARMONIC_CREDIT 0.8f
#define MEMORY_S 90.0f
#define MEMORY_WEIGHT 1.5f
#define LARGEST_SLOPE 2.5f    /* times the mean magnitude */
#define FAINTEST_SWING 0.003f /* of the height or interval: what the fit itself gets wrong */
#define LEAST_PROMINENCE 1.4f /* times the mean of the spectrum */
#define FOOT_DEPTH 1.0f       /* standard deviations of a pulse below its mean */
#define PEAK_HEIGHT 1.5f      /* and above it */
#define ECTOPIC 0.3f          /* share by which an interval is too far off to be breathing's work */

typedef enum { FOOT, PEAK, HEIGHT, INTERVAL, SERIES_COUNT } series;

typedef struct {
    const ppg_rest_beat *beats;
    uint32_t count;
    float period_s, baseline, height; /* means */
    uint32_t points, segment;         /* grid points in all, and in each transform */
    uint32_t bins;
} breath_window;

/* In units of the mean height or interval; NaN where the beat has nothing to say. */
static inline float value_of(const breath_window *window, series kind, uint32_t at)
{
    const ppg_rest_beat *beat = window->beats + at;
    if (!beat->sound) return NAN;
    const float level = beat->baseline - window->baseline;
    if (kind == FOOT) return (level - FOOT_DEPTH * beat->height) / window->height;
    if (kind == PEAK) return (level + PEAK_HEIGHT * beat->height) / window->height;
    if (kind == HEIGHT) return beat->height / window->height;
    if (at == 0 || !beat[-1].sound) return NAN;
    const float interval = (beat[0].time_s - beat[-1].time_s) / window->period_s;
    return fabsf(interval - 1) < ECTOPIC ? interval : NAN;
}

/* The series' slope on the grid, in units a second, from straight lines between the beats. */
static void resample_slope(const breath_window *window, series kind, uint32_t first, float *slope)
{
    memset(slope, 0, PPG_REST_BREATH_FFT * sizeof *slope);
    const float start = window->beats[0].time_s * GRID_HZ + (float)first;
    float last_value = NAN, last_at = 0;
    float at_edge = NAN; /* the series where cell `edge` - 1 begins */
    uint32_t edge = 0;
    for (uint32_t i = 0; i < window->count && edge <= window->segment; i++) {
        const float value = value_of(window, kind, i);
        if (isnan(value)) continue;
        const float at = window->beats[i].time_s * GRID_HZ - start;
        const float rise = (value - last_value) / (at - last_at);
        for (; edge <= window->segment && (float)edge < at; edge++) {
            const float here = last_value + rise * ((float)edge - last_at);
            if (!isnan(at_edge)) slope[edge - 1] = GRID_HZ * (here - at_edge);
            at_edge = here;
        }
        last_value = value;
        last_at = at;
    }
}

/* Limits the jumps of artefacts, removes the mean and tapers the ends. */
static void condition(float *slope, uint32_t count)
{
    float magnitude = 0, mean = 0;
    for (uint32_t i = 0; i < count; i++) magnitude += fabsf(slope[i]);
    const float largest = LARGEST_SLOPE * magnitude / (float)count;
    for (uint32_t i = 0; i < count; i++) {
        slope[i] = ppg_clamp(slope[i], -largest, largest);
        mean += slope[i];
    }
    mean /= (float)count;
    const float step = 1 / (float)count;
    float along = step / 2;
    for (uint32_t i = 0; i < count; i++, along += step)
        slope[i] = (slope[i] - mean) * 4 * along * (1 - along);
}

/* Undoes the slope's tilt above the vasomotion, and the droop of straight lines between beats. */
static float whitening(const breath_window *window, uint32_t bin)
{
    const float per_min = (float)bin * BIN_PER_MIN;
    const float angle = PPG_PI * per_min / 60 * window->period_s, square = angle * angle;
    const float sinc = 1 - square * (1 / 6.0f - square * (1 / 120.0f));
    const float tilt = per_min * per_min + VASOMOTION_PER_MIN * VASOMOTION_PER_MIN;
    return 1 / (tilt * (sinc * sinc) * (sinc * sinc));
}

/* Adds the root of one series' whitened spectrum, scaled to an area of 1, to `sum`. */
static void add_series(const breath_window *window, series kind, float *sum, float *work)
{
    float *power = work, *transform = work + BINS;
    memset(power, 0, BINS * sizeof *power);
    const uint32_t spare = window->points - window->segment;
    const uint32_t hops = (2 * spare + window->segment - 1) / window->segment;
    for (uint32_t hop = 0; hop <= hops; hop++) {
        const float along = hop ? (float)hop / (float)hops : 0;
        resample_slope(window, kind, (uint32_t)(along * (float)spare), transform);
        condition(transform, window->segment);
        ppg_fft_power(transform, PPG_REST_BREATH_FFT);
        for (uint32_t bin = 1; bin < window->bins; bin++)
            power[bin] += transform[bin - 1] + 2 * transform[bin] + transform[bin + 1];
    }
    /* A level floor with about the area of the faintest swing hides any line that is weaker. */
    const float faintest = FAINTEST_SWING * 2 * PPG_PI / 60;
    const float points = (float)((hops + 1) * window->segment);
    const float level = faintest * faintest * points * PPG_REST_BREATH_FFT / (float)window->bins;
    float area = 0;
    for (uint32_t bin = 1; bin < window->bins; bin++) {
        power[bin] = power[bin] * whitening(window, bin) + level;
        area += power[bin];
    }
    /* Roots, so that a peak which the series share beats a taller one in a single series. */
    for (uint32_t bin = 1; bin < window->bins; bin++) sum[bin] += sqrtf(power[bin] / area);
}

static float lesser(float a, float b) { return a < b ? a : b; }

/* Breaths, above all a ventilator's, are far from sinusoidal, so a rate is credited with its
 * second harmonic. Credit and memory can each at most double a score: neither makes a peak. */
static void score_rates(const float *spectrum, uint32_t bins, float *score)
{
    for (uint32_t bin = 1; bin < bins; bin++) {
        const float harmonic = 2 * bin < bins ? HARMONIC_CREDIT * spectrum[2 * bin] : 0;
        const float ratio = (float)bin * BIN_PER_MIN / USUAL_PER_MIN;
        const float unusual = (ratio - 1) * (ratio - 1) / ratio;
        const float credited = spectrum[bin] + lesser(harmonic, spectrum[bin]);
        score[bin] = credited / (1 + PRIOR_STRENGTH * unusual);
    }
}

static breath_window describe(const ppg_rest_beat *beats, uint32_t count, float bpm)
{
    breath_window window = {.beats = beats, .count = count, .period_s = 60 / bpm};
    float sound = 0;
    for (const ppg_rest_beat *beat = beats; beat < beats + count; beat++) {
        if (!beat->sound) continue;
        sound++;
        window.baseline += (beat->baseline - window.baseline) / sound;
        window.height += (beat->height - window.height) / sound;
    }
    window.points = (uint32_t)((beats[count - 1].time_s - beats[0].time_s) * GRID_HZ);
    window.segment = window.points < LONGEST_SEGMENT ? window.points : LONGEST_SEGMENT;
    /* One value for each beat shows nothing faster than half the heart rate. */
    window.bins = (uint32_t)ppg_clamp(bpm / 2 / BIN_PER_MIN + 1, 0, BINS);
    return window;
}

/* The spectrum's peak that scores best with the memory's help, or 0 if none is prominent. */
static uint32_t best_peak(const float *spectrum, const float *score, const float *remembered,
                          uint32_t slowest, uint32_t bins)
{
    uint32_t best = 0;
    float best_total = 0;
    for (uint32_t bin = slowest; bin + 1 < bins; bin++) {
        if (spectrum[bin] < spectrum[bin - 1] || spectrum[bin] < spectrum[bin + 1]) continue;
        const float before = (remembered[bin - 1] + 2 * remembered[bin] + remembered[bin + 1]) / 4;
        const float total = score[bin] + lesser(MEMORY_WEIGHT * before, score[bin]);
        if (total > best_total) {
            best_total = total;
            best = bin;
        }
    }
    return spectrum[best] > LEAST_PROMINENCE ? best : 0;
}

void ppg_rest_breath_forget(ppg_rest_breath_memory *memory, float elapsed_s)
{
    const float kept = MEMORY_S / (MEMORY_S + elapsed_s);
    for (uint32_t bin = 0; bin < BINS; bin++) memory->score[bin] *= kept;
}

float ppg_rest_breathing(ppg_rest_breath_memory *memory, const ppg_rest_beat *beats, uint32_t count,
                         float bpm, float step_s, float *work)
{
    const breath_window window = describe(beats, count, bpm);
    if (!(window.height > 0) || (float)window.points < SHORTEST_S * GRID_HZ) return NAN;

    float *spectrum = work, *score = work + BINS;
    memset(spectrum, 0, BINS * sizeof *spectrum);
    for (int kind = 0; kind < SERIES_COUNT; kind++)
        add_series(&window, (series)kind, spectrum, work + BINS);
    float sum = 0;
    for (uint32_t bin = 1; bin < window.bins; bin++) sum += spectrum[bin];
    if (!(sum > 0 && isfinite(sum))) return NAN;
    for (uint32_t bin = 1; bin < window.bins; bin++) spectrum[bin] *= (float)window.bins / sum;
    score_rates(spectrum, window.bins, score);

    const float fewest_per_min = FEWEST_BREATHS * 60 * GRID_HZ / (float)window.points;
    const uint32_t slowest =
        (uint32_t)(ppg_clamp(fewest_per_min, SLOWEST_PER_MIN, INFINITY) / BIN_PER_MIN);
    const uint32_t best = best_peak(spectrum, score, memory->score, slowest, window.bins);
    for (uint32_t bin = 1; bin < window.bins; bin++)
        memory->score[bin] += score[bin] * step_s / (MEMORY_S + step_s);
    if (best == 0) return NAN;
    const float *peak = spectrum + best;
    return BIN_PER_MIN * ((float)best + ppg_parabola_peak(peak[-1], peak[0], peak[1]));
}
