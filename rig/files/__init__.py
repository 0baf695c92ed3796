"""Readers for users' recordings."""

from pathlib import Path

import pandas as pd

from ppg_rig.recording import Recording


def read_recording(path: Path, *, keep_times: bool = False) -> Recording:
    """Read a CSV with the columns time_s and ppg. `keep_times` takes the times as they are."""
    table = pd.read_csv(path)
    times_s = table["time_s"].to_numpy(float) - table["time_s"].iloc[0]
    axes = ["acc_x", "acc_y", "acc_z"]
    return Recording(
        path.stem,
        (len(times_s) - 1) / times_s[-1],
        table["ppg"].to_numpy(float),
        ppg2=table["ppg2"].to_numpy(float) if "ppg2" in table else None,
        acc_g=table[axes].to_numpy(float) if "acc_x" in table else None,
        times_s=times_s if keep_times else None,
    )
