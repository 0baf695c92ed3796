/* Every encoder, under the sanitizers: odd samples, garbage state and garbage from the receiver. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "check.h"
#include "ppg_codec.h"
#include "ppg_pulse_shape.h"

enum { PULSE, NOISE, RANDOM_BITS, EXTREMES, TINY, FAST, KINDS };

static float sample_of(int kind, float time_s, uint32_t *seed)
{
    static const float extremes[] = {NAN, INFINITY, -FLT_MAX, 9e29f, -9e29f, FLT_MIN, 0};
    const uint32_t bits = next_random(seed);
    const float beat = expf(-4 * fmodf(1.2f * time_s, 1));
    float any;
    memcpy(&any, &bits, sizeof any);
    switch (kind) {
    case PULSE: return floorf(300000 - 2000 * beat);
    case NOISE: return (float)(bits & 0x7FFFF);
    case RANDOM_BITS: return any;
    case EXTREMES: return bits % 64 < 7 ? extremes[bits % 64] : 9e29f * beat;
    case TINY: return 1e-29f * beat;
    default: return sinf(25 * time_s);
    }
}

/* Half are shaped like real answers, so that they get past the first check. */
static void send_garbage(const ppg_codec *codec, void *state, uint32_t *seed)
{
    const size_t sizes[] = {0, 1, 1 + PPG_DE_BYTES, next_random(seed) % PPG_MESSAGE_MAX_BYTES};
    const size_t size = sizes[next_random(seed) % 4];
    uint8_t *message = malloc(size);
    for (size_t i = 0; i < size; i++) message[i] = (uint8_t)next_random(seed);
    if (size && next_random(seed) % 2) message[0] = (uint8_t)(0xF0 | next_random(seed) % 9);
    codec->receive(state, message, size);
    free(message);
}

static uint32_t digest_messages(const ppg_codec *codec, void *state, uint32_t digest)
{
    uint8_t message[PPG_MESSAGE_MAX_BYTES];
    for (size_t size; (size = codec->take(state, message)) != 0;) {
        CHECK(size <= PPG_MESSAGE_MAX_BYTES);
        for (size_t i = 0; i < size; i++) digest = 31 * digest + message[i] + 1;
    }
    return digest;
}

static uint32_t encode(const ppg_codec *codec, const ppg_codec_config *config, const float *samples,
                       size_t count, uint32_t seed, bool garbage)
{
    const size_t size = codec->state_size(config);
    CHECK(size > 0 && size < 14000);
    void *state = malloc(size);
    memset(state, (int)(seed & 255), size);
    codec->init(state, config);

    uint32_t digest = 0;
    while (count) {
        const size_t block = 1 + next_random(&seed) % (size_t)(2 * config->rate_hz);
        const size_t used = codec->push(state, samples, block < count ? block : count);
        CHECK(used > 0 && used <= block && used <= count);
        samples += used;
        count -= used;
        digest = digest_messages(codec, state, digest);
        if (garbage && codec->receive) send_garbage(codec, state, &seed);
    }
    codec->finish(state);
    digest = digest_messages(codec, state, digest);
    free(state);
    return digest;
}

static void check_stream(const ppg_codec *codec, float rate_hz, uint32_t seed)
{
    const ppg_codec_config config = {rate_hz, seed % 3, seed % 2};
    const size_t count = (size_t)(rate_hz * (rate_hz > 1000 ? 33 : 333));
    float *samples = malloc(count * sizeof *samples);
    int kind = (int)(seed % KINDS);
    for (size_t i = 0; i < count; i++) {
        if (next_random(&seed) % (uint32_t)(60 * rate_hz) == 0) kind = (int)(seed / 7 % KINDS);
        samples[i] = sample_of(kind, (float)i / rate_hz, &seed);
    }
    const uint32_t digest = encode(codec, &config, samples, count, 1, false);
    CHECK(digest != 0 && digest == encode(codec, &config, samples, count, 255, false));
    encode(codec, &config, samples, count, seed, true);
    free(samples);
}

/* With a2 = a5 = a6 = a7 = a8 = a10 = a11 = 0 the edges are a1 + 1 / (a4 + 1) and 1 / (a9 + 1). */
static void check_de_pulse(void)
{
    uint8_t bytes[PPG_DE_BYTES] = {0};
    float shape[PPG_SHAPE_POINTS];
    CHECK(!ppg_shape_from_de(bytes, shape));
    bytes[0] = 0xFF; /* a1 = -0.25 */
    bytes[6] = 0x04; /* a4 = 1 */
    bytes[16] = 0x1C; /* a9 = 7 */
    CHECK(ppg_shape_from_de(bytes, shape));
    CHECK(shape[2] == 0.125f && shape[3] == 0.25f);
}

int main(void)
{
    const float rates_hz[] = {7.5f, 25, 49.9f, 99.99f, 125, 4400};
    const ppg_codec_config senseless[] = {{0, 0, 0}, {NAN, 0, 0}, {1e9f, 0, 0}, {125, 3, 0}};
    const ppg_codec *codec;
    for (size_t index = 0; (codec = ppg_codec_at(index)) != NULL; index++) {
        CHECK(ppg_codec_find(codec->name) == codec);
        for (size_t k = 0; k < 4; k++) CHECK(codec->state_size(&senseless[k]) == 0);
        for (uint32_t seed = 1; seed <= 36; seed++)
            check_stream(codec, rates_hz[(seed - 1) / 6], seed);
    }
    CHECK(ppg_codec_find("zip") == NULL);
    check_de_pulse();
    return 0;
}
