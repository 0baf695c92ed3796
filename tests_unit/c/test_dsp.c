#include <math.h>

#include "check.h"
#include "ppg_dsp.h"

/* The amplitude that is left of a unit sine, over whole cycles after the filter has settled. */
static double gain(float (*pass)(ppg_filter *, float), float cutoff_hz, double hz, int rate_hz)
{
    ppg_filter filter;
    ppg_filter_init(&filter, cutoff_hz, (float)rate_hz);
    double energy = 0;
    for (int at = 0; at < 40 * rate_hz; at++) {
        const double output = (double)pass(&filter, (float)sin(6.283185307 * hz * at / rate_hz));
        if (at >= 20 * rate_hz) energy += output * output;
    }
    return sqrt(2 * energy / (20 * rate_hz));
}

static void test_the_filters_are_butterworth_at_any_rate(void)
{
    const int rates_hz[] = {8, 4096};
    const double tones_hz[] = {0.1, 0.5, 2};
    for (int rate = 0; rate < 2; rate++) {
        for (int tone = 0; tone < 3; tone++) {
            const double hz = tones_hz[tone], half_turn = 3.141592654 / rates_hz[rate];
            const double ratio = pow(tan(half_turn * hz) / tan(half_turn * 0.5), 2);
            const double low = 1 / sqrt(1 + ratio * ratio);
            CHECK(fabs(gain(ppg_low_pass, 0.5f, hz, rates_hz[rate]) - low) < 1e-4);
            CHECK(fabs(gain(ppg_high_pass, 0.5f, hz, rates_hz[rate]) - ratio * low) < 1e-4);
        }
    }
}

static void test_a_settled_filter_has_no_transient(void)
{
    ppg_filter filter;
    ppg_filter_init(&filter, 0.5f, 25);
    ppg_filter_settle(&filter, 524287);
    for (int at = 0; at < 100; at++) CHECK(ppg_high_pass(&filter, 524287) == 0);
}

static float parabola(float x) { return 5 - 2 * (x - 0.25f) * (x - 0.25f); }

static void test_the_parabola_peak(void)
{
    CHECK(ppg_parabola_peak(parabola(-1), parabola(0), parabola(1)) == 0.25f);
    CHECK(ppg_parabola_peak(0, 2, 3) == 0.5f);
    CHECK(ppg_parabola_peak(1, 1, 1) == 0);
    CHECK(ppg_parabola_peak(2, 0, 1) == 0);
    CHECK(ppg_parabola_peak(NAN, 1, 0) == 0);
}

static void test_select_gives_every_rank_even_among_equals(void)
{
    uint32_t seed = 1;
    for (size_t count = 1; count < 40; count++) {
        for (size_t rank = 0; rank < count; rank++) {
            float *values = malloc(count * sizeof *values), sum = 0;
            for (size_t at = 0; at < count; at++)
                sum += values[at] = (float)(next_random(&seed) % 12);
            const float chosen = ppg_select(values, count, rank);
            size_t below = 0, equal = 0;
            for (size_t at = 0; at < count; at++) {
                below += values[at] < chosen;
                equal += values[at] == chosen;
                sum -= values[at];
            }
            CHECK(below <= rank && rank < below + equal && sum == 0);
            free(values);
        }
    }
    float even[] = {4, 1, 3, 2};
    CHECK(ppg_median(even, 4) == 3);
}

int main(void)
{
    test_the_filters_are_butterworth_at_any_rate();
    test_a_settled_filter_has_no_transient();
    test_the_parabola_peak();
    test_select_gives_every_rank_even_among_equals();
    return 0;
}
