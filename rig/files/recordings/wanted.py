"""What a caller needs of a recording. Leaving out the rest saves time and memory."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Wanted:
    own_times: bool  # the times as they are, with no grid
    ppg2: bool
    acceleration: bool
    labels: bool  # and the ECG
    counts: bool = False  # the stored whole numbers, neither scaled to a unit nor mended
