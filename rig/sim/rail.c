/* One supply rail: a current-limited source, a series resistor, a capacitor and a pulsed load.
 * Solved exactly from pulse edge to pulse edge, which is too many steps for Python. */
#include <math.h>
#include <stddef.h>

/* rail.py mirrors this. */
typedef struct {
    double source_v, limit_a, series_ohm, capacitance_f;
    double steady_a;
    double pulse_a, pulse_s, period_s, next_pulse_s; /* next_pulse_s is infinite with no pulses */
    double knee_v, headroom_v; /* pulses shrink to nothing as the voltage falls to the knee */
    double time_s, load_v, lowest_v;
    double charge_c, limited_s; /* totals, as the meter sees them */
    double present_pulse_a, pulse_ends_s;
} rail;

void rail_advance(rail *r, const double *times_s, size_t count, double *charge_c,
                  double *limited_s);

/* Runs for up to `span_s` with the source at its limit; returns the time taken. */
static double run_limited(rail *r, double source_a, double load_a, double span_s)
{
    const double slope_v_per_s = (source_a - load_a) / r->capacitance_f;
    const double release_v = r->source_v - source_a * r->series_ohm;
    if (slope_v_per_s * source_a > 0)
        span_s = fmin(span_s, fmax((release_v - r->load_v) / slope_v_per_s, 0));
    r->load_v = fmax(r->load_v + slope_v_per_s * span_s, 0);
    r->charge_c += source_a * span_s;
    r->limited_s += span_s;
    return span_s;
}

/* Runs for up to `span_s` with the source below its limit; returns the time taken. */
static double run_freely(rail *r, double load_a, double span_s)
{
    const double tau_s = r->series_ohm * r->capacitance_f;
    const double source_a = (r->source_v - r->load_v) / r->series_ohm;
    if (load_a > r->limit_a)
        span_s = fmin(span_s, fmax(tau_s * log((load_a - source_a) / (load_a - r->limit_a)), 0));
    const double change_a = (source_a - load_a) * expm1(-span_s / tau_s);
    const double charge_c = load_a * span_s - tau_s * change_a;
    r->charge_c += fmin(charge_c, span_s * r->source_v / r->series_ohm);
    r->load_v = fmax(r->load_v - change_a * r->series_ohm, 0);
    return span_s;
}

static void run(rail *r, double load_a, double until_s)
{
    double left_s = until_s - r->time_s;
    const double wanted_a = (r->source_v - r->load_v) / r->series_ohm;
    if (fabs(wanted_a) >= r->limit_a)
        left_s -= run_limited(r, copysign(r->limit_a, wanted_a), load_a, left_s);
    if (left_s > 0) left_s -= run_freely(r, load_a, left_s);
    /* Into a short, the resistor may let less through than the limit. */
    if (left_s > 0) run_limited(r, fmin(r->limit_a, r->source_v / r->series_ohm), load_a, left_s);
    r->lowest_v = fmin(r->lowest_v, r->load_v);
    r->time_s = until_s;
}

static void advance_to(rail *r, double until_s)
{
    while (r->time_s < until_s) {
        if (r->time_s < r->pulse_ends_s) {
            run(r, r->steady_a + r->present_pulse_a, fmin(until_s, r->pulse_ends_s));
        } else if (r->time_s < r->next_pulse_s) {
            run(r, r->steady_a, fmin(until_s, r->next_pulse_s));
        } else {
            const double share = (r->load_v - r->knee_v) / r->headroom_v;
            r->present_pulse_a = r->pulse_a * fmax(fmin(share, 1), 0);
            r->pulse_ends_s = r->time_s + r->pulse_s;
            r->next_pulse_s += r->period_s;
        }
    }
}

/* Advances to each time in turn and notes the totals there. */
void rail_advance(rail *r, const double *times_s, size_t count, double *charge_c, double *limited_s)
{
    for (size_t i = 0; i < count; i++) {
        advance_to(r, times_s[i]);
        charge_c[i] = r->charge_c;
        limited_s[i] = r->limited_s;
    }
}
