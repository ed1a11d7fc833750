"""What a margin can be asked of: its stated value, the values to try, and the design at each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from verifier import limits
from verifier.design.hardware import Hardware
from verifier.design.model import Problem
from verifier.methods.guard import variations
from verifier.rational import is_zero, printed, rounded
from verifier.search.bracket import DIGITS, Bracket
from verifier.signals.numbers import plain

Changes = dict[str, Any]
NAMES = ("period", "delay", "effectiveness", "noise", "disturbance", "uncertainty", "command")
_MORE = (1.5, 3, 10, 100, 1e4, 1e6)
_LESS = (0.5, 0.001)
_SLOWER = (1.5, 3, 10, 100, 1000)
_FASTER = (0.5, 0.125, 0.02)  # no further, since the reference is enclosed sample by sample
_WEAKER = (0.7, 0.35, 0.1, 0.001, 0)
_LATER = (1, 2, 4, 8, 12, 16, 20)  # samples more than stated; the steps stay short, as a long delay is slow to refuse
# States and stored commands together. A program's time grows as about the sixth power of that, and is seconds here.
_AFFORDABLE = 20


class DoesNotApply(Exception):
    """Its message says why, to follow the quantity's name."""


@dataclass(frozen=True)
class Quantity:
    name: str
    stated: float  # 1 for a multiple
    harder: Sequence[float]  # from the nearest on, as is `easier`
    easier: Sequence[float]
    changes: Callable[[float], Changes]
    keeps_controller: bool = True  # whether a stated controller has a meaning at another value

    def bracket(self) -> Bracket:
        return Bracket(self.stated, self.harder, self.easier, whole=self.name == "delay")


def _hardware(problem: Problem) -> Hardware:
    if problem.hardware is None:
        raise DoesNotApply("it is for a design with [sampling], and this one is continuous")
    return problem.hardware


def _multiples(stated: float, factors: Sequence[float]) -> list[float]:
    return [rounded(stated * factor, DIGITS) for factor in factors]


def _period(problem: Problem) -> Quantity:
    def changes(period: float) -> Changes:
        return {"sampling.period": period, "simulation.sample_time": None}

    stated = float(_hardware(problem).period or 1)
    return Quantity("period", stated, _multiples(stated, _SLOWER), _multiples(stated, _FASTER), changes)


def _delay(problem: Problem) -> Quantity:
    """A guard has a row for each command that waits, so one that is stated means nothing under another delay."""

    def changes(delay: float) -> Changes:
        return {"sampling.delay": int(delay), "guard": None}

    hardware = _hardware(problem)
    stated, own = hardware.delay, problem.n + len(hardware.lagged)
    affordable, allowed = ((size - own) // problem.m - 1 for size in (_AFFORDABLE, limits.GUARD_SIZE))
    most = min(max(affordable, stated + 2), allowed)
    later = [stated + more for more in _LATER if stated + more < most] + [most] * (most > stated)
    return Quantity("delay", stated, later, [0] * (stated > 0), changes, keeps_controller=False)


def _effectiveness(problem: Problem) -> Quantity:
    """Every actuator may fall to the figure. One that is stated to fall further keeps that, while the design allows."""
    ranges = [actuator.effectiveness for actuator in _hardware(problem).actuators]
    stated, top = (max(ends) for ends in zip(*ranges, strict=True))

    def changes(share: float) -> Changes:
        least = printed(share)
        rows = [[plain(min(least, low if least <= stated else high)), plain(high)] for low, high in ranges]
        return {"plant.effectiveness": rows[0] if rows.count(rows[0]) == len(rows) else rows}

    weaker = _multiples(float(stated), _WEAKER) if stated else []
    stronger = [float(top)] * any(low < high for low, high in ranges)
    return Quantity("effectiveness", float(stated), weaker, stronger, changes)


def _multiple(name: str, changes: Callable[[Fraction], Changes], absent: str) -> Quantity:
    if changes(Fraction(2)) == changes(Fraction(3)):
        raise DoesNotApply(f"it is a multiple of {absent}")
    return Quantity(name, 1.0, _MORE, _LESS, lambda factor: changes(printed(factor)))


def _noise(problem: Problem) -> Quantity:
    keys = variations.NOISE if any(_hardware(problem).noise) else ()
    changes = partial(variations.multiple_of, problem, keys)
    return _multiple("noise", changes, "sampling.noise, and the design states none")


def _disturbance(problem: Problem) -> Quantity:
    sizes = [problem.d_bound] if problem.d_bound else problem.d or ()
    keys = variations.DISTURBANCE if any(size.expr.rational != 0 for size in sizes) else ()
    changes = partial(variations.multiple_of, problem, keys)
    return _multiple("disturbance", changes, "the disturbance, and the design states none")


def _uncertainty(problem: Problem) -> Quantity:
    changes = partial(variations.uncertainty, problem)
    absent = "the ranges in [parameters] and of plant.Kx_radius, and the design states neither"
    return replace(_multiple("uncertainty", changes, absent), keeps_controller=problem.plant is not None)


def _command(problem: Problem) -> Quantity:
    """A bound on the reference's state grows with the command only if that starts at 0. Otherwise it is derived."""
    moves = any(signal.expr.rational != 0 for signal in problem.r) if problem.r else bool(problem.r_bound)
    derived = {} if is_zero(problem.xr0) else {"reference.x_bound": None}

    def changes(factor: Fraction) -> Changes:
        return variations.multiple_of(problem, variations.COMMAND if moves else (), factor) | derived

    return _multiple("command", changes, "the command r, which is 0 in this design")


_MAKERS = (_period, _delay, _effectiveness, _noise, _disturbance, _uncertainty, _command)


def quantity(name: str, problem: Problem) -> Quantity:
    """For a design with its period and its reference model. Raises DoesNotApply."""
    return _MAKERS[NAMES.index(name)](problem)
