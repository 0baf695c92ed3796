/* Every method and variant under the sanitizers: in state of exactly the size that it asked for,
 * with hostile samples and odd configurations. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "check.h"
#include "ppg_core.h"

#define MOST_SAMPLES 30000
#define MOST_STATE_BYTES (64u << 20)

typedef enum { PULSE, NOISE, FLAT, LOST, ENORMOUS, TINY, ANY_BITS, MIXED, SIGNALS } signal;

static float sample(signal kind, float time_s, uint32_t *seed)
{
    const uint32_t bits = next_random(seed);
    const float noise = (float)(bits >> 8) / 8388608.0f - 1;
    const float phase = 6.2831853f * 1.3f * time_s;
    const float pulse = sinf(phase) + 0.4f * sinf(2 * phase + 1);
    float any;
    memcpy(&any, &bits, sizeof any);
    switch (kind) {
    case PULSE: return 400000 + 500 * pulse + noise;
    case NOISE: return noise;
    case FLAT: return 524287;
    case LOST: return bits % 16 ? NAN : bits % 32 ? INFINITY : -INFINITY;
    case ENORMOUS: return FLT_MAX / 2 * pulse;
    case TINY: return 1e-22f * pulse;
    case ANY_BITS: return any;
    default: {
        /* Long enough with a pulse to lock on, then a burst of each kind of trouble in turn. */
        const uint32_t spell = (uint32_t)fmodf(time_s / 3, 6000);
        return sample(spell % 5 == 4 ? (signal)(1 + spell / 5 % (MIXED - 1)) : PULSE, time_s, seed);
    }
    }
}

/* Each channel in a block of its own, so that a read past the end is caught. */
static ppg_block make_block(const ppg_config *config, signal kind)
{
    const bool uneven = config->inputs & PPG_INPUT_TICKS;
    const uint32_t mean_ticks = uneven ? 1 + (uint32_t)fminf(config->rate_hz / 8, 1e4f) : 1;
    const float wanted = (config->window_s + 2 * config->step_s + 4) * config->rate_hz;
    const size_t count = 1 + (size_t)fminf(wanted / (float)mean_ticks, MOST_SAMPLES);

    float *ppg = malloc(count * sizeof *ppg);
    float *ppg2 = config->inputs & PPG_INPUT_PPG2 ? malloc(count * sizeof *ppg2) : NULL;
    float *acc_g = config->inputs & PPG_INPUT_ACC ? malloc(3 * count * sizeof *acc_g) : NULL;
    uint32_t *tick = uneven ? malloc(count * sizeof *tick) : NULL;
    uint32_t seed = 1, now = 0;
    for (size_t at = 0; at < count; at++) {
        const float time_s = (float)now / config->rate_hz;
        ppg[at] = sample(kind, time_s, &seed);
        if (ppg2) ppg2[at] = sample(kind == NOISE ? ANY_BITS : kind, time_s, &seed);
        for (size_t axis = 0; acc_g && axis < 3; axis++)
            acc_g[3 * at + axis] = kind == PULSE ? 0.5f : sample(kind, 1.7f * time_s, &seed);
        if (tick) tick[at] = now;
        now += uneven ? 1 + next_random(&seed) % (2 * mean_ticks) : 1;
    }
    return (ppg_block){count, ppg, ppg2, acc_g, tick};
}

static void free_block(const ppg_block *block)
{
    free((void *)block->ppg);
    free((void *)block->ppg2);
    free((void *)block->acc_g);
    free((void *)block->tick);
}

static void check_result(const ppg_method *method, const ppg_result *result)
{
    CHECK(result->kind < 32 && (method->kinds & PPG_KIND_BIT(result->kind)));
    if (result->kind == PPG_BEAT) CHECK(isfinite(result->value));
    if (isnan(result->value)) return;
    CHECK(isfinite(result->value));
    if (result->kind == PPG_HEART_RATE_BPM) CHECK(result->value > 10 && result->value < 400);
    if (result->kind == PPG_RESPIRATION_PER_MIN) CHECK(result->value > 0 && result->value < 150);
    if (result->kind == PPG_QUALITY) CHECK(result->value >= 0 && result->value <= 1);
}

/* Checks the waiting results and folds them into `digest`; false if there were none. */
static bool drain(const ppg_method *method, void *state, uint32_t *digest)
{
    ppg_result result;
    size_t taken = 0;
    for (; method->take(state, &result); taken++) {
        CHECK(taken < 1000000);
        check_result(method, &result);
        uint32_t bits = 0;
        if (!isnan(result.value)) memcpy(&bits, &result.value, sizeof bits);
        *digest = ((*digest * 31 + result.kind) * 31 + result.index) * 31 + bits;
    }
    return taken > 0;
}

static uint32_t run(const ppg_method *method, const ppg_config *config, ppg_block rest,
                    int garbage, uint32_t largest_block)
{
    const size_t size = method->state_size(config);
    void *state = memset(malloc(size), garbage, size);
    uint32_t digest = 0, seed = 7;
    method->init(state, config);
    while (rest.count) {
        ppg_block block = rest;
        const size_t wanted = 1 + next_random(&seed) % largest_block;
        if (block.count > wanted) block.count = wanted;
        const size_t taken = method->push(state, &block);
        CHECK(taken <= block.count);
        CHECK(drain(method, state, &digest) || taken > 0);
        ppg_block_skip(&rest, taken);
    }
    if (method->finish) method->finish(state);
    drain(method, state, &digest);
    free(state);
    return digest;
}

/* The same results, whatever the state held before and however the stream is cut. */
static void check_stream(const ppg_method *method, const ppg_config *config, signal kind)
{
    const size_t size = method->state_size(config);
    if (size == 0 || size > MOST_STATE_BYTES) return;
    const ppg_block block = make_block(config, kind);
    if (run(method, config, block, 0xFF, 5) != run(method, config, block, 0x5A, MOST_SAMPLES)) {
        fprintf(stderr, "%s, variant %u, signal %d, %g Hz, %g s every %g s: results differ\n",
                method->name, (unsigned)config->variant, (int)kind, (double)config->rate_hz,
                (double)config->window_s, (double)config->step_s);
        exit(1);
    }
    free_block(&block);
}

static ppg_config usual_config(const ppg_method *method, uint32_t variant)
{
    const float rate_hz = method->inputs & PPG_INPUT_TICKS ? 1024 : 32;
    return (ppg_config){rate_hz, method->window_s, method->step_s, method->inputs, variant};
}

static void test_hostile_samples(const ppg_method *method, uint32_t variant)
{
    ppg_config config = usual_config(method, variant);
    CHECK(method->state_size(&config) > 0);
    for (int kind = 0; kind < SIGNALS; kind++) check_stream(method, &config, (signal)kind);
    config.inputs &= PPG_INPUT_TICKS;
    check_stream(method, &config, MIXED);
}

/* A method may refuse any of these, but must work with what it accepts. */
static void test_odd_configurations(const ppg_method *method, uint32_t variant)
{
    static const float rate_window_step[][3] = {
        {0.5f, 60, 30},       {2, 60, 30},     {3.9f, 60, 30},  {4, 8, 2},
        {7.99f, 61.3f, 7.7f}, {8, 0.2f, 0.2f}, {8, 1, 1},       {8, 4, 0.125f},
        {8, 10, 100},         {8, 600, 60},    {14.9f, 90, 45}, {25, 5, 0.05f},
        {24.995f, 8, 2},      {300, 30, 11},   {4096, 4.5f, 1}, {1e6f, 8, 2},
        {8, 86400, 3600}};
    for (size_t at = 0; at < sizeof rate_window_step / sizeof rate_window_step[0]; at++) {
        const float *odd = rate_window_step[at];
        const ppg_config config = {odd[0], odd[1], odd[2], method->inputs, variant};
        check_stream(method, &config, MIXED);
    }
}

static void test_senseless_configurations_are_refused(const ppg_method *method)
{
    const float senseless[] = {0, -1, NAN, INFINITY, 1e30f};
    for (size_t at = 0; at < sizeof senseless / sizeof senseless[0]; at++) {
        for (int field = 0; field < 3; field++) {
            ppg_config config = usual_config(method, 0);
            float *fields[] = {&config.rate_hz, &config.window_s, &config.step_s};
            *fields[field] = senseless[at];
            CHECK(method->state_size(&config) == 0);
        }
    }
}

static void test_ticks_are_not_taken_for_samples(const ppg_method *method)
{
    ppg_config config = usual_config(method, 0);
    config.inputs |= PPG_INPUT_TICKS;
    CHECK((method->state_size(&config) > 0) == ((method->inputs & PPG_INPUT_TICKS) != 0));
}

int main(void)
{
    const ppg_method *method;
    for (size_t index = 0; (method = ppg_method_at(index)) != NULL; index++) {
        printf("  %s\n", method->name);
        fflush(stdout);
        CHECK(ppg_method_find(method->name) == method);
        test_senseless_configurations_are_refused(method);
        uint32_t variant = 0;
        do {
            test_hostile_samples(method, variant);
            test_odd_configurations(method, variant);
        } while (method->variants && method->variants[++variant]);
        const ppg_config unknown_variant = usual_config(method, method->variants ? variant : 1);
        CHECK(method->state_size(&unknown_variant) == 0);
        test_ticks_are_not_taken_for_samples(method);
    }
    CHECK(ppg_method_at(0) != NULL && ppg_method_at(1000) == NULL);
    CHECK(ppg_method_find("no such method") == NULL);
    return 0;
}
