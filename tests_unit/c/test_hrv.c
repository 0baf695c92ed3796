#include <math.h>

#include "check.h"
#include "ppg_dsp.h"
#include "ppg_hrv.h"

#define COUNT 300

int main(void)
{
    float intervals_s[COUNT], scratch[PPG_LF_HF_SCRATCH(COUNT)], time_s = 0;

    /* Waves of 20 ms at 0.1 Hz and 10 ms at 0.25 Hz: a power ratio of 4. */
    for (size_t i = 0; i < COUNT; i++) {
        const float turn = 2 * PPG_PI * time_s;
        intervals_s[i] = 0.7f + 0.02f * sinf(0.1f * turn) + 0.01f * sinf(0.25f * turn);
        time_s += intervals_s[i];
    }
    CHECK(fabsf(ppg_lf_hf(intervals_s, COUNT, 0.04f, scratch) - 4) < 0.1f);
    CHECK(fabsf(ppg_lf_hf(intervals_s, 86, 0.05f, scratch) - 4) < 0.1f);
    CHECK(fabsf(ppg_sdnn_s(intervals_s, COUNT) - sqrtf(0.0005f / 2)) < 2e-4f);
    for (size_t count = 0; count < 30; count++)
        CHECK(isnan(ppg_lf_hf(intervals_s, count, 0.04f, scratch)));

    for (size_t i = 0; i < COUNT; i++) intervals_s[i] = 2;
    CHECK(isnan(ppg_lf_hf(intervals_s, COUNT, 0.04f, scratch)));
    intervals_s[COUNT / 2] = 1.9f; /* the longest series that the scratch has to hold */
    CHECK(ppg_lf_hf(intervals_s, COUNT, 0.04f, scratch) > 0);
    return 0;
}
