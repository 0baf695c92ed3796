/* Heart rate, breathing rate and sympathetic-band power from a Welch spectrum (Wolling and
 * Van Laerhoven 2018). docs/methods/spectral.md lists the departures from the paper. */
#include <math.h>
#include <string.h>

#include "ppg_dsp.h"
#include "ppg_stream.h"
#include "ppg_welch.h"

#define SEGMENT_S 60.0f
#define SHORTEST_WINDOW_S 4.0f
#define LOWEST_RATE_HZ 1.9f
#define HIGHEST_RATE_HZ 1e5f
/* Faster input is averaged down to no less than this, which still holds the whole heart band. */
#define LOWEST_AVERAGED_RATE_HZ 7.5f
/* A short window is padded until its bins are no wider than this. */
#define WIDEST_BIN_HZ (1.0f / 32)

#define HEART_LOW_HZ 0.6f
#define HEART_HIGH_HZ 3.75f
#define BREATH_LOW_HZ 0.067f
#define BREATH_HIGH_HZ 1.08f
#define BREATH_SHARE_OF_HEART 0.75f
#define SYMPATHETIC_LOW_HZ 0.04f
#define SYMPATHETIC_HIGH_HZ 0.15f

/* The share of windows of noise alone that may get a rate. */
#define FALSE_ALARMS 1e-3f
/* The Hann window ties neighbouring bins: about one in this many is independent. */
#define HANN_BINS_PER_INDEPENDENT 1.5f
/* How far to each side of a peak the nearby noise is judged, in bins before padding. */
#define NEARBY_BINS 24
#define MOST_STUCK_SHARE 0.4f
#define STUCK_PROBE_STRIDE 13
#define GAP_LEVEL_SAMPLES 16

typedef struct {
    ppg_windows windows;
    ppg_welch welch;
    float bins_per_hz;

    uint32_t group_size; /* input samples that are averaged into one */
    uint32_t group_seen, group_lost;
    float group_sum;

    uint32_t window;
    uint32_t past_group; /* input samples from the end of the last whole group to the window's */
    uint32_t to_skip;    /* input samples before the window starts */
    uint32_t length;     /* averaged samples in a window */
    uint32_t held;
    uint32_t spent; /* averaged samples in front of the held ones, dropped when more arrive */

    ppg_queue queue;
    ppg_result slots[3];
    float samples[]; /* `length` of them, then the spectrum's work space */
} spectral;

typedef struct {
    uint32_t first, last;
} band;

static bool plan(spectral *self, const ppg_config *config)
{
    if (!ppg_config_is_sane(config) || config->window_s < SHORTEST_WINDOW_S ||
        config->rate_hz < LOWEST_RATE_HZ || config->rate_hz > HIGHEST_RATE_HZ)
        return false;
    const uint32_t group_size = (uint32_t)(config->rate_hz / LOWEST_AVERAGED_RATE_HZ);
    self->group_size = group_size ? group_size : 1;
    ppg_windows_init(&self->windows, config);
    const uint32_t first_end = ppg_window_end(&self->windows, 0);
    self->length = first_end / self->group_size;
    self->past_group = first_end % self->group_size;

    const float rate_hz = config->rate_hz / (float)self->group_size;
    /* Rounded down, so that 90 s holds two segments at any rate. */
    const uint32_t whole_segment = (uint32_t)(rate_hz * SEGMENT_S);
    const uint32_t segment = (whole_segment < self->length ? whole_segment : self->length) / 2 * 2;
    if (!ppg_welch_plan(&self->welch, self->length, segment, (uint32_t)(rate_hz / WIDEST_BIN_HZ)))
        return false;
    self->bins_per_hz = (float)self->welch.size / rate_hz;
    return true;
}

static size_t state_size(const ppg_config *config)
{
    spectral self;
    if (!plan(&self, config)) return 0;
    return sizeof self + sizeof(float) * (self.length + ppg_welch_work_size(&self.welch));
}

static void init(void *state, const ppg_config *config)
{
    spectral *self = state;
    plan(self, config);
    self->group_seen = self->group_lost = 0;
    self->window = self->to_skip = self->held = self->spent = 0;
    self->group_sum = 0;
    ppg_queue_init(&self->queue, self->slots, sizeof self->slots / sizeof self->slots[0]);
}

/* A Cortex-M moves a structure several words to an instruction, which memcpy does not. */
static void copy_samples(float *to, const float *from, size_t count)
{
    typedef struct {
        float samples[8];
    } eight;
    for (size_t left = count / 8; left; left--, to += 8, from += 8)
        *(eight *)to = *(const eight *)from;
    for (size_t left = count % 8; left; left--) *to++ = *from++;
}

/* Adds to the open group. Only a sum that is not finite makes it look at each sample. */
static inline float add_to_group(spectral *self, float sum, const float *input, const float *end)
{
    float quick_sum = sum;
    for (const float *at = input; at < end; at++) quick_sum += *at;
    if (isfinite(quick_sum)) return quick_sum;
    for (; input < end; input++) {
        if (isfinite(*input))
            sum += *input;
        else
            self->group_lost++;
    }
    return sum;
}

/* A group whose samples are all lost comes out as 0 / 0, which is NaN. */
static void average_groups(spectral *self, const float *input, size_t count)
{
    const uint32_t group_size = self->group_size;
    float sum = self->group_sum, *output = self->samples + self->held;
    uint32_t missing = group_size - self->group_seen;
    for (; count >= missing; count -= missing, input += missing, missing = group_size) {
        sum = add_to_group(self, sum, input, input + missing);
        *output++ = sum / (float)(group_size - self->group_lost);
        self->group_lost = 0;
        sum = 0;
    }
    self->group_sum = add_to_group(self, sum, input, input + count);
    self->group_seen = group_size - missing + (uint32_t)count;
    self->held = (uint32_t)(output - self->samples);
}

static size_t push(void *state, const ppg_block *block)
{
    spectral *self = state;
    if (self->to_skip) {
        const size_t skipped = block->count < self->to_skip ? block->count : self->to_skip;
        self->to_skip -= (uint32_t)skipped;
        return skipped;
    }
    if (self->spent) {
        memmove(self->samples, self->samples + self->spent, self->held * sizeof(float));
        self->spent = 0;
    }
    const size_t room = (self->length - self->held) * self->group_size - self->group_seen;
    const size_t count = block->count < room ? block->count : room;
    if (self->group_size > 1) {
        average_groups(self, block->ppg, count);
    } else {
        copy_samples(self->samples + self->held, block->ppg, count);
        self->held += (uint32_t)count;
    }
    return count;
}

static float mean_of_finite(const float *samples, uint32_t count)
{
    float sum = 0, found = 0;
    for (uint32_t at = 0; at < count; at++) {
        if (!isfinite(samples[at])) continue;
        sum += samples[at];
        found++;
    }
    return sum / found;
}

/* Each gap gets the mean level just before it, or after it if it opens the window. */
static void fill_gaps(float *samples, uint32_t count)
{
    for (uint32_t start = 0; start < count; start++) {
        if (isfinite(samples[start])) continue;
        uint32_t end = start;
        while (end < count && !isfinite(samples[end])) end++;
        const uint32_t beside = start ? start : count - end;
        const uint32_t used = beside < GAP_LEVEL_SAMPLES ? beside : GAP_LEVEL_SAMPLES;
        const float level = mean_of_finite(samples + (start ? start - used : end), used);
        while (start < end) samples[start++] = level;
    }
}

static float repeated_share(const float *samples, uint32_t count, uint32_t stride)
{
    uint32_t repeats = 0;
    for (const float *at = samples + 1; at < samples + count; at += stride)
        repeats += at[0] == at[-1];
    return (float)(repeats * stride) / (float)count;
}

/* Flat, clipped and lost stretches all repeat one value. A probe spares most windows the count. */
static bool is_stuck(const float *samples, uint32_t count)
{
    return repeated_share(samples, count, STUCK_PROBE_STRIDE) > MOST_STUCK_SHARE / 4 &&
           repeated_share(samples, count, 1) > MOST_STUCK_SHARE;
}

/* The bins nearest the edges, short of the spectrum's ends so that each has two neighbours. */
static band band_between(const spectral *self, float low_hz, float high_hz)
{
    const uint32_t last = (uint32_t)(high_hz * self->bins_per_hz + 0.5f);
    const uint32_t highest = self->welch.size / 2 - 1;
    return (band){(uint32_t)(low_hz * self->bins_per_hz + 0.5f), last < highest ? last : highest};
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

static float padding(const spectral *self)
{
    return (float)self->welch.size / (float)self->welch.length;
}

static float width(band range) { return (float)(range.last - range.first + 1); }

/* By square roots, to 14 binary places of an exponent that is not negative: powf would be a third
 * of the method's flash. */
static float raised(float base, float exponent)
{
    const uint32_t fixed = (uint32_t)(exponent * 16384 + 0.5f);
    float result = 1;
    for (uint32_t whole = fixed / 16384; whole; whole--) result *= base;
    for (uint32_t bit = 8192; bit; bit /= 2) {
        base = sqrtf(base);
        if (fixed & bit) result *= base;
    }
    return result;
}

/* How many times the median of `noise` the highest bin of `searched` must be.
 *
 * In noise a bin is exponential, and exceeds T times the median of n independent others with a
 * chance of about (1 + T / (0.72 n))^(-n / 2) (Rohling 1983); each searched bin gets its share of
 * the false alarms. The cube root of an average of segments is close to normal (Wilson and Hilferty
 * 1931), so the margin on that scale shrinks with the root of their number. */
static float threshold(const spectral *self, band searched, band noise)
{
    const float independent = width(noise) / padding(self) / HANN_BINS_PER_INDEPENDENT;
    const float odds = width(searched) / padding(self) / FALSE_ALARMS;
    const float single = 0.72f * independent * (raised(odds, 2 / independent) - 1);
    if (self->welch.segments == 1) return single;
    const float root = 1 + (raised(single, 1.0f / 3) - 1) / sqrtf((float)self->welch.segments);
    return root * root * root;
}

/* Counts the bins below the level, which is quicker than finding their median. */
static bool stands_out(const spectral *self, const float *power, uint32_t peak, band searched,
                       band noise)
{
    const float level = power[peak] / threshold(self, searched, noise);
    const float *first = power + noise.first, *at = power + noise.last + 1;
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

/* Drift and other coloured noise can tower over the band's median, but not over its neighbours. */
static bool stands_out_nearby(const spectral *self, const float *power, uint32_t peak)
{
    const uint32_t highest = self->welch.size / 2;
    uint32_t reach = (uint32_t)(NEARBY_BINS * padding(self));
    if (reach > peak) reach = peak;
    const band nearby = {peak - reach, peak + reach < highest ? peak + reach : highest};
    return stands_out(self, power, peak, (band){peak, peak + 1}, nearby);
}

static float peak_hz(const spectral *self, const float *power, uint32_t peak)
{
    const float offset =
        ppg_parabola_peak(sqrtf(power[peak - 1]), sqrtf(power[peak]), sqrtf(power[peak + 1]));
    return ((float)peak + offset) / self->bins_per_hz;
}

static float heart_hz(const spectral *self, const float *power)
{
    const band heart = band_between(self, HEART_LOW_HZ, HEART_HIGH_HZ);
    const uint32_t peak = highest_peak(power, heart);
    if (!peak || !isfinite(power[peak]) || !stands_out(self, power, peak, heart, heart) ||
        !stands_out_nearby(self, power, peak))
        return NAN;
    return peak_hz(self, power, peak);
}

static float breath_hz(const spectral *self, const float *power, float pulse_hz)
{
    const float high_hz = ppg_clamp(BREATH_SHARE_OF_HEART * pulse_hz, 0, BREATH_HIGH_HZ);
    band breath = band_between(self, BREATH_LOW_HZ, high_hz);
    /* Fewer than three cycles cannot be told from drift. */
    const uint32_t three_cycles = (uint32_t)(3 * padding(self));
    if (breath.first < three_cycles) breath.first = three_cycles;
    const uint32_t peak = highest_peak(power, breath);
    return peak ? peak_hz(self, power, peak) : NAN;
}

/* A bin that straddles an edge counts by its share, so that the band is the same at every rate. */
static float sympathetic_power(const spectral *self, const float *power)
{
    const float low = SYMPATHETIC_LOW_HZ * self->bins_per_hz;
    if (low < padding(self)) return NAN; /* not one whole cycle in the window */
    const float high = SYMPATHETIC_HIGH_HZ * self->bins_per_hz;
    const band bins = band_between(self, SYMPATHETIC_LOW_HZ, SYMPATHETIC_HIGH_HZ);
    float sum = power[bins.first] * ((float)bins.first + 0.5f - low) +
                power[bins.last] * (high - ((float)bins.last - 0.5f));
    for (uint32_t bin = bins.first + 1; bin < bins.last; bin++) sum += power[bin];
    return isfinite(sum) ? sum * ppg_welch_variance_scale(&self->welch) : NAN;
}

static void estimate(spectral *self)
{
    float *power = self->samples + self->length;
    bool usable = ppg_welch_spectrum(&self->welch, self->samples, power);
    if (!usable) {
        fill_gaps(self->samples, self->length);
        usable = ppg_welch_spectrum(&self->welch, self->samples, power);
    }
    usable = usable && !is_stuck(self->samples, self->length);
    const float pulse_hz = usable ? heart_hz(self, power) : NAN;
    const bool has_pulse = !isnan(pulse_hz);
    ppg_queue_put(&self->queue, PPG_HEART_RATE_BPM, self->window, 60 * pulse_hz);
    ppg_queue_put(&self->queue, PPG_RESPIRATION_PER_MIN, self->window,
                  has_pulse ? 60 * breath_hz(self, power, pulse_hz) : NAN);
    ppg_queue_put(&self->queue, PPG_SYMPATHETIC_POWER, self->window,
                  has_pulse ? sympathetic_power(self, power) : NAN);
}

static void move_to_next_window(spectral *self)
{
    const uint32_t end = ppg_window_end(&self->windows, self->window);
    const uint32_t ahead = ppg_window_end(&self->windows, ++self->window) - end + self->past_group;
    const uint32_t groups = ahead / self->group_size;
    self->past_group = ahead % self->group_size;
    if (groups < self->length) {
        self->held = self->length - groups;
        self->spent = groups;
    } else {
        self->held = 0;
        self->to_skip = (groups - self->length) * self->group_size;
    }
}

static bool take(void *state, ppg_result *result)
{
    spectral *self = state;
    if (ppg_queue_is_empty(&self->queue)) {
        if (self->held < self->length) return false;
        estimate(self);
        move_to_next_window(self);
    }
    return ppg_queue_take(&self->queue, result);
}

const ppg_method ppg_spectral = {
    .name = "spectral",
    .window_s = SEGMENT_S,
    .step_s = SEGMENT_S / 2,
    .kinds = PPG_KIND_BIT(PPG_HEART_RATE_BPM) | PPG_KIND_BIT(PPG_RESPIRATION_PER_MIN) |
             PPG_KIND_BIT(PPG_SYMPATHETIC_POWER),
    .state_size = state_size,
    .init = init,
    .push = push,
    .take = take,
    .finish = NULL,
};
