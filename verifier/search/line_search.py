"""Searches along one positive number, for costs that need not be monotone, smooth, or even numbers."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from verifier.deadline import Deadline

_GOLDEN = (3 - math.sqrt(5)) / 2


def least(cost: Callable[[float], Any], points: Iterable[float], tolerance: float, deadline: Deadline) -> float:
    """Try the points, then narrow in on the best by golden sections of log x."""
    seen: dict[float, Any] = {}
    for x in points:
        seen[x] = cost(x)
        if deadline.passed:
            break
    while not deadline.passed:
        order = sorted(seen)
        best = min(order, key=seen.__getitem__)
        place = order.index(best)
        below, above = (math.log(order[i] / best) for i in (max(place - 1, 0), min(place + 1, len(order) - 1)))
        if max(-below, above) <= tolerance:
            break
        x = best * math.exp((below if -below > above else above) * (_GOLDEN if below and above else 0.5))
        seen[x] = cost(x)
    return min(sorted(seen), key=seen.__getitem__)
