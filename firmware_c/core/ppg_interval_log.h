/* The beat intervals of the present window, with those that cannot be trusted replaced by linear
 * interpolation (Renevey 2018). */
#ifndef PPG_INTERVAL_LOG_H
#define PPG_INTERVAL_LOG_H

#include "ppg_coarse.h"
#include "ppg_stream.h"

#define PPG_LONGEST_INTERVAL_S 2.0f
#define PPG_INTERVAL_HISTORY 7

typedef struct {
    uint32_t end; /* the input sample of the beat that ends it */
    float length_s;
    float breaths_per_min; /* at its end; NaN unless the method fills it in */
    bool is_measured;
} ppg_interval;

typedef struct {
    ppg_interval *entries;
    uint32_t capacity, count;
    ppg_windows windows;
    uint32_t window;
    float rate_hz;

    bool has_beat;
    ppg_moment last_beat;
    ppg_moment trusted_end;
    float trusted_s; /* the interval that ended there; 0 before the first */
    float history_s[PPG_INTERVAL_HISTORY];
    uint32_t history_count;
} ppg_interval_log;

/* How many entries the log needs. */
uint32_t ppg_interval_log_capacity(const ppg_config *config);
void ppg_interval_log_init(ppg_interval_log *log, const ppg_config *config, ppg_interval *entries);

/* `is_sound` is false if the method doubts the interval that this beat ends. Returns how many
 * entries were appended: none until a trusted interval closes the doubtful stretch. */
uint32_t ppg_interval_log_add(ppg_interval_log *log, ppg_moment beat, bool is_sound);

static inline bool ppg_interval_log_is_due(const ppg_interval_log *log, uint32_t decided)
{
    return decided >= ppg_window_end(&log->windows, log->window);
}

/* The entries that lie wholly in the present window; none unless measured ones fill half of it. */
const ppg_interval *ppg_interval_log_window(const ppg_interval_log *log, uint32_t *count);
void ppg_interval_log_next_window(ppg_interval_log *log);

#endif
