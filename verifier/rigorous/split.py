"""A signal as periodic parts plus a remainder. The parts are a choice; the remainder is whatever they leave."""

from fractions import Fraction

import numpy as np

from verifier.rational import printed, rounded
from verifier.rigorous.alltime import FOREVER
from verifier.rigorous.interval import Interval, quiet
from verifier.rigorous.phases import Cycle, common, in_phases, waves
from verifier.rigorous.tail import settled, tail
from verifier.signals.tree import ONE, ZERO, Expr, combine, factors, multiply, terms


def repeats(expr: Expr, cycle: Cycle) -> bool:
    """Whether t enters only through waves that repeat with the cycle."""
    return 0 not in in_phases(expr, [cycle]).variables


def _waves_apart(term: Expr) -> tuple[Expr, Expr]:
    """A term as two factors, of which the second holds no wave."""
    pairs = factors(term)
    return multiply(pair for pair in pairs if waves(pair[0])), multiply(pair for pair in pairs if not waves(pair[0]))


def periodic_parts(signals: list[Expr]) -> tuple[list[Expr], dict[Cycle, list[Expr]]]:
    """What the signals tend to: constants, and for each cycle a vector that repeats with it."""
    lasting = [settled(signal, FOREVER) for signal in signals]
    cycles = common(list(waves(*lasting).values()))
    constants, parts = [ZERO] * len(signals), {cycle: [ZERO] * len(signals) for cycle in cycles}
    for index, signal in enumerate(lasting):
        offset, inner = terms(signal)
        constants[index] += offset
        for term, weight in inner:
            wavy, rest = _waves_apart(term)
            limit = _limit(rest) if rest.variables else rest
            cycle = next((cycle for cycle in cycles if repeats(wavy, cycle)), None)
            if wavy == ONE:
                constants[index] += weight * limit
            elif cycle is not None:
                parts[cycle][index] += weight * limit * wavy
    return constants, {cycle: part for cycle, part in parts.items() if any(entry != ZERO for entry in part)}


@quiet
def _limit(expr: Expr) -> Expr:
    middle = float(tail(expr, FOREVER).over(FOREVER).mid)
    return ZERO + (printed(rounded(middle, 12)) if 1e-25 < abs(middle) < np.inf else 0)


@quiet
def remainder_bound(signals: list[Expr], steady: list[Expr], start: float) -> float:
    """A bound on |signals - steady| for t >= start."""
    sizes = [
        tail(_grouped(settled(signal, start) - part), start).over(start).magnitude
        for signal, part in zip(signals, steady, strict=True)
    ]
    return float(Interval(sizes).norm().hi)


def _grouped(expr: Expr) -> Expr:
    """The same sum, with terms of the same waves gathered, so that tanh(t) sin(t) - sin(t) is seen to vanish."""
    offset, inner = terms(expr)
    groups: dict[Expr, Expr] = {}
    for term, weight in inner:
        wavy, rest = _waves_apart(term)
        groups[wavy] = groups.get(wavy, ZERO) + weight * rest
    return combine(((wavy * rest, Fraction(1)) for wavy, rest in groups.items()), offset)
