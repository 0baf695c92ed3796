"""Drives the harness of firmware_c/ports/cortex_m4 through a workload."""

import struct
from pathlib import Path

from ppg_rig.cost.figures import Cost
from ppg_rig.cost.processor import EmulationFailed, Processor
from ppg_rig.cost.workload import Workload

# harness_job: config, state, the five words of a ppg_block, output, output_end.
_JOB = struct.Struct("<9I")
_OUTPUT_WORD = 7
_SPARE_OUTPUT_BYTES = 1 << 20


class _Stream:
    """One pass over the workload on a fresh processor."""

    def __init__(self, image: Path, workload: Workload) -> None:
        self.processor = processor = Processor(image)
        self._downlink = list(workload.downlink)
        self._fed = 0
        config = processor.allocate(workload.config)
        self._job = processor.allocate(_JOB.pack(config, *[0] * 8))
        self.state_bytes = processor.call("harness_state_size", self._job)
        if not self.state_bytes:
            raise EmulationFailed(
                "on the Cortex-M4F it refuses a configuration that the host takes"
            )
        processor.take_work()

        # Not zeros: a state may hold anything before `init`.
        state = processor.allocate(b"\xa5" * self.state_bytes)
        channels = [0 if c is None else processor.allocate(c.tobytes()) for c in workload.channels]
        output_bytes = len(workload.host_output) + _SPARE_OUTPUT_BYTES
        self._output = processor.allocate(bytes(output_bytes))
        job = _JOB.pack(config, state, 0, *channels, self._output, self._output + output_bytes)
        processor.write(self._job, job)
        processor.call("harness_init", self._job)

    def feed_until(self, sample: int) -> None:
        while self._downlink and self._downlink[0].after_samples <= sample:
            message = self._downlink.pop(0)
            self._feed(message.after_samples)
            address = self.processor.allocate(message.data)
            self.processor.call("harness_receive", self._job, address, len(message.data))
        self._feed(sample)

    def finish(self) -> bytes:
        """All that the stream gave."""
        self.processor.call("harness_finish", self._job)
        end = _JOB.unpack(self.processor.read(self._job, _JOB.size))[_OUTPUT_WORD]
        return self.processor.read(self._output, end - self._output)

    def _feed(self, until_sample: int) -> None:
        self.processor.call("harness_feed", self._job, until_sample - self._fed)
        self._fed = until_sample


def emulate(image: Path, workload: Workload, compiler: str) -> Cost:
    single = _Stream(image, workload)
    single.feed_until(workload.window_samples)
    single.finish()
    one_window = single.processor.take_work()

    stream = _Stream(image, workload)
    # Like the workload, the warm-up runs one sample past a window's end.
    stream.feed_until(workload.window_samples + 1)
    stream.processor.take_work()
    stream.feed_until(workload.sample_count)
    steady = stream.processor.take_work()
    output = stream.finish()

    minutes = workload.steady_s / 60
    stack_bytes = max(single.processor.stack_bytes, stream.processor.stack_bytes)
    return Cost(
        instructions_per_estimate=one_window.instructions,
        instructions_per_minute=round(steady.instructions / minutes),
        cycles_per_estimate=one_window.cycles,
        cycles_per_minute=round(steady.cycles / minutes),
        state_bytes=stream.state_bytes + stream.processor.globals_bytes,
        stack_bytes=stack_bytes,
        flash_bytes=stream.processor.flash_bytes,
        matches_host=workload.agree(output, workload.host_output),
        compiler=compiler,
    )
