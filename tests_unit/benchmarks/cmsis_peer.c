/* The peer of `spectral`: CMSIS-DSP's mean, window, real FFT, magnitude and maximum over one
 * segment. Its samples, window and FFT instance are ready beforehand, and are not counted. */
#include "dsp/basic_math_functions.h"
#include "dsp/complex_math_functions.h"
#include "dsp/statistics_functions.h"
#include "dsp/transform_functions.h"
#include "harness.h"

typedef struct {
    float *samples; /* `size` of them, with zeros after the first `count` */
    const float *window;
    float *spectrum;
    uint32_t count, size, first_bin, bins;
} peer_job;

static arm_rfft_fast_instance_f32 fft;

HARNESS int peer_init(const peer_job *job)
{
    return arm_rfft_fast_init_f32(&fft, (uint16_t)job->size);
}

/* Returns the bin of the highest peak. */
HARNESS uint32_t peer_estimate(const peer_job *job)
{
    float mean, highest;
    uint32_t bin;
    arm_mean_f32(job->samples, job->count, &mean);
    arm_offset_f32(job->samples, -mean, job->samples, job->count);
    arm_mult_f32(job->samples, job->window, job->samples, job->count);
    arm_rfft_fast_f32(&fft, job->samples, job->spectrum, 0);
    arm_cmplx_mag_squared_f32(job->spectrum, job->samples, job->size / 2);
    arm_max_f32(job->samples + job->first_bin, job->bins, &highest, &bin);
    return job->first_bin + bin;
}
