"""Least values of expressions, and when they occur. The checker proves the same bounds, and asks for no time."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from verifier.rigorous.alltime import scans
from verifier.rigorous.branch import Progress
from verifier.rigorous.enclose import enclose
from verifier.rigorous.interval import Interval, quiet
from verifier.rigorous.phases import Cycle, late_form
from verifier.rigorous.scan import FOREVER, Scan, Sighting, far_bound
from verifier.signals.calculus import pieces
from verifier.signals.floats import sample
from verifier.signals.tree import ANGLE, Expr, at, nodes

Place = dict[int, float]  # a value for each variable
_START = Fraction(0)
_DISTINCT = 1e-4  # of a signal's size: a value that is lower by less than this is not a new worst case


@dataclass(frozen=True)
class Minimum:
    lower: float  # the expression is never below this
    upper: float  # and at `time` it is at most this
    time: float | None  # None if the least value is only approached, as t grows
    positive: bool | None  # proved above 0 at all times; shown to be at most 0 at some time; or neither
    seen_at: float = 0.0  # a time for `upper`, also where `time` is None


class _Worst(NamedTuple):
    value: float
    time: float
    in_limit: bool


def _at_edge(expr: Expr, start: Fraction, end: Fraction | None, place: Place) -> float:
    """An upper bound at the end of a piece that lies next to a float just outside it."""
    edge = start if place[0] < start or end is None else end
    boxes = {j: Interval([x]) for j, x in place.items()} | {0: Interval.of(edge).map(np.atleast_1d)}
    return float(np.max(enclose(expr, boxes).range.hi))


def _real_time(expr: Expr, cycles: tuple[Cycle, ...], place: Place, first: float) -> tuple[float, float]:
    """A time near the given t whose own phases are about as bad as the given ones, and an upper bound there."""
    lead = next(j for j in place if j > 0)
    periods = [float(cycle.period.mid) for cycle in cycles]
    period = periods[lead - 1]
    turn = np.floor((min(place[0], max(first, 1e7 * period)) - place[lead]) / period)
    times = place[lead] + period * (turn + np.arange(3 if sum(j > 0 for j in place) == 1 else 4000))
    times = np.maximum(times, first)
    angle = place.get(ANGLE.data, 0.0)
    values = sample(expr, times, *(times % p for p in periods), known={ANGLE: angle})
    time = float(times[np.nan_to_num(values, nan=np.inf).argmin()])
    boxes = {0: Interval([time]), ANGLE.data: Interval([angle])}
    for j, cycle in enumerate(cycles, 1):
        boxes[j] = boxes[0] - cycle.period * Interval(np.floor(time / periods[j - 1]))
    return float(np.max(enclose(expr, boxes).range.hi)), time


def _ties(expr: Expr, time: float) -> bool:
    """Whether the expression is exactly 0 or less at a simple rational near this time."""
    if any(node.op in ("length", "within") for node in nodes(expr)):
        return False
    for digits in range(9):
        with suppress(ArithmeticError):
            value = at(expr, Fraction(time).limit_denominator(10**digits)).rational
            if value is not None and value <= 0:
                return True
    return False


def _in_time(seen: Sighting) -> tuple[float, float]:
    """An upper bound at a real time of the sighting's piece, and that time. It is infinite if none is found."""
    start, end, expr = seen.piece
    value, time = seen.value, seen.place[0]
    if expr.rational is not None:
        return value, time
    if seen.cycles:
        value, time = _real_time(late_form(expr)[0], seen.cycles, seen.place, seen.since)
    if start <= time and (end is None or time <= end):
        return value, time
    if seen.cycles:
        return math.inf, time
    return _at_edge(late_form(expr)[0] if seen.since else expr, start, end, seen.place), time


def _worst(found: Scan) -> _Worst:
    worst, far, gap = _Worst(math.inf, 0.0, False), found.far, _DISTINCT * found.progress.size
    for seen in found.sightings:
        value, time = _in_time(seen)
        if value < worst.value:
            worst = _Worst(value, time, bool(seen.cycles) and value < worst.value - gap)
    if far is None:
        return worst
    falling = worst.time > far.start / 1e4 or (far.vanishes and far.lower == 0)
    recurs = bool(found.sightings[-1].cycles) and far.lower < worst.value - gap
    return worst._replace(in_limit=far.lower <= worst.value and (falling or recurs))


@lru_cache(maxsize=256)
@quiet
def minimum(
    expr: Expr, tolerance: float | None = 1e-6, start: Fraction = _START, end: Fraction | None = None
) -> Minimum:
    """Bound the infimum on [start, end], to a relative tolerance; or with None, only so far as to show its sign."""
    lower = -math.inf
    positive: bool | None = None
    for found in scans(expr, tolerance, start, end):
        lower, worst = max(lower, found.lower), _worst(found)
        if positive or found.positive:
            positive = True
        elif worst.value <= 0:
            positive = False
        elif (start, end) == (0, None) and _ties(expr, worst.time):
            positive, worst = False, worst._replace(value=0.0)
        else:
            positive = None
        slack = math.inf if tolerance is None else 100 * tolerance * max(abs(worst.value), found.progress.size)
        if positive is not None and (worst.in_limit or not found.progress.reach - lower > slack):
            break
    return Minimum(lower, worst.value, None if worst.in_limit else worst.time, positive, worst.time)


@quiet
def eventual(expr: Expr) -> float:
    """A lower bound on the values that the expression keeps returning to, as t grows."""
    return far_bound(*late_form(pieces(expr)[-1].expr), FOREVER, Progress(1e-5)).lower
