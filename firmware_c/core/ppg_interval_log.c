#include "ppg_interval_log.h"

#include <math.h>
#include <string.h>

#include "ppg_dsp.h"

#define SHORTEST_INTERVAL_S 0.2f
#define MOST_DEVIATION 0.3f /* from the median of the last few */
#define SAMPLING_DEVIATION 0.6f
#define SAMPLING_ERROR_SAMPLES 1.25f
#define LONGEST_MEND_S 10.0f
#define MOST_BEATS_PER_S 4.2f
#define LEAST_MEASURED_SHARE 0.5f
#define LEAST_MEASURED_COUNT 3
#define FASTEST_HEART_HZ 3.7f
#define FEWEST_SAMPLES_PER_BEAT 2.5f

uint32_t ppg_interval_log_capacity(const ppg_config *config)
{
    /* A window is held until the beats of the next few seconds are decided. */
    return (uint32_t)(MOST_BEATS_PER_S * (config->window_s + LONGEST_MEND_S));
}

void ppg_interval_log_init(ppg_interval_log *log, const ppg_config *config, ppg_interval *entries)
{
    *log = (ppg_interval_log){.entries = entries,
                              .capacity = ppg_interval_log_capacity(config),
                              .rate_hz = config->rate_hz};
    ppg_windows_init(&log->windows, config);
}

/* Also adds the interval to the history that it is judged by. */
static bool is_plausible(ppg_interval_log *log, float length_s)
{
    if (length_s < SHORTEST_INTERVAL_S || length_s > PPG_LONGEST_INTERVAL_S) return false;
    log->history_s[log->history_count++ % PPG_INTERVAL_HISTORY] = length_s;
    float recent_s[PPG_INTERVAL_HISTORY];
    memcpy(recent_s, log->history_s, sizeof recent_s);
    const uint32_t known =
        log->history_count < PPG_INTERVAL_HISTORY ? log->history_count : PPG_INTERVAL_HISTORY;
    const float usual_s = ppg_median(recent_s, known);
    /* With few samples to a beat, the sampling alone moves an interval by more than that share. */
    const float leeway_s = ppg_clamp(SAMPLING_ERROR_SAMPLES / log->rate_hz,
                                     MOST_DEVIATION * usual_s, SAMPLING_DEVIATION * usual_s);
    return fabsf(length_s - usual_s) <= leeway_s;
}

static void forget_before_window(ppg_interval_log *log)
{
    const uint32_t start = ppg_window_start(&log->windows, log->window);
    uint32_t old = 0;
    while (old < log->count && log->entries[old].end < start) old++;
    log->count -= old;
    if (old) memmove(log->entries, log->entries + old, log->count * sizeof *log->entries);
}

static void append(ppg_interval_log *log, ppg_moment end, float length_s, bool is_measured)
{
    if (log->count < log->capacity)
        log->entries[log->count++] = (ppg_interval){end.index, length_s, NAN, is_measured};
}

/* The line runs from the trusted interval before the stretch to the one after, and is then moved
 * up or down so that a whole number of beats fills the stretch. */
static void mend(ppg_interval_log *log, float next_s)
{
    const float stretch_s = ppg_samples_between(log->trusted_end, log->last_beat) / log->rate_hz;
    if (log->trusted_s == 0 || stretch_s > LONGEST_MEND_S) return;
    const float middle_s = (log->trusted_s + next_s) / 2;
    const uint32_t count = (uint32_t)(stretch_s / middle_s + 0.5f);
    ppg_moment end = log->trusted_end;
    for (uint32_t i = 1; i <= count; i++) {
        const float on_line_s =
            log->trusted_s + (next_s - log->trusted_s) * (float)i / (float)(count + 1);
        const float length_s = on_line_s * stretch_s / (middle_s * (float)count);
        end = ppg_moment_shifted(end, length_s * log->rate_hz);
        append(log, end, ppg_clamp(length_s, 0, PPG_LONGEST_INTERVAL_S), false);
    }
}

uint32_t ppg_interval_log_add(ppg_interval_log *log, ppg_moment beat, bool is_sound)
{
    forget_before_window(log);
    const uint32_t before = log->count;
    const float length_s = ppg_samples_between(log->last_beat, beat) / log->rate_hz;
    if (log->has_beat && is_sound && is_plausible(log, length_s)) {
        mend(log, length_s);
        append(log, beat, length_s, true);
        log->trusted_end = beat;
        log->trusted_s = length_s;
    }
    log->has_beat = true;
    log->last_beat = beat;
    return log->count - before;
}

/* Near half the sampling rate, a pulse looks just like a faster one that has folded down. */
static bool may_be_folded(float heart_hz, float rate_hz)
{
    return rate_hz < FEWEST_SAMPLES_PER_BEAT * heart_hz && rate_hz - heart_hz < FASTEST_HEART_HZ;
}

const ppg_interval *ppg_interval_log_window(const ppg_interval_log *log, uint32_t *count)
{
    const uint32_t start = ppg_window_start(&log->windows, log->window);
    const uint32_t end = ppg_window_end(&log->windows, log->window);
    const ppg_interval *first = log->entries, *const stop = log->entries + log->count;
    while (first < stop &&
           (first->end < start || (float)(first->end - start) + 1 < first->length_s * log->rate_hz))
        first++;

    uint32_t inside = 0, measured = 0;
    float measured_s = 0;
    for (; first + inside < stop && first[inside].end < end; inside++) {
        if (!first[inside].is_measured) continue;
        measured++;
        measured_s += first[inside].length_s;
    }
    const bool is_filled = measured_s * log->rate_hz >= LEAST_MEASURED_SHARE * (float)(end - start);
    const bool is_usable = is_filled && measured >= LEAST_MEASURED_COUNT &&
                           !may_be_folded((float)measured / measured_s, log->rate_hz);
    *count = is_usable ? inside : 0;
    return first;
}

void ppg_interval_log_next_window(ppg_interval_log *log)
{
    log->window++;
    forget_before_window(log);
}
