"""What a codec costs and keeps on one recording, over a perfect link."""

import sys
from dataclasses import dataclass

from ppg_rig.codecs.fidelity import FeatureErrors, feature_errors
from ppg_rig.codecs.stream import compress, expand, join
from ppg_rig.codecs.table import Codec
from ppg_rig.recording import Recording


@dataclass(frozen=True)
class Trial:
    """The size of each message from the sensor, the header first, and of each one to it."""

    uplink_bytes: list[int]
    downlink_bytes: list[int]
    rebuilt: Recording
    errors: FeatureErrors

    @property
    def total_bytes(self) -> int:
        return sum(self.uplink_bytes) + sum(self.downlink_bytes)


def try_codec(recording: Recording, codec: str | Codec) -> Trial:
    """`codec` is spelt `template`, `de:loose` or `lossless`. The rebuilt recording keeps the
    original's name and labels, so that methods can be scored on it."""
    messages = compress(recording, codec)
    expanded = expand(join(messages), max_samples=sys.maxsize).recording
    rebuilt = Recording(recording.name, recording.rate_hz, expanded.ppg, labels=recording.labels)
    return Trial(
        [len(message.data) for message in messages if not message.to_sensor],
        [len(message.data) for message in messages if message.to_sensor],
        rebuilt,
        feature_errors(recording, rebuilt),
    )
