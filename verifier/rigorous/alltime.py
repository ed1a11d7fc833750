"""The sign and the infimum of an expression over all t >= 0, or over a closed part of that.

Time is cut at the rational switches, and each piece is taken on its closed interval, in up to three stretches:

    head   up to a horizon      boxes in t
    late   from there on        boxes in t and, independently, in the phases of the periodic parts
    far    the last half-line   what depends on t is replaced by its range there (tail.py); boxes in the phases
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from verifier.rigorous.branch import Progress, search
from verifier.rigorous.enclose import enclose
from verifier.rigorous.interval import Interval, quiet
from verifier.rigorous.phases import Cycle, late_form, waves
from verifier.rigorous.tail import settled, tail
from verifier.signals.calculus import derivative, pieces
from verifier.signals.floats import Array, sample, switches
from verifier.signals.tree import ANGLE, Expr, at, combine, factors, fold, multiply, nodes, rebuild, terms, within

FOREVER = 2.0**120
_START = Fraction(0)
Place = dict[int, float]  # a value for each variable
_EFFORTS = ((4, 0.0), (64, 64.0), (1024, FOREVER))  # periods in the head, and the earliest start of the far stretch


@dataclass(frozen=True)
class Minimum:
    lower: float  # the expression is never below this
    upper: float  # and at `time` it is at most this
    time: float | None  # None if the least value is only approached, as t grows
    positive: bool | None  # proved above 0 at all times; shown to be at most 0 at some time; or neither
    seen_at: float = 0.0  # a time for `upper`, also where `time` is None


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


class _Scan:
    """One pass over time, which gathers a lower bound and the least value seen."""

    def __init__(self, tolerance: float | None, periods: float, least_far: float) -> None:
        self.progress, self.periods, self.least_far = Progress(tolerance), periods, least_far
        self.upper, self.time, self.in_limit, self.strict = math.inf, 0.0, False, True

    def saw(self, value: float, time: float, late: bool = False) -> None:
        if value < self.upper:
            self.upper, self.time, self.in_limit = value, time, late

    def boxes(self, expr: Expr, meshes: dict[int, Array]) -> tuple[float, Place]:
        before, self.progress.lower = self.progress.lower, math.inf
        found = search(expr, meshes, self.progress)
        self.strict &= self.progress.lower > 0
        self.progress.lower = min(before, self.progress.lower)
        return found

    def piece(self, expr: Expr, start: Fraction, end: Fraction | None) -> None:
        if expr.rational is not None:
            bounds = Interval.of(expr.rational)
            self.progress.lower = min(self.progress.lower, float(bounds.lo))
            self.progress.reach = min(self.progress.reach, float(bounds.lo))
            self.strict &= expr.rational > 0
            return self.saw(float(bounds.hi), float(start))
        first, last = float(Interval.of(start).lo), math.inf if end is None else float(Interval.of(end).hi)
        horizon = min((node.data.horizon for node in nodes(expr) if node.op == "length"), default=math.inf)
        if math.isinf(horizon):
            periods = [float(cycle.period.hi) for cycle in waves(expr).values()]
            span = self.periods * min(max(periods), 50 * min(periods)) if periods else last - first
            horizon = first + span if math.isfinite(span) else first
            horizon = max(horizon, 2.0**-40) if periods or end is None else last
        if first < horizon or last <= horizon:
            value, place = self.boxes(expr, {0: _mesh(first, min(last, horizon))})
            within_piece = start <= place[0] and (end is None or place[0] <= end)
            self.saw(value if within_piece else _at_edge(expr, start, end, place), place[0])
        if last > horizon:
            self.late(expr, max(first, horizon), last, (start, end))

    def late(self, whole: Expr, first: float, last: float, piece: tuple[Fraction, Fraction | None]) -> None:
        expr, cycles = late_form(whole)
        phases = _phase_meshes(expr, cycles)
        far = math.isinf(last) and 0 in expr.variables
        if math.isinf(last):
            last = (
                _far_start(expr, max([first, self.least_far, *switches([expr], math.inf)[-1:] * 2])) if far else first
            )
        times = _mesh(first, last) if len(phases) < 2 else np.array([first, min(4 * first, last), last])
        value, place = self.boxes(expr, {0: times, **phases})
        time = place[0]
        if phases:
            value, time = _real_time(expr, cycles, place, first)
        if piece[0] <= time and (piece[1] is None or time <= piece[1]):
            self.saw(value, time, late=bool(phases) and not far and value < self.upper - 1e-4 * self.progress.size)
        elif not phases:
            self.saw(_at_edge(expr, *piece, place), time)
        if far:
            self.far(expr, phases, last)

    def far(self, expr: Expr, phases: dict[int, Array], start: float) -> None:
        """Two bounds hold here: one by orders of growth, which can be strict at a limit of 0, and one by phases."""
        expr = settled(expr, start)
        whole = tail(expr, start)
        lower = float(np.fmax(whole.over(start).lo, -np.inf))  # NaN bounds nothing
        if expr.variables - {0}:
            apart = Progress(self.progress.tolerance, reach=self.progress.reach, size=self.progress.size)
            search(_far_form(expr, start), {0: np.array([start, start]), **phases}, apart)
            lower = max(lower, apart.lower)
        self.strict &= bool(lower > 0 or whole.factor.lo > 0)
        self.progress.lower = min(self.progress.lower, lower)
        falling = self.time > start / 1e4 or (whole.vanishes and lower == 0)
        self.in_limit = lower <= self.upper and (
            falling or (bool(phases) and lower < self.upper - 1e-4 * self.progress.size)
        )


def _at_edge(expr: Expr, start: Fraction, end: Fraction | None, place: Place) -> float:
    """An upper bound at the end of a piece that lies next to a float just outside it."""
    edge = start if place[0] < start or end is None else end
    boxes = {j: Interval([x]) for j, x in place.items()} | {0: Interval.of(edge).map(np.atleast_1d)}
    return float(np.max(enclose(expr, boxes).range.hi))


def _real_time(expr: Expr, cycles: list[Cycle], place: Place, first: float) -> tuple[float, float]:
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


def _spans(expr: Expr, start: Fraction, end: Fraction | None) -> list[tuple[Fraction, Fraction | None, Expr]]:
    """The pieces within [start, end]. One that only touches an end belongs to the neighbouring interval."""
    spans = []
    for a, b, piece in pieces(expr):
        first, last = max(a, start), b if end is None else end if b is None else min(b, end)
        if last is None or first < last or (first == last and (a == b or start == end)):
            spans.append((first, last, piece))
    return spans


@lru_cache(maxsize=256)
@quiet
def minimum(
    expr: Expr, tolerance: float | None = 1e-6, start: Fraction = _START, end: Fraction | None = None
) -> Minimum:
    """Bound the infimum on [start, end], to a relative tolerance; or with None, only so far as to show its sign."""
    spans, lower, strict = _spans(expr, start, end), -math.inf, False
    fixed_horizon = any(node.op == "length" for node in nodes(expr))
    for periods, least_far in _EFFORTS:
        scan = _Scan(tolerance, periods, least_far)
        for first, last, piece in spans:
            scan.piece(piece, first, last)
        lower, strict = max(lower, scan.progress.lower), strict or scan.strict
        tie = not strict and scan.upper > 0 and (start, end) == (0, None) and _ties(expr, scan.time)
        positive = True if strict else False if scan.upper <= 0 or tie else None
        slack = math.inf if tolerance is None else 100 * tolerance * max(abs(scan.upper), scan.progress.size)
        loose = scan.progress.reach - lower > slack and not scan.in_limit
        if fixed_horizon or end is not None or (positive is not None and not loose):
            break
    return Minimum(lower, 0.0 if tie else scan.upper, None if scan.in_limit else scan.time, positive, scan.time)


def supremum(expr: Expr, tolerance: float = 1e-6, start: Fraction = _START, end: Fraction | None = None) -> float:
    """A proved upper bound, which is infinite if none is found."""
    return -minimum(-expr, tolerance, start, end).lower


def positive(expr: Expr, start: Fraction = _START, end: Fraction | None = None) -> bool:
    """Prove expr > 0."""
    return minimum(expr, None, start, end).positive is True


def bounded(expr: Expr) -> bool:
    """Prove that |expr| has a bound on t >= 0."""
    return any(math.isfinite(supremum(abs(expr), tolerance)) for tolerance in (1e-1, 1e-2))


@quiet
def eventual(expr: Expr) -> float:
    """A lower bound on the values that the expression keeps returning to, as t grows."""
    form, cycles = late_form(pieces(expr)[-1][2])
    scan = _Scan(1e-5, 0, 0)
    scan.far(form, _phase_meshes(form, cycles), FOREVER)
    return scan.progress.lower


def nonnegative(expr: Expr, start: Fraction = _START, end: Fraction | None = None, depth: int = 3) -> bool:
    """Prove expr >= 0, also where it touches 0 at the start of a piece or through a min or a max."""
    found = minimum(expr, None, start, end)
    if found.lower >= 0 or found.positive or found.upper < 0 or not depth:
        return found.lower >= 0 or bool(found.positive)
    for term, weight in terms(expr)[1]:
        if term.op == ("max" if weight > 0 else "min") and any(
            nonnegative(expr + weight * (arg - term), start, end, depth - 1) for arg in term.args
        ):
            return True
    return all(_rises(piece, a, b, depth) for a, b, piece in _spans(expr, start, end))


def _integrable(expr: Expr, start: Fraction, end: Fraction) -> bool:
    """Whether the expression is plainly the integral of a slope that can be enclosed: no jump, and no pole."""
    poles = [base for node in nodes(expr) for base, exponent in factors(node) if exponent < 0]
    for node in nodes(expr):
        if node.op in ("step", "square", "length", "within") or (node.op == "table" and not node.data.slope.continuous):
            return False
        poles += node.args if node.op == "log" else []
    return all(any(minimum(side, None, start, end).positive for side in (base, -base)) for base in poles)


def _rises(expr: Expr, start: Fraction, end: Fraction | None, depth: int) -> bool:
    """Prove expr >= 0 on a piece; if it is exactly 0 at the start, by its slope for a first short while."""
    if nonnegative(expr, start, end, 0):
        return True
    for width in (Fraction(1, 10**k) for k in (0, 2, 4, 6)):
        cut = start + width if end is None else min(end, start + width)
        touches = _integrable(expr, start, cut) and at(expr, start).rational == 0
        if touches and nonnegative(derivative(expr), start, cut, depth - 1):
            return cut == end or nonnegative(expr, cut, end, 0)
    return False
