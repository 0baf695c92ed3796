/* The periodogram names a few candidates, and a Kalman filter weighs each. The best is the answer
 * only if it beats every explanation without a pulse, and the other candidates, by a margin. */
#include "ppg_sparse_rate.h"

#include <math.h>
#include <string.h>

#include "ppg_dsp.h"
#include "ppg_fft.h"
#include "ppg_oscillator.h"

#define LOWEST_HZ (36.0f / 60)
#define HIGHEST_HZ (228.0f / 60)
#define FEWEST_SAMPLES 12
/* 4 Hz, from a slow clock. Even samples below this cannot tell a pulse from its alias. */
#define LOWEST_LATTICE_HZ 3.8f

#define LEAST_PADDING 1.4f
#define SHORTEST_TRANSFORM_S 30
#define BEYOND_ANY_TRANSFORM_S 1e4f

#define BREATHING_PASSES 3
#define BREATHING_POWER 6.0f

#define PEAKS 4
#define CANDIDATES (PEAKS + 2)
/* Weighing is costly, so a peak needs this share of the strongest's power; a hunch, half of it. */
#define CANDIDATE_SHARE 0.5f
#define PEAK_HALF_WIDTH_HZ (2.5f / 60)
#define SAME_PEAK_HZ (6.0f / 60)
/* Candidates closer than this are one pulse whose rate moved, not rivals. */
#define SAME_PULSE_HZ (18.0f / 60)

/* A peak must have this many times the power of white noise, and this many times the excess over
 * white noise that the band from FLANK_GAP_HZ to FLANK_GAP_HZ below the peak has. */
#define LEAST_PEAK 2.0f
#define PROMINENCE 6.0f
#define FLANK_GAP_HZ 0.15f
#define WHITE_FROM_SHARE 0.6f /* the top of the band shows the white noise */
#define LN_2 0.693147f

/* After a trusted answer: the odds of a pulse near it, and of one elsewhere, relative to the odds
 * of a pulse when nothing is known. */
#define ODDS_OF_STAYING 6.0f
#define ODDS_OF_JUMPING 0.5f

/* Margins, as logarithms of likelihood ratios. The first sets how often noise gets a rate. */
#define MARGIN_OVER_NOISE 9.0f
#define MARGIN_OVER_RIVAL 1.0f
#define MARGIN_FOR_TRUST 4.0f
#define MARGIN_FOR_COURSE 1.0f

/* Shares of fundamental, harmonic and baseline; then the memories of pulse and baseline. */
static const ppg_oscillator typical_pulse = {0.64f, 0.18f, 0.08f, 15, 2};
static const ppg_oscillator steady_pulse = {0.70f, 0.18f, 0.05f, 80, 2};
static const ppg_oscillator restless_pulse = {0.64f, 0.18f, 0.10f, 5, 2};
static const ppg_oscillator faint_pulse = {0.35f, 0.10f, 0.25f, 40, 1};
static const ppg_oscillator band_of_noise = {0.6f, 0.1f, 0.2f, 0.25f, 0.5f};
static const ppg_oscillator wander = {0, 0, 0.7f, 1, 1};

typedef struct {
    float *power, *spare; /* the halves of the FFT's array */
    size_t size;
    float bin_hz;
    size_t lowest, highest; /* the bins where a pulse can be */
} spectrum;

typedef struct {
    float hz;
    ppg_oscillator_fit fit; /* of the typical pulse */
    float prior_evidence;
} candidate;

size_t ppg_sparse_fft_size(float window_s)
{
    const float span_s = ppg_clamp(window_s, SHORTEST_TRANSFORM_S, BEYOND_ANY_TRANSFORM_S);
    return ppg_fft_size((size_t)(LEAST_PADDING * PPG_UNEVEN_GRID_HZ * span_s));
}

static size_t strongest_bin(const float *power, size_t first, size_t last)
{
    size_t best = first;
    for (size_t bin = first; bin <= last; bin++)
        if (power[bin] > power[best]) best = bin;
    return best;
}

static float peak_hz(const spectrum *found, size_t bin)
{
    const float *at = found->power + bin;
    return ((float)bin + ppg_parabola_peak(at[-1], at[0], at[1])) * found->bin_hz;
}

/* Random sampling spreads each strong line over all frequencies, so breathing has to go first. */
static bool take_spectrum_without_breathing(ppg_uneven *samples, const spectrum *found)
{
    for (int pass = 0;; pass++) {
        ppg_uneven_spectrum(samples, found->power, found->size);
        const size_t slow = strongest_bin(found->power, 1, found->lowest - 1);
        const size_t fast = strongest_bin(found->power, found->lowest, found->highest);
        if (pass == BREATHING_PASSES || found->power[slow] < BREATHING_POWER ||
            found->power[slow] < found->power[fast])
            return true;
        if (!ppg_uneven_remove_tone(samples, peak_hz(found, slow))) return false;
    }
}

/* The logarithm of how much likelier the prior makes a rate than no prior would. */
static float prior_evidence(ppg_sparse_prior prior, float hz)
{
    if (prior.trust == 0) return 0;
    /* Student's t with two degrees of freedom: rates mostly creep, and sometimes leap. */
    const float distance = (hz - prior.hz) / prior.spread_hz, base = 2 + distance * distance;
    const float density = 1 / (base * sqrtf(base) * prior.spread_hz);
    const float odds = ODDS_OF_JUMPING + ODDS_OF_STAYING * density * (HIGHEST_HZ - LOWEST_HZ);
    return logf(1 - prior.trust + prior.trust * odds);
}

/* A triangular mean of a bin and its neighbours, since a pulse is no pure tone. */
static float smoothed_power(const spectrum *found, size_t bin)
{
    const size_t width = (size_t)(PEAK_HALF_WIDTH_HZ / found->bin_hz) + 1;
    float sum = found->power[bin] * (float)width;
    for (size_t away = 1; away < width; away++)
        sum += (found->power[bin - away] + found->power[bin + away]) * (float)(width - away);
    return sum / (float)(width * width);
}

/* The mean that noise would need, to have the median that the band has. */
static float noise_level(const spectrum *found, float from_hz, float to_hz)
{
    const size_t first = (size_t)(from_hz / found->bin_hz);
    const size_t count = (size_t)((to_hz - from_hz) / found->bin_hz) + 1;
    memcpy(found->spare, found->power + first, count * sizeof(float));
    return ppg_median(found->spare, count) / LN_2;
}

/* Smooth noise has chance peaks at the upper edge of its band, which a pulse's model fits well.
 * Unlike a pulse, they do not stand far above what lies below them. */
static bool stands_out(const spectrum *found, float hz)
{
    const float top_hz = (float)found->highest * found->bin_hz;
    const float white = noise_level(found, WHITE_FROM_SHARE * top_hz, top_hz);
    const float below = noise_level(found, FLANK_GAP_HZ, hz - FLANK_GAP_HZ);
    const float peak = smoothed_power(found, (size_t)(hz / found->bin_hz + 0.5f));
    return peak > LEAST_PEAK * white && peak - white > PROMINENCE * (below - white);
}

/* The strongest bin within SAME_PEAK_HZ of `hz`, as far as the band goes. */
static size_t strongest_near(const spectrum *found, const float *smoothed, float hz)
{
    const float lowest = (float)found->lowest, highest = (float)found->highest;
    return strongest_bin(smoothed,
                         (size_t)ppg_clamp((hz - SAME_PEAK_HZ) / found->bin_hz, lowest, highest),
                         (size_t)ppg_clamp((hz + SAME_PEAK_HZ) / found->bin_hz, lowest, highest));
}

/* The strongest peaks; then half of the first, which may be a harmonic; then the expected rate. */
static size_t list_candidates(const spectrum *found, ppg_sparse_prior prior, float *hz)
{
    float *smoothed = found->spare;
    for (size_t bin = found->lowest; bin <= found->highest; bin++)
        smoothed[bin] = smoothed_power(found, bin);
    const size_t reach = (size_t)(SAME_PEAK_HZ / found->bin_hz);
    size_t count = 0;
    float least = 0;
    for (int turn = 0; turn < CANDIDATES; turn++) {
        const float near_hz = turn == PEAKS ? hz[0] / 2 : prior.hz;
        if (turn >= PEAKS && near_hz < LOWEST_HZ) continue;
        const size_t bin = turn < PEAKS ? strongest_bin(smoothed, found->lowest, found->highest)
                                        : strongest_near(found, smoothed, near_hz);
        if (turn == 0) least = CANDIDATE_SHARE * smoothed[bin];
        if (smoothed[bin] < (turn < PEAKS ? least : least / 2)) continue;
        hz[count++] = peak_hz(found, bin);
        for (size_t taken = bin - reach; taken <= bin + reach; taken++) smoothed[taken] = -1;
    }
    return count;
}

static ppg_oscillator_fit follow(const ppg_oscillator *model, float hz, const ppg_uneven *samples)
{
    const ppg_course steady = ppg_course_steady(hz);
    return ppg_oscillator_follow(model, &steady, samples);
}

static float score(const candidate *one) { return one->fit.evidence + one->prior_evidence; }

/* False if a different rate explains the samples about as well. */
static bool choose(const ppg_uneven *samples, const spectrum *found, ppg_sparse_prior prior,
                   candidate *chosen)
{
    float hz[CANDIDATES] = {0};
    candidate all[CANDIDATES];
    const size_t count = list_candidates(found, prior, hz);
    for (size_t i = 0; i < count; i++) {
        all[i] = (candidate){hz[i], follow(&typical_pulse, hz[i], samples),
                             prior_evidence(prior, hz[i])};
        if (i == 0 || score(&all[i]) > score(chosen)) *chosen = all[i];
    }
    for (size_t i = 0; i < count; i++) {
        const bool is_rival = fabsf(all[i].hz - chosen->hz) > SAME_PULSE_HZ;
        if (is_rival && score(&all[i]) > score(chosen) - MARGIN_OVER_RIVAL) return false;
    }
    return count > 0;
}

static float larger(float a, float b) { return a > b ? a : b; }

/* The mean rate about a candidate, and the evidence for the kind of pulse that fits it best;
 * the search stops once that is `enough`. */
static ppg_oscillator_fit refine(const ppg_uneven *samples, const candidate *chosen, float enough)
{
    ppg_oscillator_fit best = follow(&restless_pulse, chosen->fit.mean_hz, samples);
    const ppg_course course = ppg_course_find(samples, chosen->hz);
    ppg_oscillator_fit moving = ppg_oscillator_follow(&restless_pulse, &course, samples);
    moving.evidence -= MARGIN_FOR_COURSE;
    if (moving.evidence > best.evidence) best = moving;

    best.evidence = larger(best.evidence, chosen->fit.evidence);
    if (best.evidence > enough) return best;
    best.evidence = larger(best.evidence, follow(&steady_pulse, chosen->hz, samples).evidence);
    best.evidence = larger(best.evidence, follow(&faint_pulse, chosen->hz, samples).evidence);
    return best;
}

/* For the best of white noise, a broad band about `hz`, and a wandering baseline. */
static float noise_evidence(const ppg_uneven *samples, float hz)
{
    const float coloured =
        larger(follow(&band_of_noise, hz, samples).evidence, follow(&wander, hz, samples).evidence);
    return larger(coloured, 0);
}

static bool covers_half(const ppg_uneven *samples, float window_s)
{
    float covered_s = 0;
    for (size_t i = 1; i < samples->count; i++) {
        const float gap_s = samples->time_s[i] - samples->time_s[i - 1];
        if (gap_s < window_s / 4) covered_s += gap_s;
    }
    return covered_s >= window_s / 2;
}

ppg_sparse_answer ppg_sparse_rate(ppg_uneven *samples, float window_s, ppg_sparse_prior prior,
                                  float *scratch)
{
    const ppg_sparse_answer none = {NAN, 0};
    if (samples->count < FEWEST_SAMPLES || !covers_half(samples, window_s)) return none;
    const float lattice_hz = ppg_uneven_lattice_hz(samples, 2 * HIGHEST_HZ, scratch);
    if (lattice_hz > 0 && lattice_hz < LOWEST_LATTICE_HZ) return none;
    if (!ppg_uneven_condition(samples, scratch)) return none;

    spectrum found = {.power = scratch, .size = ppg_sparse_fft_size(window_s)};
    found.spare = scratch + found.size / 2;
    found.bin_hz = PPG_UNEVEN_GRID_HZ / (float)found.size;
    found.lowest = (size_t)(LOWEST_HZ / found.bin_hz) + 1;
    found.highest = (size_t)((lattice_hz > 0 ? lattice_hz / 2 : HIGHEST_HZ) / found.bin_hz);
    candidate chosen = {0};
    if (!take_spectrum_without_breathing(samples, &found)) return none;
    if (!choose(samples, &found, prior, &chosen) || !stands_out(&found, chosen.hz)) return none;

    const float needed =
        noise_evidence(samples, chosen.hz) + MARGIN_OVER_NOISE - chosen.prior_evidence;
    const ppg_oscillator_fit pulse = refine(samples, &chosen, needed + MARGIN_FOR_TRUST);
    const float to_spare = pulse.evidence - needed;
    if (!(to_spare > 0)) return none;
    return (ppg_sparse_answer){pulse.mean_hz, 1 / (1 + expf(-to_spare))};
}
