"""Which settling times to try next, from the costs of those that are known. An infinite cost is a time that failed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import pairwise

STRIDE = 1.5  # by which the time may change from one plan to the next, which is linearised about it
_DISTINCT = 0.02  # a gain below this share is no reason to list another point, or to try a time between two
_FRONT = 3.0  # a trade-off reaches this factor beyond the cheapest time, on each side

Point = tuple[float, float]  # a settling time, and what its limits cost


def cheapest(
    cost: Callable[[float], float], known: dict[float, float], span: tuple[float, float], trials: int, gap: float
) -> None:
    """Adds times about the cheapest that is known, within the span, until its neighbours are within a share `gap`."""
    for _ in range(trials):
        times = sorted(known)
        best = min(reversed(times), key=known.__getitem__)
        at = times.index(best)
        ends = [min(best * STRIDE, span[1])] * (best == times[-1]) + [max(best / STRIDE, span[0])] * (best == times[0])
        beside = [times[i] for i in (at - 1, at + 1) if 0 <= i < len(times)]
        furthest = max(beside, key=lambda time: abs(math.log(time / best)), default=best)
        middle = [math.sqrt(best * furthest)] * (abs(math.log(furthest / best)) > gap)
        time = next((time for time in (*ends, *middle) if time not in known), None)
        if time is None:
            return
        known[time] = cost(time)


def widest_gap(known: dict[float, float], span: tuple[float, float]) -> float | None:
    """The next time for a trade-off: outwards while that serves, and then between those that are furthest apart."""
    times, best = sorted(known), min(known, key=known.__getitem__)
    for end, time in ((times[0], times[0] / STRIDE), (times[-1], times[-1] * STRIDE)):
        if math.isfinite(known[end]) and max(best / _FRONT, span[0]) < time < min(best * _FRONT, span[1]):
            return time
    pairs = [(low, high) for low, high in pairwise(times) if math.isfinite(known[high])]
    low, high = max(pairs, key=lambda pair: pair[1] / pair[0], default=(1.0, 1.0))
    return math.sqrt(low * high) if high > low * (1 + 2 * _DISTINCT) else None


def front(points: Iterable[Point], total: Callable[[Point], float], count: int) -> list[Point]:
    """Up to `count`, from the quickest on, each with cheaper limits than the last. The best is among them."""
    points, kept = sorted(points), list[Point]()
    best = min(points, key=total, default=None)
    for point in points:
        if not kept or point[1] < kept[-1][1] * (1 - _DISTINCT) or point == best:
            kept.append(point)

    def room(point: Point) -> float:
        at = kept.index(point)
        return kept[at + 1][0] / kept[at - 1][0] if 0 < at < len(kept) - 1 else math.inf

    while len(kept) > max(count, 1):
        kept.remove(min((point for point in kept if point != best), key=room))
    return kept[:count]
