"""The built-in methods and codecs, and the RAM that each may use at 8 and 25 Hz."""

from ppg_rig.codecs.table import codecs
from ppg_rig.core.binding import methods

BUILT_IN = {name: subject for name, subject in (methods() | codecs()).items() if ":" not in name}


def ram_budget_bytes(name):
    return {"spectral": 5_800, "ssa": 64_000}.get(name.partition(":")[0], 16_000)
