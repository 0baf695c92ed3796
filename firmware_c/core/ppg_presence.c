#include "ppg_presence.h"

#include <math.h>

/* The best line that a tracker finds in noise seldom passes this. Exercise leaves a pulse less
 * room above the noise, and is itself a sign of a wearer. */
#define NEUTRAL_LINE 7.0f
#define NEUTRAL_LINE_IN_EXERCISE 5.0f
#define GAIN_PER_S 0.5f
#define LONGEST_GAIN_S 3.0f
#define CONFIRMING_EVIDENCE 16.0f
#define MOST_EVIDENCE 24.0f
/* The skirt of a slow wave stands above the noise as well, but stays below the wave itself. */
#define LINE_AT_DRIFT_LEVEL 12.0f
/* So does a hump of coloured noise, but not above its own flanks. Movement crowds a pulse's flanks
 * too, so they count only on a still wrist. The higher of two reads about this much too high. */
#define LINE_AT_FLANK_LEVEL 1.5f

/* From one level to the next, the changes of white noise correlate at -0.5 and those of a random
 * walk at 0. Light from living skin is smoother, but not as smooth as a wave of drift. */
#define LEAST_SMOOTHNESS 0.35f
#define DRIFT_HZ 1.0f
#define MOVING_G 0.03f

/* How long a rate is given unconfirmed, when the wrist moves or the light is smooth, and both. */
#define SHORT_PATIENCE_S 12.0f
#define LONG_PATIENCE_S 90.0f

void ppg_presence_start(ppg_presence *presence)
{
    *presence = (ppg_presence){.unconfirmed_s = SHORT_PATIENCE_S};
}

static bool is_moving(const ppg_wrist *wrist)
{
    float sum = 0;
    for (uint32_t axis = 0; axis < wrist->axes; axis++) {
        const float *acc_g = ppg_wrist_axis(wrist, axis);
        for (uint32_t at = 0; at < wrist->length; at++) sum += acc_g[at] * acc_g[at];
    }
    return sum > MOVING_G * MOVING_G * (float)wrist->length;
}

static bool is_smooth(const ppg_wrist *wrist)
{
    const float of_drift = cosf(2 * PPG_PI * DRIFT_HZ / ppg_wrist_level_rate_hz(wrist));
    for (uint32_t light = 0; light < wrist->lights; light++) {
        const float smoothness = ppg_wrist_smoothness(wrist, light);
        if (smoothness > LEAST_SMOOTHNESS && smoothness < of_drift) return true;
    }
    return false;
}

bool ppg_presence_update(ppg_presence *presence, const ppg_wrist *wrist, float elapsed_s,
                         ppg_line line)
{
    const bool moving = is_moving(wrist), smooth = is_smooth(wrist);
    const bool exercising = moving && smooth;
    const float neutral = exercising ? NEUTRAL_LINE_IN_EXERCISE : NEUTRAL_LINE;
    float height = fminf(line.over_floor, LINE_AT_DRIFT_LEVEL * line.over_drift);
    if (!moving) height = fminf(height, LINE_AT_FLANK_LEVEL * line.over_flanks);
    const float excess = height - neutral;
    const float gained = GAIN_PER_S * fminf(elapsed_s, LONGEST_GAIN_S) * excess;
    presence->evidence = ppg_clamp(presence->evidence + gained, 0, MOST_EVIDENCE);
    if (presence->evidence >= CONFIRMING_EVIDENCE) {
        presence->unconfirmed_s = 0;
        return true;
    }
    presence->unconfirmed_s += elapsed_s;
    if (exercising) return presence->unconfirmed_s <= LONG_PATIENCE_S;
    return (moving || smooth) && presence->unconfirmed_s <= SHORT_PATIENCE_S;
}

float ppg_presence_quality(const ppg_presence *presence)
{
    return presence->evidence / MOST_EVIDENCE;
}
