/* A program around a team's own method, which RUNNER_METHOD names, so that a crash or a hang in it
 * cannot take the rig down. Data pass through files, which leaves the method free to print.
 *
 *     runner describe OUT   writes the method's table as lines of text
 *     runner run OUT IN     IN: a ppg_config, a uint32_t count, then each channel that the
 *                           configuration promises; OUT: ppg_result after ppg_result
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ppg_core.h"

extern const ppg_method RUNNER_METHOD;

enum { EXIT_FAULT = 70, EXIT_REFUSED = 71 };

#define GUARD_BYTES 4096
#define GUARD_VALUE 0xA5
#define MOST_RESULTS_AT_ONCE 1000000

static void require(bool condition, const char *fault)
{
    if (condition) return;
    fprintf(stderr, "\n%s\n", fault);
    exit(EXIT_FAULT);
}

static void describe(const ppg_method *method, FILE *out)
{
    require(method->name && method->state_size && method->init && method->push && method->take,
            "its table needs name, state_size, init, push and take");
    fprintf(out, "%s\n%.9g %.9g %u %u\n", method->name, (double)method->window_s,
            (double)method->step_s, (unsigned)method->inputs, (unsigned)method->kinds);
    for (const char *const *variant = method->variants; variant && *variant; variant++)
        fprintf(out, "%s\n", *variant);
}

static void *read_words(FILE *in, size_t count)
{
    void *words = malloc(4 * count + 1);
    require(words && fread(words, 4, count, in) == count, "its input could not be read");
    return words;
}

static bool write_results(const ppg_method *method, void *state, FILE *out)
{
    ppg_result result = {0};
    size_t taken = 0;
    while (method->take(state, &result)) {
        require(++taken < MOST_RESULTS_AT_ONCE, "take() never runs out of results");
        require(fwrite(&result, sizeof result, 1, out) == 1, "its results could not be written");
    }
    return taken > 0;
}

static void run(const ppg_method *method, FILE *in, FILE *out)
{
    const ppg_config *config = read_words(in, sizeof *config / 4);
    ppg_block block = {.count = *(uint32_t *)read_words(in, 1)};
    block.ppg = read_words(in, block.count);
    if (config->inputs & PPG_INPUT_PPG2) block.ppg2 = read_words(in, block.count);
    if (config->inputs & PPG_INPUT_ACC) block.acc_g = read_words(in, 3 * block.count);
    if (config->inputs & PPG_INPUT_TICKS) block.tick = read_words(in, block.count);

    const size_t size = method->state_size(config);
    if (size == 0) exit(EXIT_REFUSED);
    uint8_t *state = size < SIZE_MAX - GUARD_BYTES ? malloc(size + GUARD_BYTES) : NULL;
    require(state != NULL, "state_size() asks for more memory than there is");
    memset(state, GUARD_VALUE, size + GUARD_BYTES);

    method->init(state, config);
    while (block.count) {
        const size_t taken = method->push(state, &block);
        require(taken <= block.count, "push() claims more samples than it was given");
        require(write_results(method, state, out) || taken, "push() takes no samples");
        ppg_block_skip(&block, taken);
    }
    if (method->finish) method->finish(state);
    write_results(method, state, out);
    for (size_t at = size; at < size + GUARD_BYTES; at++)
        require(state[at] == GUARD_VALUE, "it wrote past the state that state_size() asked for");
}

int main(int count, char **arguments)
{
    require(count > 2, "usage: runner describe OUT | runner run OUT IN");
    FILE *out = fopen(arguments[2], "wb");
    require(out != NULL, "its output could not be opened");
    if (strcmp(arguments[1], "describe") == 0) {
        describe(&RUNNER_METHOD, out);
    } else {
        FILE *in = count > 3 ? fopen(arguments[3], "rb") : NULL;
        require(in != NULL, "its input could not be opened");
        run(&RUNNER_METHOD, in, out);
    }
    /* The mark tells a whole run from one that the method ended with exit(0). */
    require(fputs("end\n", out) >= 0 && fclose(out) == 0, "its output could not be written");
    return 0;
}
