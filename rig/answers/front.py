"""The Pareto front: what nothing else beats on both cost and error."""

import math
from collections.abc import Sequence


def pareto_front(costs: Sequence[float], errors: Sequence[float]) -> list[int]:
    """Indices, cheapest first. A pair with NaN is on no front; of equal pairs, the first is."""
    known = [
        i for i, pair in enumerate(zip(costs, errors, strict=True)) if not math.isnan(sum(pair))
    ]
    front: list[int] = []
    for index in sorted(known, key=lambda i: (costs[i], errors[i])):
        if not front or errors[index] < errors[front[-1]]:
            front.append(index)
    return front
