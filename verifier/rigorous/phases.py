"""Periodic parts of signals. For late times each gets a variable of its own, its phase t mod period.

What holds for every t and every phase, taken independently, holds for the phases that t really has.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from verifier.rigorous.enclose import constant
from verifier.rigorous.interval import Interval
from verifier.signals.calculus import affine
from verifier.signals.floats import value
from verifier.signals.tree import ONE, PI, Expr, T, nodes, substitute, terms, var

MOST_PHASES = 3  # boxes multiply with each; further periodic parts are enclosed by their ranges
_MOST_HARMONICS = 100  # above this, frequencies are as good as independent, and cheaper taken so


@dataclass(frozen=True)
class Cycle:
    """A base frequency, step * unit > 0, where `unit` is 1 or an irrational constant."""

    step: Fraction
    unit: Expr = ONE

    @property
    def period(self) -> Interval:
        return abs(constant(2 * PI / (self.step * self.unit)))

    def holds(self, other: Cycle) -> bool:
        """Whether a wave of the other frequency repeats with this period."""
        return other.unit == self.unit and (other.step / self.step).denominator == 1


def waves(*exprs: Expr) -> dict[Expr, Cycle]:
    """Each sine, cosine and square wave of a t + b, with its frequency."""
    found = {}
    for node in nodes(*exprs):
        if node.op in ("sin", "cos", "square") and (line := affine(node.args[0])):
            offset, inner = terms(line[0])
            unit, step = (
                (ONE, offset) if not inner else inner[0] if len(inner) == 1 and not offset else (line[0], Fraction(1))
            )
            cycle = Cycle(abs(step), unit)
            if 0 < abs(value(line[0])) < math.inf and cycle.period.lo > 0 and math.isfinite(cycle.period.hi):
                found[node] = cycle
    return found


def common(frequencies: list[Cycle]) -> list[Cycle]:
    """Base frequencies such that each given one is a whole multiple of one of them."""
    bases: list[Cycle] = []
    for cycle in sorted(frequencies, key=lambda cycle: cycle.step):
        for index, base in enumerate(bases):
            step = base.step / (cycle.step / base.step).denominator
            if base.unit == cycle.unit and cycle.step / step <= _MOST_HARMONICS:
                bases[index] = Cycle(step, base.unit)
                break
        else:
            bases.append(cycle)
    return bases


def late_form(expr: Expr) -> tuple[Expr, list[Cycle]]:
    """The expression past the horizon of its `length` nodes, with variable j + 1 the phase of cycle j."""
    lengths = [node for node in nodes(expr) if node.op == "length" and node.data.late is not None]
    cycles = list(lengths[0].data.cycles) if lengths else []
    if any(list(node.data.cycles) != cycles for node in lengths):
        raise ValueError("lengths with different cycles cannot share phases")
    expr = substitute(expr, {node: node.data.late for node in lengths})
    found = waves(expr)
    others = [cycle for cycle in found.values() if not any(base.holds(cycle) for base in cycles)]
    cycles = (cycles + common(others))[:MOST_PHASES]
    return in_phases(expr, cycles), cycles


def in_phases(expr: Expr, cycles: list[Cycle]) -> Expr:
    """Write each wave that repeats with one of the cycles in that cycle's phase."""
    replacements = {}
    for node, cycle in waves(expr).items():
        index = next((j for j, base in enumerate(cycles) if base.holds(cycle)), None)
        if index is not None:
            replacements[node] = substitute(node, {T: var(index + 1)})
    return substitute(expr, replacements)
