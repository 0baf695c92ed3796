/* ppg_core.h as it was released. It may gain fields and numbers, but these must never move. */
#include "check.h"
#include "ppg_core.h"

#define WORD sizeof(void *)

int main(void)
{
    CHECK(PPG_INPUT_PPG2 == 1 && PPG_INPUT_ACC == 2 && PPG_INPUT_TICKS == 4);
    CHECK(PPG_BEAT == 0 && PPG_HEART_RATE_BPM == 1 && PPG_RESPIRATION_PER_MIN == 2);
    CHECK(PPG_QUALITY == 3 && PPG_SYMPATHETIC_POWER == 4);
    CHECK(PPG_SDNN_MS == 5 && PPG_RMSSD_MS == 6 && PPG_LF_HF == 7);

    CHECK(offsetof(ppg_config, rate_hz) == 0 && offsetof(ppg_config, window_s) == 4);
    CHECK(offsetof(ppg_config, step_s) == 8 && offsetof(ppg_config, inputs) == 12);
    CHECK(offsetof(ppg_config, variant) == 16);

    CHECK(offsetof(ppg_block, count) == 0 && offsetof(ppg_block, ppg) == WORD);
    CHECK(offsetof(ppg_block, ppg2) == 2 * WORD && offsetof(ppg_block, acc_g) == 3 * WORD);
    CHECK(offsetof(ppg_block, tick) == 4 * WORD);

    CHECK(offsetof(ppg_result, kind) == 0 && offsetof(ppg_result, index) == 4);
    CHECK(offsetof(ppg_result, value) == 8 && sizeof(ppg_result) == 12);

    const size_t figures = 2 * WORD, functions = figures + 16;
    CHECK(offsetof(ppg_method, name) == 0 && offsetof(ppg_method, variants) == WORD);
    CHECK(offsetof(ppg_method, window_s) == figures && offsetof(ppg_method, step_s) == figures + 4);
    CHECK(offsetof(ppg_method, inputs) == figures + 8);
    CHECK(offsetof(ppg_method, kinds) == figures + 12);
    CHECK(offsetof(ppg_method, state_size) == functions);
    CHECK(offsetof(ppg_method, init) == functions + WORD);
    CHECK(offsetof(ppg_method, push) == functions + 2 * WORD);
    CHECK(offsetof(ppg_method, take) == functions + 3 * WORD);
    CHECK(offsetof(ppg_method, finish) == functions + 4 * WORD);
    return 0;
}
