/* The method `rest`: beats, heart rate, breathing and quality from few samples.
 *
 *     samples -> slope -> rhythm -> track -> shape -> beats -> each window's figures
 *
 * This file owns the memory and drives the stages, which docs/methods/rest.md describes. Beats are
 * settled as the stream goes by. */
#include <math.h>
#include <string.h>

#include "ppg_rest_opinion.h"
#include "ppg_rest_shape.h"
#include "ppg_rest_slope.h"
#include "ppg_rest_track.h"
#include "ppg_rest_window.h"
#include "ppg_stream.h"

#define LOWEST_RATE_HZ 3.9f
#define HIGHEST_RATE_HZ 1e5f
#define AMPLE_RATE_HZ 24.5f /* faster input is averaged down to between this and twice this */
#define LARGEST_SAMPLE 1e35f
#define LOOK_AHEAD_S 2.98f
#define HOP_S 0.6f
#define SETTLING_S 1.2f /* of slope after a beat before it is accepted */
#define SPAN_S 7.0f     /* that the tracker sees, and so the wait for the first beats */
#define REHEARSALS 3
#define TRANSIT_S 0.25f /* from a heartbeat to its upstroke at the finger or wrist */
#define MOST_BEATS_PER_S 3.85f
#define PRESENCE_TO_REPORT 0.42f /* noise alone seldom gets this far */
#define PULSE_BAND_HZ 4.0f
#define QUEUE_SLOTS (PPG_REST_MAX_BEATS + 3)

typedef struct {
    uint32_t factor; /* input samples to each of ours */
    float rate_hz, grid_hz;
    uint32_t samples, slope, slopes, rhythm, beats; /* lengths of the arrays after the state */
} layout;

typedef struct {
    layout size;
    ppg_windows windows;
    ppg_queue queue;
    ppg_result slots[QUEUE_SLOTS];
    float input_hz, window_s, step_s;
    uint32_t taken;  /* input samples */
    uint32_t window; /* the next to report */
    bool warm;       /* the first span has been tracked */
    bool ended;

    float group_first, group_sum;
    uint32_t group_taken, group_valid;

    ppg_rest_ring samples, slopes;
    ppg_rest_slope slope;
    ppg_rest_rhythm rhythm;
    ppg_rest_shape shape;
    uint32_t tracked; /* slopes.count when the tracker last ran */
    float anchor;     /* the last beat accepted, in grid points from `tracked` */

    ppg_rest_beat *beats; /* timed from the start of the next window */
    uint32_t beat_count;
    ppg_rest_breath_memory breaths;
    ppg_rest_opinion opinion;
    float work[PPG_REST_BREATH_WORK]; /* the other stages need less */
} rest_state;

static layout layout_for(const ppg_config *config)
{
    layout size;
    size.factor = (uint32_t)ppg_clamp(config->rate_hz / AMPLE_RATE_HZ, 1, HIGHEST_RATE_HZ);
    size.rate_hz = config->rate_hz / (float)size.factor;
    size.grid_hz = size.rate_hz * (float)ppg_rest_slope_phases(size.rate_hz);
    size.samples = (uint32_t)((SPAN_S + 1) * size.rate_hz);
    size.slope = ppg_rest_slope_storage(size.rate_hz);
    size.slopes = (uint32_t)(SPAN_S * size.grid_hz);
    size.rhythm = ppg_rest_rhythm_storage(size.grid_hz);
    size.beats = (uint32_t)((config->window_s + LOOK_AHEAD_S) * MOST_BEATS_PER_S);
    return size;
}

static size_t state_size(const ppg_config *config)
{
    if (!ppg_config_is_even(config) || config->variant || config->rate_hz < LOWEST_RATE_HZ ||
        config->rate_hz > HIGHEST_RATE_HZ)
        return 0;
    const layout size = layout_for(config);
    return sizeof(rest_state) + ppg_rest_opinion_storage(config, LOOK_AHEAD_S) +
           sizeof(float) * (size.samples + size.slope + size.slopes + size.rhythm) +
           sizeof(ppg_rest_beat) * size.beats;
}

static void init(void *memory, const ppg_config *config)
{
    rest_state *state = memory;
    memset(state, 0, sizeof *state);
    const layout size = layout_for(config);
    state->size = size;
    state->input_hz = config->rate_hz;
    state->window_s = config->window_s;
    state->step_s = config->step_s;
    state->anchor = -size.grid_hz;
    ppg_windows_init(&state->windows, config);
    ppg_queue_init(&state->queue, state->slots, QUEUE_SLOTS);

    char *storage = (char *)(state + 1);
    ppg_rest_opinion_init(&state->opinion, config, LOOK_AHEAD_S, storage);
    float *floats = (float *)(void *)(storage + ppg_rest_opinion_storage(config, LOOK_AHEAD_S));
    state->samples = (ppg_rest_ring){floats, size.samples, 0};
    floats += size.samples;
    ppg_rest_slope_init(&state->slope, size.rate_hz, floats);
    floats += size.slope;
    state->slopes = (ppg_rest_ring){floats, size.slopes, 0};
    floats += size.slopes;
    ppg_rest_rhythm_init(&state->rhythm, size.grid_hz, floats);
    state->beats = (ppg_rest_beat *)(floats + size.rhythm);
}

static uint8_t percent(float share) { return (uint8_t)(100 * ppg_clamp(share, 0, 2) + 0.5f); }

/* The noise's share of the variance in the pulse's band. What the shape leaves over overstates it
 * when beats differ, and what never repeats does when the rhythm is irregular: take the lesser. */
static float noise_share(const rest_state *state)
{
    const float left_over = state->shape.noise;
    const float in_band = left_over * ppg_clamp(2 * PULSE_BAND_HZ / state->size.rate_hz, 0, 1);
    return ppg_clamp(in_band / (in_band + 1 - left_over), 0, state->rhythm.aperiodic);
}

/* Hands over a beat that lies `after` input samples past `origin`. The tracker may change its mind
 * about a stretch that it had passed over: the window can use such a beat, but here it is late. */
static void report_beat(rest_state *state, uint32_t origin, float after)
{
    const float age_s = ((float)(state->taken - origin) - after) / state->input_hz;
    if (state->warm && age_s > LOOK_AHEAD_S) return;
    const float whole = floorf(after);
    ppg_queue_put(&state->queue, PPG_BEAT, origin + (uint32_t)(int32_t)whole, after - whole);
}

static void keep_for_window(rest_state *state, uint32_t origin, float after,
                            const ppg_rest_fit *fit)
{
    const uint32_t window_start = ppg_window_start(&state->windows, state->window);
    const float time_s =
        ((float)(int32_t)(origin - window_start) + after) / state->input_hz - TRANSIT_S;
    if (time_s < 0 || state->beat_count == state->size.beats) return;
    state->beats[state->beat_count++] =
        (ppg_rest_beat){.time_s = time_s,
                        .baseline = fit->baseline,
                        .height = fit->height,
                        .match_pct = percent(ppg_clamp(fit->match, 0, 1)),
                        .presence_pct = percent(state->rhythm.presence),
                        .noise_pct = percent(noise_share(state))};
}

static void add_beat(rest_state *state, const ppg_rest_place *place, const ppg_rest_fit *fit)
{
    /* Less than half the refractory time, so that beats stay in order. */
    const float furthest = 0.45f * PPG_REST_REFRACTORY_S * state->size.rate_hz;
    const float time = place->time + ppg_clamp(fit->shift, -furthest, furthest);
    const float factor = (float)state->size.factor;
    const uint32_t origin = place->origin * state->size.factor;
    const float after = time * factor + 0.5f * (factor - 1); /* input samples */
    if ((float)origin + after < 0) return;
    if (fit->match > 0 && state->rhythm.presence > PRESENCE_TO_REPORT)
        report_beat(state, origin, after);
    keep_for_window(state, origin, after, fit);
}

/* Fits the beats that have settled since the anchor. A rehearsal only learns from them. */
static void accept_beats(rest_state *state, bool rehearsal)
{
    const uint32_t start = ppg_rest_ring_oldest(&state->slopes), span = state->slopes.count - start;
    const uint32_t phases = state->slope.phases;
    const float noise = noise_share(state);
    const float settled = (float)span - (state->ended ? 0 : SETTLING_S * state->size.grid_hz);
    float times[PPG_REST_MAX_BEATS];
    const uint32_t count = ppg_rest_track(&state->slopes, span, &state->rhythm, noise,
                                          state->anchor + (float)span, state->work, times);

    for (uint32_t i = 0; i < count && times[i] < settled; i++) {
        const float interval = i + 1 < count ? times[i + 1] - times[i] : (float)span;
        const ppg_rest_place place = {
            .origin = start / phases,
            .time = (times[i] + (float)(start % phases)) / (float)phases - 0.5f,
            .interval = interval / (float)phases,
            .period = state->rhythm.period / (float)phases};
        const ppg_rest_fit fit = ppg_rest_shape_fit(&state->shape, &state->samples, &place,
                                                    state->rhythm.polarity, state->work);
        if (rehearsal) continue;
        state->anchor = times[i] - (float)span;
        add_beat(state, &place, &fit);
    }
}

static void track(rest_state *state)
{
    const float elapsed = (float)(state->slopes.count - state->tracked);
    state->tracked = state->slopes.count;
    state->anchor -= elapsed;
    ppg_rest_rhythm_update(&state->rhythm, state->warm ? elapsed / state->size.grid_hz : 0);
    if (!state->warm)
        for (int pass = 0; pass < REHEARSALS; pass++) accept_beats(state, true);
    accept_beats(state, false);
    state->warm = true;
}

static void add_sample(rest_state *state, float sample)
{
    ppg_rest_ring_add(&state->samples, sample);
    float grid[PPG_REST_MAX_PHASES];
    const uint32_t count = ppg_rest_slope_step(&state->slope, sample, grid);
    for (uint32_t i = 0; i < count; i++) {
        ppg_rest_ring_add(&state->slopes, grid[i]);
        ppg_rest_rhythm_add(&state->rhythm, grid[i]);
    }
}

static bool tracking_is_due(const rest_state *state)
{
    const uint32_t fresh = state->slopes.count - state->tracked;
    return state->warm ? (float)fresh >= HOP_S * state->size.grid_hz
                       : fresh + state->slope.phases > state->size.slopes;
}

/* Sums differences from the group's first sample, which keeps a small pulse on a large offset. */
static void add_input(rest_state *state, float input)
{
    state->taken++;
    if (fabsf(input) < LARGEST_SAMPLE) {
        if (state->group_valid++ == 0) state->group_first = input;
        state->group_sum += input - state->group_first;
    }
    if (++state->group_taken < state->size.factor) return;
    const float valid = (float)state->group_valid;
    add_sample(state, valid > 0 ? state->group_first + state->group_sum / valid : NAN);
    state->group_taken = state->group_valid = 0;
    state->group_sum = 0;
    if (tracking_is_due(state)) track(state);
}

static void move_to_next_window(rest_state *state)
{
    const uint32_t left = ppg_window_start(&state->windows, state->window++);
    const float step_s =
        (float)(ppg_window_start(&state->windows, state->window) - left) / state->input_hz;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < state->beat_count; i++) {
        state->beats[i].time_s -= step_s;
        if (state->beats[i].time_s >= 0) state->beats[kept++] = state->beats[i];
    }
    state->beat_count = kept;
}

static void report_window(rest_state *state)
{
    if (!state->warm) track(state);
    uint32_t count = state->beat_count;
    while (count && state->beats[count - 1].time_s >= state->window_s) count--;
    const float spectral_bpm = ppg_rest_opinion_bpm(&state->opinion, state->window);
    const ppg_rest_heart heart =
        ppg_rest_heart_rate(state->beats, count, state->window_s, state->input_hz, spectral_bpm);
    float breathing = NAN;
    if (heart.counted)
        breathing = ppg_rest_breathing(&state->breaths, state->beats, count, heart.bpm,
                                       state->step_s, state->work);
    ppg_rest_breath_forget(&state->breaths, state->step_s);
    ppg_queue_put(&state->queue, PPG_HEART_RATE_BPM, state->window, heart.bpm);
    ppg_queue_put(&state->queue, PPG_RESPIRATION_PER_MIN, state->window, breathing);
    ppg_queue_put(&state->queue, PPG_QUALITY, state->window, heart.quality);
    move_to_next_window(state);
}

/* How many input samples the next window waits for. */
static uint32_t window_due(const rest_state *state)
{
    const uint32_t wait = state->ended ? 0 : (uint32_t)(LOOK_AHEAD_S * state->input_hz);
    return ppg_window_end(&state->windows, state->window) + wait;
}

static size_t push(void *memory, const ppg_block *block)
{
    rest_state *state = memory;
    const uint32_t due = window_due(state);
    size_t used = 0;
    while (used < block->count && state->taken < due && ppg_queue_is_empty(&state->queue))
        add_input(state, block->ppg[used++]);
    ppg_rest_opinion_push(&state->opinion, block->ppg, used);
    return used;
}

static bool take(void *memory, ppg_result *result)
{
    rest_state *state = memory;
    if (ppg_queue_is_empty(&state->queue) && state->taken >= window_due(state))
        report_window(state);
    return ppg_queue_take(&state->queue, result);
}

static void finish(void *memory)
{
    rest_state *state = memory;
    if (state->ended) return;
    state->ended = true;
    for (uint32_t i = 0; i < state->slope.reach; i++) add_sample(state, NAN);
    track(state);
}

const ppg_method ppg_rest = {
    .name = "rest",
    .window_s = 60,
    .step_s = 30,
    .kinds = PPG_KIND_BIT(PPG_BEAT) | PPG_KIND_BIT(PPG_HEART_RATE_BPM) |
             PPG_KIND_BIT(PPG_RESPIRATION_PER_MIN) | PPG_KIND_BIT(PPG_QUALITY),
    .state_size = state_size,
    .init = init,
    .push = push,
    .take = take,
    .finish = finish,
};
