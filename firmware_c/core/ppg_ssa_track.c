#include "ppg_ssa_track.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "ppg_dsp.h"

#define PEAKS_PER_RANGE 2u
#define SEARCH_BPM 20.0f
/* Side lobes are peaks too: a candidate needs these shares of the highest in the first range. */
#define LEAST_PEAK_SHARE 0.3f
#define HARMONIC_TOLERANCE_BPM 2.0f
#define LEAST_HARMONIC_SHARE 0.05f

#define SURVEY_S 6.0f
#define SURVEY_HARMONIC_LIMIT 4.0f
#define NEAR_BPM 8.0f
#define FADED_SHARE 0.4f

typedef struct {
    uint32_t count;
    float bpm[PEAKS_PER_RANGE], power[PEAKS_PER_RANGE]; /* the highest first */
} peaks;

void ppg_peak_tracker_start(ppg_peak_tracker *tracker, const ppg_grid *grid, float *memory)
{
    *tracker = (ppg_peak_tracker){grid, NAN, memset(memory, 0, grid->rates * sizeof *memory)};
}

static float bpm_of(const ppg_grid *grid, uint32_t rate)
{
    return (float)(grid->first + rate) * grid->bin_bpm;
}

static float with_harmonic(const ppg_grid *grid, const float *power, uint32_t rate)
{
    const uint32_t bin = grid->first + rate;
    const float harmonic = 2 * bin < grid->bins ? power[2 * bin] : 0;
    return power[bin] + fminf(harmonic, SURVEY_HARMONIC_LIMIT * power[bin]);
}

void ppg_peak_tracker_survey(ppg_peak_tracker *tracker, float elapsed_s, const float *power)
{
    const ppg_grid *grid = tracker->grid;
    const float kept = isnan(tracker->bpm) ? 0 : expf(-elapsed_s / SURVEY_S);
    float total = FLT_MIN, strongest = -1, strongest_bpm = 0, nearby = 0;
    for (uint32_t rate = 0; rate < grid->rates; rate++) total += with_harmonic(grid, power, rate);
    for (uint32_t rate = 0; rate < grid->rates; rate++) {
        const float share = with_harmonic(grid, power, rate) / total;
        const float recent = kept * tracker->recent[rate] + share;
        tracker->recent[rate] = recent;
        if (fabsf(bpm_of(grid, rate) - tracker->bpm) <= NEAR_BPM) nearby = fmaxf(nearby, recent);
        if (recent > strongest) {
            strongest = recent;
            strongest_bpm = bpm_of(grid, rate);
        }
    }
    if (nearby <= FADED_SHARE * strongest) tracker->bpm = strongest_bpm;
}

/* The highest peaks near `multiple` times the last rate, each as the heart rate that it implies. */
static peaks find_peaks(const ppg_peak_tracker *tracker, const float *power, float multiple)
{
    const ppg_grid *grid = tracker->grid;
    const float low_bpm = fmaxf(tracker->bpm - SEARCH_BPM, bpm_of(grid, 0));
    const float high_bpm = fminf(tracker->bpm + SEARCH_BPM, bpm_of(grid, grid->rates - 2));
    const float bin_bpm = grid->bin_bpm / multiple;
    peaks found = {0};
    for (uint32_t bin = (uint32_t)(low_bpm / bin_bpm) + 1;
         bin < grid->bins && (float)bin * bin_bpm <= high_bpm; bin++) {
        if (!ppg_is_peak(power, bin) || power[bin] <= found.power[1]) continue;
        const uint32_t rank = power[bin] > found.power[0] ? 0 : 1;
        found.bpm[1] = found.bpm[0];
        found.power[1] = found.power[0];
        const float offset = ppg_parabola_peak(power[bin - 1], power[bin], power[bin + 1]);
        found.bpm[rank] = ((float)bin + offset) * bin_bpm;
        found.power[rank] = power[bin];
        if (found.count < PEAKS_PER_RANGE) found.count++;
    }
    return found;
}

static void drop_below(peaks *found, float level)
{
    while (found->count > 0 && found->power[found->count - 1] < level) found->count--;
}

/* A peak that has its harmonic; failing that, the one nearest the last rate. */
static float choose(const peaks *first, const peaks *second, float last_bpm)
{
    for (uint32_t one = 0; one < first->count; one++)
        for (uint32_t other = 0; other < second->count; other++)
            if (fabsf(first->bpm[one] - second->bpm[other]) <= HARMONIC_TOLERANCE_BPM)
                return first->bpm[one];

    float nearest_bpm = last_bpm, least_gap = INFINITY;
    for (uint32_t at = 0; at < first->count + second->count; at++) {
        const float bpm = at < first->count ? first->bpm[at] : second->bpm[at - first->count];
        if (fabsf(bpm - last_bpm) >= least_gap) continue;
        least_gap = fabsf(bpm - last_bpm);
        nearest_bpm = bpm;
    }
    return nearest_bpm;
}

float ppg_peak_tracker_follow(ppg_peak_tracker *tracker, const float *power)
{
    peaks first = find_peaks(tracker, power, 1), second = find_peaks(tracker, power, 2);
    drop_below(&first, LEAST_PEAK_SHARE * first.power[0]);
    drop_below(&second, LEAST_HARMONIC_SHARE * first.power[0]);
    tracker->bpm = choose(&first, &second, tracker->bpm);
    return tracker->bpm;
}
