"""Readers for users' recordings."""

from pathlib import Path

import numpy as np
import pandas as pd

from ppg_rig.errors import InputError
from ppg_rig.files import bidmc, capnobase, spc
from ppg_rig.files.grid import Grid, find_grid
from ppg_rig.recording import Recording

# What the start of a file holds -> its reader.
READERS = {
    b"MATLAB 7.3": capnobase.read_mat,
    b"MATLAB 5.0": spc.read,
    b"pleth_y": capnobase.read_csv,
    b" PLETH": bidmc.read,
}


def read_recording(path: Path, *, keep_times: bool = False, column: str = "ppg") -> Recording:
    """Read a recording, whatever its format. `keep_times` takes the times as they are."""
    with path.open("rb") as file:
        head = file.read(128)
    for mark, reader in READERS.items():
        if mark in head:
            return reader(path)
    table = pd.read_csv(path)
    if "time_s" not in table or column not in table or len(table) < 2:
        raise InputError(f"{path}: needs the columns time_s and {column}, and two rows or more")
    times_s = table["time_s"].to_numpy(float) - table["time_s"].iloc[0]
    found = None if keep_times else find_grid(times_s)
    grid = found or Grid((len(times_s) - 1) / times_s[-1], None)
    axes = ["acc_x", "acc_y", "acc_z"]
    return Recording(
        path.stem,
        grid.rate_hz,
        grid.place(np.array(table[column], float)),
        ppg2=grid.place(np.array(table["ppg2"], float)) if "ppg2" in table else None,
        acc_g=grid.place(np.array(table[axes], float, order="C")) if "acc_x" in table else None,
        times_s=None if found else times_s,
    )
