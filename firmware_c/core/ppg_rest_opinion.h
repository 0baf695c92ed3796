/* The method `rest`: a second opinion on each window's heart rate from the method `spectral`, kept
 * until the window's last beats have settled. */
#ifndef PPG_REST_OPINION_H
#define PPG_REST_OPINION_H

#include "ppg_core.h"

typedef struct {
    void *spectral; /* NULL if it cannot work with this configuration */
    float *bpm;     /* of the latest windows */
    uint32_t kept;
} ppg_rest_opinion;

/* The bytes of 8-byte aligned storage needed to keep each opinion for `wait_s`; a multiple of 4. */
size_t ppg_rest_opinion_storage(const ppg_config *config, float wait_s);
void ppg_rest_opinion_init(ppg_rest_opinion *opinion, const ppg_config *config, float wait_s,
                           void *storage);
void ppg_rest_opinion_push(ppg_rest_opinion *opinion, const float *samples, size_t count);
/* For a window that has ended; NaN if the spectrum has no clear line. */
float ppg_rest_opinion_bpm(const ppg_rest_opinion *opinion, uint32_t window);

#endif
