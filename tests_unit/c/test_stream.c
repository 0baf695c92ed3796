#include <math.h>

#include "check.h"
#include "ppg_stream.h"

static bool is_sane(float rate_hz, float window_s, float step_s)
{
    return ppg_config_is_sane(&(ppg_config){rate_hz, window_s, step_s, 0, 0});
}

static void test_senseless_configurations(void)
{
    CHECK(is_sane(8, 60, 30) && is_sane(8, 0.125f, 0.125f));
    CHECK(!is_sane(-8, -60, -30) && !is_sane(NAN, 60, 30) && !is_sane(8, INFINITY, 30));
    CHECK(!is_sane(8, 60, 0.1f) && !is_sane(4096, 4096, 30));
}

static void test_window_edges_round_to_the_nearest_sample_all_day(void)
{
    ppg_windows windows;
    ppg_windows_init(&windows, &(ppg_config){24.875f, 8, 1.5f, 0, 0});
    for (uint32_t window = 0; window < 57600; window++) {
        CHECK(ppg_window_start(&windows, window) == floor(window * 1.5 * 24.875 + 0.5));
        CHECK(ppg_window_end(&windows, window) == floor((window * 1.5 + 8) * 24.875 + 0.5));
    }
}

static void test_window_lengths_survive_the_wrap_of_the_sample_count(void)
{
    ppg_windows windows;
    ppg_windows_init(&windows, &(ppg_config){4096, 60, 30, 0, 0});
    for (uint32_t window = 34940; window < 34960; window++)
        CHECK(ppg_window_end(&windows, window) - ppg_window_start(&windows, window) == 60 * 4096);
}

static void test_the_queue_keeps_order_and_never_overruns(void)
{
    ppg_result slots[2], result;
    ppg_queue queue;
    ppg_queue_init(&queue, slots, 2);
    for (int round = 0; round < 2; round++) {
        for (uint32_t index = 0; index < 3; index++) ppg_queue_put(&queue, PPG_QUALITY, index, 1);
        CHECK(ppg_queue_take(&queue, &result) && result.index == 0 && result.kind == PPG_QUALITY);
        CHECK(!ppg_queue_is_empty(&queue));
        CHECK(ppg_queue_take(&queue, &result) && result.index == 1 && result.value == 1);
        CHECK(ppg_queue_is_empty(&queue) && !ppg_queue_take(&queue, &result));
    }
}

static void test_skipping_moves_every_channel(void)
{
    const float samples[12] = {0};
    const uint32_t ticks[4] = {0};
    ppg_block block = {4, samples, NULL, samples, ticks};
    ppg_block_skip(&block, 3);
    CHECK(block.count == 1 && block.ppg == samples + 3 && block.ppg2 == NULL);
    CHECK(block.acc_g == samples + 9 && block.tick == ticks + 3);
}

static void test_feeding_goes_on_where_a_full_array_stopped_it(void)
{
    const ppg_method *method = ppg_method_find("spectral");
    const ppg_config config = {8, 10, 5, 0, 0};
    const float samples[160] = {0};
    ppg_block block = {.count = 160, .ppg = samples};
    void *state = malloc(method->state_size(&config));
    method->init(state, &config);
    ppg_result results[2];
    uint32_t seen = 0;
    size_t count;
    do {
        count = ppg_feed(method, state, &block, results, 2);
        for (size_t at = 0; at < count; at++) CHECK(results[at].index == seen++ / 3);
    } while (count == 2);
    CHECK(seen == 3 * 3 && block.count == 0);
    free(state);
}

int main(void)
{
    test_senseless_configurations();
    test_window_edges_round_to_the_nearest_sample_all_day();
    test_window_lengths_survive_the_wrap_of_the_sample_count();
    test_the_queue_keeps_order_and_never_overruns();
    test_skipping_moves_every_channel();
    test_feeding_goes_on_where_a_full_array_stopped_it();
    return 0;
}
