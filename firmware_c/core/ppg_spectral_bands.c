#include "ppg_spectral_bands.h"

#include <math.h>
#include <stddef.h>

#include "ppg_dsp.h"

#define HEART_LOW_HZ 0.6f
#define HEART_HIGH_HZ 3.75f
#define BREATH_LOW_HZ 0.067f
#define BREATH_HIGH_HZ 1.08f
#define BREATH_SHARE_OF_HEART 0.75f
#define SYMPATHETIC_LOW_HZ 0.04f
#define SYMPATHETIC_HIGH_HZ 0.15f

/* The share of windows of noise alone that may get a rate. Breathing is looked for only beside a
 * pulse, where it is nearly always there. */
#define HEART_FALSE_ALARMS 1e-3f
#define BREATH_FALSE_ALARMS 0.1f
/* The Hann window ties neighbouring bins: about one in this many is independent. */
#define HANN_BINS_PER_INDEPENDENT 1.5f
/* How far to each side of a peak the nearby noise is judged, in bins before padding. */
#define NEARBY_BINS 24

typedef struct {
    uint32_t first, last;
} band;

/* The bins nearest the edges, short of the spectrum's ends so that each has two neighbours. */
static band band_between(const ppg_spectral_grid *grid, float low_hz, float high_hz)
{
    const uint32_t last = (uint32_t)(high_hz * grid->bins_per_hz + 0.5f);
    const uint32_t highest = grid->welch.size / 2 - 1;
    return (band){(uint32_t)(low_hz * grid->bins_per_hz + 0.5f), last < highest ? last : highest};
}

/* Adding is cheaper than comparing, and most bins lie far below what they are compared with. */
static float sum_of_four(const float *power) { return power[0] + power[1] + power[2] + power[3]; }

/* The highest local maximum, since the skirt of a peak outside the band is no rate; 0 if none. */
static uint32_t highest_peak(const float *power, band range)
{
    const float *best = power, *at = power + range.first, *end = power + range.last + 1;
    float highest = 0;
    while (at < end) {
        for (size_t fours = (size_t)(end - at) / 4; fours && sum_of_four(at) <= highest; fours--)
            at += 4;
        for (const float *stop = end - at > 4 ? at + 4 : end; at < stop; at++) {
            if (*at > highest && *at >= at[1] && *at >= at[-1]) {
                highest = *at;
                best = at;
            }
        }
    }
    return (uint32_t)(best - power);
}

/* Bins for each that the segment would have without its padding. */
static float padding(const ppg_spectral_grid *grid)
{
    return (float)grid->welch.size / (float)grid->welch.length;
}

static float width(band range) { return (float)(range.last - range.first + 1); }

/* By square roots, to 14 binary places of an exponent that is not negative: powf would be a third
 * of the method's flash. */
static float raised(float base, float exponent)
{
    enum { ONE = 1 << 14 };
    const uint32_t fixed = (uint32_t)(exponent * ONE + 0.5f);
    float result = 1;
    for (uint32_t whole = fixed / ONE; whole; whole--) result *= base;
    for (uint32_t bit = ONE / 2; bit; bit /= 2) {
        base = sqrtf(base);
        if (fixed & bit) result *= base;
    }
    return result;
}

/* How many times the median of `noise` the highest bin of `searched` must be, for noise alone to
 * get that far in the share `false_alarms` of windows.
 *
 * In noise a bin is exponential, and exceeds T times the median of n independent others with a
 * chance of about (1 + T / (0.72 n))^(-n / 2) (Rohling 1983); each searched bin gets its share of
 * the false alarms. The cube root of an average of segments is close to normal (Wilson and Hilferty
 * 1931), so the margin on that scale shrinks with the root of their number. */
static float threshold(const ppg_spectral_grid *grid, band searched, band noise, float false_alarms)
{
    const float independent = width(noise) / padding(grid) / HANN_BINS_PER_INDEPENDENT;
    const float odds = width(searched) / padding(grid) / false_alarms;
    const float single = 0.72f * independent * (raised(odds, 2 / independent) - 1);
    if (grid->welch.segments == 1) return single;
    const float root = 1 + (raised(single, 1.0f / 3) - 1) / sqrtf((float)grid->welch.segments);
    return root * root * root;
}

/* Counts the bins below the level, which is quicker than finding their median. */
static bool median_is_below(const float *power, band range, float level)
{
    const float *first = power + range.first, *at = power + range.last + 1;
    ptrdiff_t needed = (at - first + 1) / 2;
    for (ptrdiff_t fours = (at - first) / 4; fours && needed > 0; fours--) {
        at -= 4;
        if (sum_of_four(at) < level)
            needed -= 4;
        else
            needed -= (at[0] < level) + (at[1] < level) + (at[2] < level) + (at[3] < level);
    }
    while (at > first && needed > 0) needed -= *--at < level;
    return needed <= 0;
}

static bool stands_out(const ppg_spectral_grid *grid, const float *power, uint32_t peak,
                       band searched, band noise, float false_alarms)
{
    const float level = power[peak] / threshold(grid, searched, noise, false_alarms);
    return median_is_below(power, noise, level);
}

/* Drift and other coloured noise can tower over the band's median, but not over its neighbours. At
 * the edge of such noise half of those are low, so each side is judged alone if both have room. */
static bool stands_out_nearby(const ppg_spectral_grid *grid, const float *power, uint32_t peak)
{
    const uint32_t highest = grid->welch.size / 2;
    const uint32_t wanted = (uint32_t)(NEARBY_BINS * padding(grid));
    const uint32_t reach = wanted < peak ? wanted : peak;
    const band nearby = {peak - reach, peak + reach < highest ? peak + reach : highest};
    const float level =
        power[peak] / threshold(grid, (band){peak, peak + 1}, nearby, HEART_FALSE_ALARMS);
    if (nearby.last - nearby.first < 2 * wanted) return median_is_below(power, nearby, level);
    return median_is_below(power, (band){nearby.first, peak - 1}, level) &&
           median_is_below(power, (band){peak + 1, nearby.last}, level);
}

static float peak_hz(const ppg_spectral_grid *grid, const float *power, uint32_t peak)
{
    const float offset =
        ppg_parabola_peak(sqrtf(power[peak - 1]), sqrtf(power[peak]), sqrtf(power[peak + 1]));
    return ((float)peak + offset) / grid->bins_per_hz;
}

float ppg_spectral_heart_hz(const ppg_spectral_grid *grid, const float *power)
{
    const band heart = band_between(grid, HEART_LOW_HZ, HEART_HIGH_HZ);
    const uint32_t peak = highest_peak(power, heart);
    if (!peak || !isfinite(power[peak])) return NAN;
    const bool is_clear = stands_out(grid, power, peak, heart, heart, HEART_FALSE_ALARMS) &&
                          stands_out_nearby(grid, power, peak);
    return is_clear ? peak_hz(grid, power, peak) : NAN;
}

float ppg_spectral_breath_hz(const ppg_spectral_grid *grid, const float *power, float pulse_hz)
{
    const float high_hz = ppg_clamp(BREATH_SHARE_OF_HEART * pulse_hz, 0, BREATH_HIGH_HZ);
    band breath = band_between(grid, BREATH_LOW_HZ, high_hz);
    /* Fewer than three cycles cannot be told from drift. */
    const uint32_t three_cycles = (uint32_t)(3 * padding(grid));
    if (breath.first < three_cycles) breath.first = three_cycles;
    const uint32_t peak = highest_peak(power, breath);
    if (!peak) return NAN;
    /* A sensor's noise is white, so it is no higher than the lower of the two bands' medians.
     * Drift can lift the first, and the pulse's folded harmonics the second. */
    const band heart = band_between(grid, HEART_LOW_HZ, HEART_HIGH_HZ);
    const bool is_clear = stands_out(grid, power, peak, breath, breath, BREATH_FALSE_ALARMS) ||
                          stands_out(grid, power, peak, breath, heart, BREATH_FALSE_ALARMS);
    return is_clear ? peak_hz(grid, power, peak) : NAN;
}

/* A bin that straddles an edge counts by its share, so that the band is the same at every rate. */
float ppg_spectral_sympathetic_power(const ppg_spectral_grid *grid, const float *power)
{
    const float low = SYMPATHETIC_LOW_HZ * grid->bins_per_hz;
    if (low < padding(grid)) return NAN; /* not one whole cycle in the window */
    const float high = SYMPATHETIC_HIGH_HZ * grid->bins_per_hz;
    const band bins = band_between(grid, SYMPATHETIC_LOW_HZ, SYMPATHETIC_HIGH_HZ);
    float sum = power[bins.first] * ((float)bins.first + 0.5f - low) +
                power[bins.last] * (high - ((float)bins.last - 0.5f));
    for (uint32_t bin = bins.first + 1; bin < bins.last; bin++) sum += power[bin];
    return isfinite(sum) ? sum * ppg_welch_variance_scale(&grid->welch) : NAN;
}
