"""Evidence that a claim about a signal is false, and not merely unproved. Each search gives None where it has none."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from itertools import islice, pairwise, product

import numpy as np

from verifier.diagnosis.extrema import minimum
from verifier.rigorous.alltime import FOREVER
from verifier.rigorous.enclose import constant, enclose
from verifier.rigorous.interval import Interval, quiet
from verifier.rigorous.phases import common, in_phases, waves
from verifier.rigorous.ranges import Box
from verifier.rigorous.tail import settled, tail
from verifier.signals.calculus import derivative, pieces
from verifier.signals.floats import sample, switches
from verifier.signals.parse import Requirement
from verifier.signals.tree import PI, Expr, at, const, nodes, param, substitute, var

_TIMES = np.concatenate([[0], np.geomspace(1e-6, 1e6, 2000)])  # where to look for a change of sign
_MOST_SWITCHES = 50  # a signal that jumps at all does so, as a rule, at one of its first few switches
_MOST_POINTS = 5000  # of a box of parameters: all 4096 corners of the largest box that is accepted


def _switching(expr: Expr) -> list[Expr]:
    return [node for node in nodes(expr) if node.op in ("step", "square") and node.variables]


def _crossings(expr: Expr) -> list[float]:
    """Times, to the last float, at which the sampled expression changes its sign."""
    signs = np.sign(sample(expr, _TIMES))
    first = np.flatnonzero(signs[:-1] * signs[1:] < 0)[:_MOST_SWITCHES]
    low, high = _TIMES[first], _TIMES[first + 1]
    for _ in range(50):
        middle = (low + high) / 2
        same = np.sign(sample(expr, middle)) == signs[first]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high.tolist()


def _about(time: float) -> tuple[Fraction, Fraction]:
    """Wide enough to hold a switch that floats place at this time."""
    return Fraction(time * (1 - 1e-12)), Fraction(time * (1 + 1e-12))


def _excludes_zero(x: Interval) -> bool:
    return bool(np.all(x.lo > 0) or np.all(x.hi < 0))


def zero(expr: Expr) -> float | None:
    """A time at which the expression is 0."""
    found = minimum(abs(expr), None)
    if found.positive is False:
        return found.seen_at
    for time in _crossings(expr):
        ends = _about(time)
        bracket = {0: Interval([float(ends[0])], [float(ends[1])])}
        ranges = [enclose(node, bracket).range for node in _switching(expr)]
        unbroken = all(np.all(x.lo == x.hi) for x in ranges) and np.isfinite(enclose(expr, bracket).range.magnitude)
        with suppress(ArithmeticError):
            if unbroken and (constant(at(expr, ends[0]) * at(expr, ends[1])).hi < 0):
                return time
    return None


def jump(expr: Expr) -> float | None:
    """A time at which the expression jumps."""
    for (_, _, before), (time, _, after) in pairwise(pieces(expr)):
        gap = at(before, time) - at(after, time)
        if gap.rational or _excludes_zero(constant(gap)):
            return float(time)
    steps = _switching(expr)
    times = switches(steps, 1e9, _MOST_SWITCHES)[:_MOST_SWITCHES].tolist()
    for moment in sorted(times + [crossing for node in steps for crossing in _crossings(node)]):
        ends = _about(moment)
        sides = [{node: constant(at(node, end)) for node in steps} for end in ends]
        if all(x.lo == x.hi for side in sides for x in side.values()):
            before, after = (substitute(expr, {node: const(int(x.lo)) for node, x in side.items()}) for side in sides)
            if _excludes_zero(enclose(before - after, {0: Interval([float(ends[0])], [float(ends[1])])}).range):
                return moment
    return None


def pole_of_slope(expr: Expr) -> float | None:
    """A time at which the slope divides by zero, and towards which it keeps growing over sixty decades."""
    slope = derivative(expr)
    steepest = minimum(-abs(slope), 1e-1).seen_at
    time = Fraction(steepest).limit_denominator(10**6)
    with suppress(ArithmeticError):
        at(slope, time)
        return None
    for side in (1, -1) if time else (1,):
        with suppress(ArithmeticError):
            sizes = [abs(constant(at(slope, time + Fraction(side, 10**digits)))) for digits in (20, 40, 60, 80)]
            if all(nearer.lo > 1.1 * farther.hi for farther, nearer in pairwise(sizes)):
                return float(time)
    return None


@quiet
def grows(expr: Expr) -> bool:
    """Whether the expression has no bound: it grows with t, at least at one phase of one of its waves."""
    late = settled(expr, FOREVER)
    forms = [late]
    for cycle in common(list(waves(late).values())):
        period, phased = 2 * PI / (cycle.step * cycle.unit), in_phases(late, [cycle])
        with suppress(ArithmeticError):
            forms += [substitute(phased, {var(1): period * Fraction(k, 7)}) for k in range(7)]
    return any(found.grows and _excludes_zero(found.factor) for found in (tail(form, FOREVER) for form in forms))


def outside_domain(need: Requirement, box: Box) -> dict[str, float] | None:
    """Values of the parameters at which the requirement fails, or beside which its operand passes through 0."""
    names = sorted(map(str, need.operand.variables))
    parts = max(1, min(64, int(_MOST_POINTS ** (1 / max(1, len(names)))) - 1))
    axes = [[low + (high - low) * Fraction(k, parts) for k in range(parts + 1)] for low, high in map(box.get, names)]  # type: ignore[misc]
    points = list(islice(product(*axes), _MOST_POINTS))
    columns = {name: np.array([float(point[i]) for point in points]) for i, name in enumerate(names)}
    values = sample(need.operand, np.zeros(len(points)), known={param(name): x for name, x in columns.items()})
    values = np.nan_to_num(values)

    def exactly(index: np.intp) -> Interval:
        fixed = {param(name): const(x) for name, x in zip(names, points[index], strict=True)}
        return constant(substitute(need.operand, fixed))

    with suppress(ArithmeticError):
        least, nearest = values.argmin(), np.abs(values).argmin()
        if need.relation == "nonzero":
            crosses = not _switching(need.operand) and exactly(least).hi < 0 < exactly(values.argmax()).lo
            fails, index = crosses or exactly(nearest).magnitude == 0, nearest
        else:
            fails, index = exactly(least).hi < 0 or (need.relation == "positive" and exactly(least).hi == 0), least
        if fails:
            return {name: float(x) for name, x in zip(names, points[index], strict=True)}
    return None
