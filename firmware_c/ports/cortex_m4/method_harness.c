#include "harness.h"

extern const ppg_method COST_SUBJECT;

HARNESS size_t harness_state_size(harness_job *job) { return COST_SUBJECT.state_size(job->config); }

HARNESS void harness_init(harness_job *job) { COST_SUBJECT.init(job->state, job->config); }

/* Feeds `count` samples as one block. */
HARNESS static void feed_block(harness_job *job, size_t count)
{
    const size_t capacity = (size_t)(job->output_end - job->output) / sizeof(ppg_result);
    job->input.count = count;
    job->output += sizeof(ppg_result) * ppg_feed(&COST_SUBJECT, job->state, &job->input,
                                                 (ppg_result *)(void *)job->output, capacity);
}

HARNESS void harness_feed(harness_job *job, size_t count)
{
    for (; count > HARNESS_BLOCK_SAMPLES; count -= HARNESS_BLOCK_SAMPLES)
        feed_block(job, HARNESS_BLOCK_SAMPLES);
    feed_block(job, count);
}

HARNESS void harness_finish(harness_job *job)
{
    if (COST_SUBJECT.finish) COST_SUBJECT.finish(job->state);
    feed_block(job, 0);
}
