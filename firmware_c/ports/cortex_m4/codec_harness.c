#include "harness.h"
#include "ppg_codec.h"

extern const ppg_codec COST_SUBJECT;

HARNESS size_t harness_state_size(harness_job *job) { return COST_SUBJECT.state_size(job->config); }

HARNESS void harness_init(harness_job *job)
{
    COST_SUBJECT.init(job->state, job->config);
    job->output += ppg_codec_header(&COST_SUBJECT, job->config, job->output);
}

HARNESS static void take_messages(harness_job *job)
{
    size_t size;
    while (job->output_end - job->output >= PPG_MESSAGE_MAX_BYTES &&
           (size = COST_SUBJECT.take(job->state, job->output)) != 0)
        job->output += size;
}

HARNESS void harness_feed(harness_job *job, size_t count)
{
    while (count) {
        const size_t offered = count < HARNESS_BLOCK_SAMPLES ? count : HARNESS_BLOCK_SAMPLES;
        const size_t used = COST_SUBJECT.push(job->state, job->input.ppg, offered);
        job->input.ppg += used;
        count -= used;
        take_messages(job);
    }
}

HARNESS void harness_receive(harness_job *job, const uint8_t *message, size_t size)
{
    if (COST_SUBJECT.receive) COST_SUBJECT.receive(job->state, message, size);
    take_messages(job);
}

HARNESS void harness_finish(harness_job *job)
{
    COST_SUBJECT.finish(job->state);
    take_messages(job);
}
