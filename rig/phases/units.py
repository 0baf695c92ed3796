"""Quantities as people read them."""

import math

from ppg_rig.gate.judge import prefixed


def shown(value: float, unit: str, margin: float = 0.0) -> str:
    """As "3.2 µA", or as "3.20 ± 0.12 µA" with the margin to two digits."""
    scale, unit = prefixed(max(abs(value), margin), unit)
    if not margin:
        return f"{value / scale:.4g} {unit}"
    decimals = max(1 - math.floor(math.log10(margin / scale)), 0)
    return f"{value / scale:.{decimals}f} ± {margin / scale:.{decimals}f} {unit}"
