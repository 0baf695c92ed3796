/* Round trips of awkward signals, then the decoder on damaged and on random bytes. */
#include <math.h>
#include <string.h>

#include "check.h"
#include "ppg_lossless.h"

#define SAMPLES 3000
#define SHAPES 8
#define RATE_HZ 100.0f
#define MAX_COUNT PPG_LOSSLESS_MAX_COUNT

static float signal[SAMPLES], decoded[PPG_LOSSLESS_MAX_SAMPLES];
static uint8_t stream[SAMPLES * 8];

static float sample_of(int shape, int i, uint32_t *seed)
{
    const uint32_t random = next_random(seed);
    const float pulse = roundf(3e5f - 2e3f * sinf(0.07f * (float)i)) + (float)(random % 16);
    switch (shape) {
    case 0: return pulse;
    case 1: return (float)((int32_t)(random % (2 * MAX_COUNT + 1)) - MAX_COUNT);
    case 2: return i % 2 ? MAX_COUNT : -MAX_COUNT;
    case 3: return random % 500 ? 7 : MAX_COUNT; /* the longest codes, at the worst odds */
    case 4: return random % 10 ? pulse : NAN;
    case 5: return roundf(MAX_COUNT * sinf(0.05f * (float)i));
    case 6: return i / 300 % 2 ? pulse : 524287;
    default: {
        float any; /* fractions, infinities and NaNs */
        memcpy(&any, &random, sizeof any);
        return any;
    }
    }
}

static size_t encode(size_t count, uint32_t *seed)
{
    const ppg_codec *codec = ppg_codec_find("lossless");
    const ppg_codec_config config = {.rate_hz = RATE_HZ};
    void *state = malloc(codec->state_size(&config));
    memset(state, 0xA5, codec->state_size(&config));
    codec->init(state, &config);
    size_t size = 0;
    for (size_t done = 0; done < count;) {
        const size_t block = 1 + next_random(seed) % (count - done);
        done += codec->push(state, signal + done, block);
        size += codec->take(state, stream + size);
    }
    codec->finish(state);
    size += codec->take(state, stream + size);
    CHECK(codec->take(state, stream + size) == 0);
    free(state);
    return size;
}

static bool is_faithful(float sent, float got)
{
    const bool is_count = fabsf(sent) <= MAX_COUNT && sent == floorf(sent);
    return is_count ? got == sent : isnan(got);
}

/* Returns how many samples came out before the first refusal, and counts the wrong ones. */
static size_t decode(const uint8_t *bytes, size_t size, size_t *wrong)
{
    /* Exact allocations, so that the sanitizer sees any step outside them. */
    uint8_t *data = memcpy(malloc(size + !size), bytes, size);
    void *decoder = malloc(ppg_lossless_decoder_size());
    ppg_lossless_decoder_init(decoder, RATE_HZ);
    ppg_lossless_head head;
    size_t count = 0;
    for (size_t at = 0; ppg_lossless_read_head(data + at, size - at, &head); at += head.size) {
        float *samples = decoded + PPG_LOSSLESS_MAX_SAMPLES - head.samples;
        if (!ppg_lossless_decode(decoder, data + at, size - at, samples)) break;
        for (size_t i = 0; i < head.samples; i++, count++)
            *wrong += count >= SAMPLES || !is_faithful(signal[count], samples[i]);
    }
    free(decoder);
    free(data);
    return count;
}

int main(void)
{
    uint32_t seed = 1;
    size_t wrong = 0;
    for (int shape = 0; shape < SHAPES; shape++) {
        for (int i = 0; i < SAMPLES; i++) signal[i] = sample_of(shape, i, &seed);
        for (size_t count = 0; count < 4; count++)
            CHECK(decode(stream, encode(count, &seed), &wrong) == count);
        const size_t size = encode(SAMPLES, &seed);
        CHECK(decode(stream, size, &wrong) == SAMPLES);

        for (int trial = 0; trial < 40; trial++) {
            const size_t place = next_random(&seed) % size;
            const uint8_t flips = (uint8_t)(1 + next_random(&seed) % 255);
            CHECK(decode(stream, place, &wrong) < SAMPLES);
            stream[place] ^= flips;
            decode(stream, size, &wrong);
            stream[place] ^= flips;
        }
    }
    for (int trial = 0; trial < 600; trial++) {
        const uint32_t mostly_set = trial % 3 ? 0 : next_random(&seed);
        for (size_t i = 0; i < 256; i++) stream[i] = (uint8_t)(next_random(&seed) | mostly_set);
        if (trial % 20) stream[1] &= 0xC1; /* mostly few samples, to save time */
        decode(stream, 256, &wrong);
    }
    CHECK(wrong == 0);
    return 0;
}
