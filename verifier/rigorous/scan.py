"""One pass over time, which proves a lower bound of an expression.

Time is cut at the rational switches, and each piece is taken on its closed interval, in up to three stretches:

    head   up to a horizon      boxes in t
    late   from there on        boxes in t and, independently, in the phases of the periodic parts
    far    the last half-line   what depends on t is replaced by its range there (tail.py); boxes in the phases
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from verifier.rigorous.branch import Progress, search
from verifier.rigorous.interval import Interval, quiet
from verifier.rigorous.phases import Cycle, late_form, waves
from verifier.rigorous.tail import settled, tail
from verifier.signals.calculus import Piece, pieces
from verifier.signals.floats import Array, switches
from verifier.signals.tree import Expr, combine, fold, multiply, nodes, rebuild, within

FOREVER = 2.0**120  # later than any time that matters, and its eighth power is still a float


class Effort(NamedTuple):
    """Any is sound."""

    periods: int  # in the head
    earliest_far: float


class Sighting(NamedTuple):
    """At `place`, which has a value for each variable, the piece is at most `value`. No proof leans on one."""

    piece: Piece
    value: float
    place: dict[int, float]
    cycles: tuple[Cycle, ...] = ()  # of the phases, if the place has any: it then need not be that of a real time
    since: float = 0.0


@dataclass(frozen=True)
class Far:
    start: float
    lower: float
    positive: bool
    vanishes: bool


def spans(expr: Expr, start: Fraction, end: Fraction | None) -> list[Piece]:
    """The pieces within [start, end]. One that only touches an end belongs to the neighbouring interval."""
    if start < 0 or (end is not None and end < start):
        raise ArithmeticError("a span of time is empty, or starts before t = 0")
    found = []
    for a, b, piece in pieces(expr):
        first, last = max(a, start), min((x for x in (b, end) if x is not None), default=None)
        if last is None or first < last or (first == last and (a == b or start == end)):
            found.append(Piece(first, last, piece))
    return found


def _mesh(start: float, end: float) -> Array:
    """Even in t and in log t. Any mesh is sound; a fitting one is quick."""
    inner = np.concatenate([np.linspace(start, end, 17), end * 4.0 ** -np.arange(1, 80 if start else 16)])
    return np.unique(np.concatenate([[start, end], inner[(inner > start) & (inner < end)]]))


def _phase_meshes(expr: Expr, cycles: list[Cycle]) -> dict[int, Array]:
    return {j: np.linspace(0, float(c.period.hi), 5) for j, c in enumerate(cycles, 1) if j in expr.variables}


def _far_form(expr: Expr, start: float) -> Expr:
    """Replace each greatest part that depends on t and on no phase by its range on t >= start."""

    def hull(part: Expr) -> Expr:
        if part.variables != {0}:
            return part
        bounds = tail(part, start).over(start)
        return within(float(bounds.lo), float(bounds.hi))

    def rule(node: Expr, args: list[Expr]) -> Expr:
        if node.variables <= {0}:
            return node
        if node.op not in ("sum", "product"):
            return rebuild(node, [hull(arg) for arg in args])
        join = combine if node.op == "sum" else multiply
        parts = list(zip(args, node.data[1] if node.op == "sum" else node.data, strict=True))
        in_time = hull(join(part for part in parts if part[0].variables <= {0}))
        rest = join(part for part in parts if not part[0].variables <= {0})
        return in_time + rest + node.data[0] if node.op == "sum" else in_time * rest

    return hull(fold(expr, rule))


def _far_start(expr: Expr, earliest: float) -> float:
    """An early time from which the parts in t are as good as at their limits. Any choice is sound."""
    whole, expr = expr, settled(expr, FOREVER)
    parents = [node for node in nodes(expr) if not node.variables <= {0}]
    parts = [arg for node in parents for arg in node.args if arg.variables == {0}] if parents else [expr]
    limits = [tail(part, FOREVER) for part in parts]

    def near_limits(start: float) -> bool:
        if whole != expr and settled(whole, start) != expr:
            return False
        for part, limit in zip(parts, limits, strict=True):
            now = tail(part, start)
            goal = limit.over(FOREVER)
            if not np.isfinite(goal.magnitude) or goal.magnitude < 1e-30:
                goal, found, slack = limit.factor, now.over(start, limit.order), 1e-3 if not parents else 1e-9
                if parents and limit.vanishes and now.over(start).magnitude > 1e-12:
                    return False
            else:
                found, slack = now.over(start), 1e-10
            width = slack * min(float(goal.magnitude), 1e300)
            if not (found.lo >= goal.lo - width and found.hi <= goal.hi + width) or (goal.lo > 0 >= found.lo):
                return False
        return True

    low, high = math.log2(earliest), math.log2(FOREVER)
    while high - low > 1.5:
        middle = (low + high) / 2
        low, high = (low, middle) if near_limits(2.0**middle) else (middle, high)
    return max(earliest, 2.0**high)


def far_bound(expr: Expr, cycles: list[Cycle], start: float, progress: Progress) -> Far:
    """On t >= start, the better of a bound by phases and one by orders of growth, which is strict at a limit of 0."""
    phases, expr = _phase_meshes(expr, cycles), settled(expr, start)
    whole = tail(expr, start)
    lower = float(whole.over(start).lo)
    if expr.variables - {0}:
        lower = max(lower, search(_far_form(expr, start), {0: np.array([start, start]), **phases}, progress).lower)
    return Far(start, lower, bool(lower > 0 or whole.factor.lo > 0), whole.vanishes)


class Scan:
    """On the span, the expression is never below `lower`; and it is above 0 if `positive`."""

    def __init__(self, parts: list[Piece], tolerance: float | None, effort: Effort) -> None:
        self.progress, self.effort = Progress(tolerance), effort
        self.sightings: list[Sighting] = []
        self.far: Far | None = None
        self._bounds: list[tuple[float, bool]] = []  # of each stretch: a lower bound, and whether it is positive
        for piece in parts:
            self._piece(piece)
        self.lower = min(lower for lower, _ in self._bounds)
        self.positive = all(positive for _, positive in self._bounds)

    def _piece(self, piece: Piece) -> None:
        start, end, expr = piece
        if expr.rational is not None:
            value = Interval.of(expr.rational)
            self._bounds.append((float(value.lo), expr.rational > 0))
            self.progress.reach = min(self.progress.reach, float(value.lo))
            self.sightings.append(Sighting(piece, float(value.hi), {0: float(start)}))
            return
        first, last = float(Interval.of(start).lo), math.inf if end is None else float(Interval.of(end).hi)
        horizon = self._horizon(expr, first, last)
        if first < horizon or last <= horizon:
            self.sightings.append(Sighting(piece, *self._boxes(expr, {0: _mesh(first, min(last, horizon))})))
        if last > horizon:
            self._late(piece, max(first, horizon), last)

    def _horizon(self, expr: Expr, first: float, last: float) -> float:
        """Where the head ends. A `length` node sets it; otherwise any choice is sound."""
        horizon = min((node.data.horizon for node in nodes(expr) if node.op == "length"), default=math.inf)
        if math.isfinite(horizon):
            return horizon
        if periods := [float(cycle.period.hi) for cycle in waves(expr).values()]:
            return max(first + self.effort.periods * min(max(periods), 50 * min(periods)), 2.0**-40)
        return last if math.isfinite(last) else max(first, 2.0**-40)

    def _boxes(self, expr: Expr, meshes: dict[int, Array]) -> tuple[float, dict[int, float]]:
        found = search(expr, meshes, self.progress)
        self._bounds.append((found.lower, found.lower > 0))
        return found.value, found.place

    def _late(self, piece: Piece, first: float, last: float) -> None:
        expr, cycles = late_form(piece.expr)
        phases = _phase_meshes(expr, cycles)
        has_far = math.isinf(last) and 0 in expr.variables
        if has_far:
            last = _far_start(expr, max([first, self.effort.earliest_far, *switches([expr], math.inf)[-1:] * 2]))
        elif math.isinf(last):
            last = first
        times = _mesh(first, last) if len(phases) < 2 else np.array([first, min(4 * first, last), last])
        value, place = self._boxes(expr, {0: times, **phases})
        self.sightings.append(Sighting(piece, value, place, tuple(cycles) if phases else (), first))
        if has_far:
            self.far = far_bound(expr, cycles, last, replace(self.progress))
            self._bounds.append((self.far.lower, self.far.positive))


@lru_cache(maxsize=256)
@quiet
def scan(expr: Expr, tolerance: float | None, start: Fraction, end: Fraction | None, effort: Effort) -> Scan:
    """To a relative tolerance; or with None, only so far as to show the sign."""
    return Scan(spans(expr, start, end), tolerance, effort)
