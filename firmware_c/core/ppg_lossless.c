/* The codec `lossless`: each count's distance from its prediction, range-coded. Every constant and
 * rounding here, in ppg_lattice.c and in ppg_range.c is part of docs/lossless-format.md. */
#include "ppg_lossless.h"

#include <math.h>
#include <string.h>

#include "ppg_bytes.h"
#include "ppg_lattice.h"
#include "ppg_range.h"

#define HEAD_BYTES 3
#define POSITION_BYTES 4
#define CHECK_BYTES 2
#define FRESH_FLAG 0x8000u
#define LAST_FLAG 0x4000u

#define MESSAGES_PER_FRESH_START 32
/* A link that hears nothing for a minute takes the sensor for lost. */
#define LONGEST_MESSAGE_S 50.0f

#define LOST INT32_MIN
#define FIRST_COUNT_BITS 26
#define SCALES 5
#define UNARY_STEPS 8
/* The mean error is taken over about this many counts, each held below the limit. */
#define ERROR_MEMORY 32
#define ERROR_LIMIT (1u << 22)
/* Folded errors are below 2^28. */
#define LENGTH_BITS 5
#define ERROR_BITS 28
#define WORST_SAMPLE_BYTES \
    (((1 + UNARY_STEPS) * PPG_RANGE_WORST_BITS + LENGTH_BITS + ERROR_BITS) / 8 + 2)

#define CHECK_MULTIPLIER 0x9E3779B1u

/* What encoder and decoder both learn. All zeros is a fresh start. */
typedef struct {
    ppg_lattice lattice;
    ppg_odds lost[2]; /* after a count, and after a lost sample */
    ppg_odds larger[SCALES][UNARY_STEPS];
    uint32_t usual_error; /* the mean folded error, in 256ths */
    uint32_t counts_seen; /* up to the length of that mean */
    int32_t last_count;
    bool was_lost;
} model;

typedef struct {
    model learnt;
    uint32_t rate_bits;
} decoder_state;

typedef struct {
    model learnt;
    ppg_range coder;
    ppg_lossless_head head; /* of the open message; its size is 0 until it is ready to be taken */
    uint32_t rate_bits, check;
    uint32_t samples_sent, most_samples, until_fresh;
    bool is_open;
    uint8_t message[PPG_MESSAGE_MAX_BYTES];
} encoder_state;

static uint32_t bit_length(uint32_t value)
{
    uint32_t length = 0;
    for (; value; value >>= 1) length++;
    return length;
}

/* 0, -1, 1, -2 ... as 0, 1, 2, 3 ... */
static uint32_t fold(int32_t value) { return (uint32_t)(value < 0 ? -2 * value - 1 : 2 * value); }

static int32_t unfold(uint32_t folded)
{
    return folded & 1 ? -(int32_t)(folded / 2) - 1 : (int32_t)(folded / 2);
}

/* Its high part in unary with learnt odds, and its low bits plainly. */
static uint32_t code_error(model *learnt, ppg_range *coder, uint32_t error)
{
    const uint32_t quarters = learnt->usual_error / 64, length = bit_length(quarters);
    const uint32_t low_bits = length > 3 ? length - 3 : 0;
    /* Below a mean of 1 the scale is the octave; above, it is the half of the octave. */
    const uint32_t scale = length < 3 ? length : 3 + (quarters >> (length - 2) & 1);
    uint32_t high = 0;
    while (high < UNARY_STEPS &&
           ppg_range_bit(coder, &learnt->larger[scale][high], error >> low_bits > high))
        high++;
    if (high < UNARY_STEPS) return high << low_bits | ppg_range_plain_bits(coder, low_bits, error);

    const uint32_t base = (uint32_t)UNARY_STEPS << low_bits;
    const uint32_t bits = ppg_range_plain_bits(coder, LENGTH_BITS, bit_length(error - base));
    return base + ppg_range_plain_bits(coder, bits, error - base);
}

static void learn_error(model *learnt, uint32_t error)
{
    /* One outlier must not widen the code for long. */
    const uint32_t most = learnt->usual_error / 16 + 16;
    if (error > most) error = most;
    if (error > ERROR_LIMIT) error = ERROR_LIMIT;
    const int32_t change = (int32_t)(256 * error) - (int32_t)learnt->usual_error;
    learnt->usual_error += (uint32_t)(change / (int32_t)learnt->counts_seen);
}

/* Writes `count`, or reads one and ignores the argument. A damaged message gives a wrong count, but
 * never one out of range. */
static int32_t code_sample(model *learnt, ppg_range *coder, int32_t count)
{
    learnt->was_lost = ppg_range_bit(coder, &learnt->lost[learnt->was_lost], count == LOST);
    if (learnt->was_lost) return LOST;

    const bool is_first = learnt->counts_seen == 0;
    const int32_t expected = learnt->last_count + ppg_lattice_predict(&learnt->lattice);
    uint32_t error = fold(count - expected);
    error = is_first ? ppg_range_plain_bits(coder, FIRST_COUNT_BITS, error)
                     : code_error(learnt, coder, error) & ((1u << ERROR_BITS) - 1);
    count = expected + unfold(error);
    if (count > PPG_LOSSLESS_MAX_COUNT || count < -PPG_LOSSLESS_MAX_COUNT) count = 0;

    if (!is_first) {
        ppg_lattice_learn(&learnt->lattice, count - learnt->last_count);
        learn_error(learnt, error);
    }
    if (learnt->counts_seen < ERROR_MEMORY) learnt->counts_seen++;
    learnt->last_count = count;
    return count;
}

static uint32_t mix(uint32_t check, uint32_t word)
{
    check = (check ^ word) * CHECK_MULTIPLIER;
    return check ^ check >> 15;
}

static uint32_t flags_and_samples(const ppg_lossless_head *head)
{
    return (head->is_fresh ? FRESH_FLAG : 0) | (head->is_last ? LAST_FLAG : 0) | head->samples;
}

static uint32_t finished_check(uint32_t check, const ppg_lossless_head *head)
{
    return mix(mix(mix(check, flags_and_samples(head)), head->position), head->size) >> 16;
}

static size_t code_start(const ppg_lossless_head *head)
{
    return HEAD_BYTES + (head->is_fresh ? POSITION_BYTES : 0u);
}

static uint32_t bits_of(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static size_t state_size(const ppg_codec_config *config)
{
    return ppg_codec_config_is_sane(config) ? sizeof(encoder_state) : 0;
}

static void init(void *state, const ppg_codec_config *config)
{
    encoder_state *self = state;
    memset(self, 0, sizeof *self);
    self->rate_bits = bits_of(config->rate_hz);
    self->most_samples = (uint32_t)(LONGEST_MESSAGE_S * config->rate_hz);
    if (self->most_samples > PPG_LOSSLESS_MAX_SAMPLES)
        self->most_samples = PPG_LOSSLESS_MAX_SAMPLES;
}

static void open_message(encoder_state *self)
{
    self->head = (ppg_lossless_head){.is_fresh = self->until_fresh == 0};
    if (self->head.is_fresh) {
        memset(&self->learnt, 0, sizeof self->learnt);
        self->head.position = self->samples_sent;
        self->until_fresh = MESSAGES_PER_FRESH_START;
    }
    self->until_fresh--;
    self->check = self->rate_bits;
    self->is_open = true;
    ppg_range_start_writing(&self->coder, self->message + code_start(&self->head));
}

static void close_message(encoder_state *self)
{
    ppg_lossless_head *head = &self->head;
    const size_t check_start = code_start(head) + ppg_range_stop_writing(&self->coder);
    head->size = (uint32_t)check_start + CHECK_BYTES;
    self->message[0] = (uint8_t)head->size;
    ppg_put_number(self->message + 1, 2, flags_and_samples(head));
    if (head->is_fresh) ppg_put_number(self->message + HEAD_BYTES, POSITION_BYTES, head->position);
    ppg_put_number(self->message + check_start, CHECK_BYTES, finished_check(self->check, head));
    self->samples_sent += head->samples;
    self->is_open = false;
}

static int32_t count_of(float sample)
{
    if (!(fabsf(sample) <= (float)PPG_LOSSLESS_MAX_COUNT)) return LOST;
    return (float)(int32_t)sample == sample ? (int32_t)sample : LOST;
}

static size_t push(void *state, const float *samples, size_t count)
{
    encoder_state *self = state;
    size_t used = 0;
    while (used < count && self->head.size == 0) {
        if (!self->is_open) open_message(self);
        const int32_t coded = code_sample(&self->learnt, &self->coder, count_of(samples[used++]));
        self->check = mix(self->check, (uint32_t)coded);
        const size_t size = code_start(&self->head) + self->coder.place + 1 + CHECK_BYTES;
        if (++self->head.samples == self->most_samples ||
            size + WORST_SAMPLE_BYTES > PPG_MESSAGE_MAX_BYTES)
            close_message(self);
    }
    return used;
}

static size_t take(void *state, uint8_t *message)
{
    encoder_state *self = state;
    const size_t size = self->head.size;
    memcpy(message, self->message, size);
    self->head.size = 0;
    return size;
}

static void receive(void *state, const uint8_t *message, size_t size)
{
    encoder_state *self = state;
    if (size == 1 && message[0] == PPG_LOSSLESS_RESTART) self->until_fresh = 0;
}

static void finish(void *state)
{
    encoder_state *self = state;
    if (!self->is_open) open_message(self);
    self->head.is_last = true;
    close_message(self);
}

const ppg_codec ppg_lossless = {
    .name = "lossless",
    .id = 2,
    .state_size = state_size,
    .init = init,
    .push = push,
    .take = take,
    .receive = receive,
    .finish = finish,
};

bool ppg_lossless_read_head(const uint8_t *data, size_t size, ppg_lossless_head *head)
{
    if (size < HEAD_BYTES) return false;
    const uint32_t word = ppg_get_number(data + 1, 2);
    *head = (ppg_lossless_head){.size = data[0],
                                .samples = word & PPG_LOSSLESS_MAX_SAMPLES,
                                .is_fresh = word & FRESH_FLAG,
                                .is_last = word & LAST_FLAG};
    if (head->size > size || head->size > PPG_MESSAGE_MAX_BYTES) return false;
    if (head->size <= code_start(head) + CHECK_BYTES) return false;
    if (head->is_fresh) head->position = ppg_get_number(data + HEAD_BYTES, POSITION_BYTES);
    return true;
}

size_t ppg_lossless_decoder_size(void) { return sizeof(decoder_state); }

void ppg_lossless_decoder_init(void *decoder, float rate_hz)
{
    *(decoder_state *)decoder = (decoder_state){.rate_bits = bits_of(rate_hz)};
}

bool ppg_lossless_decode(void *decoder, const uint8_t *data, size_t size, float *samples)
{
    decoder_state *self = decoder;
    ppg_lossless_head head;
    if (!ppg_lossless_read_head(data, size, &head)) return false;
    model learnt = self->learnt;
    if (head.is_fresh) memset(&learnt, 0, sizeof learnt);

    ppg_range coder;
    const size_t check_start = head.size - CHECK_BYTES;
    ppg_range_start_reading(&coder, data + code_start(&head), check_start - code_start(&head));
    uint32_t check = self->rate_bits;
    for (uint32_t i = 0; i < head.samples; i++) {
        const int32_t count = code_sample(&learnt, &coder, 0);
        check = mix(check, (uint32_t)count);
        samples[i] = count == LOST ? NAN : (float)count;
    }
    if (ppg_get_number(data + check_start, CHECK_BYTES) != finished_check(check, &head))
        return false;
    self->learnt = learnt;
    return true;
}
