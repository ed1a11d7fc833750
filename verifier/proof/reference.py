"""Signals |C x_r + D r| of the reference model, enclosed for all time and for every admitted r."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from flint import fmpq_mat

from verifier.design.model import Problem
from verifier.proof.gain import Impulse
from verifier.proof.tube import Flow, Tube, fraction_above
from verifier.rational import fraction, is_zero, matrix
from verifier.rigorous import matrices
from verifier.rigorous.alltime import FOREVER, supremum
from verifier.rigorous.interval import PI, Interval, quiet
from verifier.rigorous.length import Length
from verifier.rigorous.phases import MOST_PHASES, Cycle, in_phases
from verifier.rigorous.split import periodic_parts, remainder_bound
from verifier.signals.floats import Array, switches
from verifier.signals.tree import ZERO, Expr, T, call, combine, const, norm, opaque, substitute, var, within

_PATIENCE = 3000  # cells spent waiting for a slowly fading part of r, once the model's own transient is gone


def times(M: fmpq_mat, vector: list[Expr]) -> list[Expr]:
    return [combine(zip(vector, map(fraction, row), strict=True)) for row in M.tolist()]


def _length(variables: list[Expr], rest: list[Expr], data: Length, radius: Interval) -> Expr:
    bound = fraction_above(radius)
    return opaque("length", (*variables, *(rest if any(x != ZERO for x in rest) else ())), data) + within(-bound, bound)


@dataclass(frozen=True)
class Steady:
    """One periodic part of r, and the tube about the periodic response to it."""

    cycle: Cycle
    signals: list[Expr]
    tube: Tube


class Response:
    """The response to one known r.

    Up to a horizon, x_r is in one tube. Later it is the sum of the periodic responses, plus a transient that is no
    larger than at the horizon, plus the response to what is left of r.
    """

    @quiet
    def __init__(self, flow: Flow, impulse: Impulse, start: fmpq_mat, r: list[Expr], until: float) -> None:
        self.flow, self.impulse, self.r = flow, impulse, r
        peak = supremum(norm(r), 1e-2)
        if not math.isfinite(peak):
            raise OverflowError("reference.r could not be shown to be bounded")
        size = 1e-3 * peak * float(np.linalg.norm(flow.RB.mid) / np.linalg.norm(flow.marcher.A, 1))
        self.steady = self._steady_parts(size)
        self.lasting = [sum((part.signals[i] for part in self.steady), ZERO) for i in range(len(r))]
        self.peak, self._scale, self._next_look = peak, size, 0.0
        self._until = max([until, *switches(r, math.inf)[-1:] * 1.001])
        self._final = remainder_bound(r, self.lasting, FOREVER)
        self.head = flow.tube(Interval.of_matrix(start), r, FOREVER, size, self._enough)
        before, last = self.head.knots[-2:].tolist()
        self.horizon = last - (last - before) / 1009  # off the knots, so that each phase falls within one cell
        self.transient = self._transient(Interval(self.horizon))
        self.left = remainder_bound(r, self.lasting, self.horizon)

    def _steady_parts(self, size: float) -> list[Steady]:
        constants, parts = periodic_parts(self.r)
        if not parts and any(entry != ZERO for entry in constants):  # a constant repeats with any period
            parts = {Cycle(Fraction(float(PI.lo * self.flow.sigma.lo))): [ZERO] * len(constants)}
        found: list[Steady] = []
        for cycle, signals in parts.items():
            signals = signals if found else [a + b for a, b in zip(signals, constants, strict=True)]
            found.append(Steady(cycle, signals, self.flow.periodic(signals, cycle.period, size)))
        return sorted(found, key=lambda part: -np.abs(part.tube.coefficients[:, 0]).max())

    def _enough(self, time: float, z: Array, cells: int) -> bool:
        """Where to put the horizon. Any answer is sound."""
        R = self.flow.R.lo
        self._scale = max(self._scale, float(np.linalg.norm(R @ z)))
        if time < max(self._until, self._next_look) or cells < 8:
            return False
        self._next_look = 1.1 * time
        steady = sum(part.tube.curve().sample(np.array([time % part.tube.knots[-1]])) for part in self.steady)
        if remainder_bound(self.r, self.lasting, time) > 1.001 * self._final + 1e-6 * self.peak:
            return cells > _PATIENCE and time * self.flow.sigma.lo > 20
        if self._final > 1e-6 * self.peak:
            return bool(time * self.flow.sigma.lo > 20 or cells > _PATIENCE)
        return bool(
            np.linalg.norm(R @ (z - steady))
            <= self._scale * max(2e-5 / self.flow.condition, 3 * self.flow.marcher.accuracy)
        )

    def _transient(self, time: Interval) -> Interval:
        """A bound on |R (x_r - the periodic responses)| at that time."""
        gap, radius = self.head.curve().at(time), Interval(self.head.radius)
        for part in self.steady:
            period = part.cycle.period
            gap = gap - part.tube.curve().at(time - period * Interval(np.floor(time.lo / period.hi)))
            radius = radius + Interval(part.tube.radius)
        return (self.flow.R @ gap).norm() + radius

    @quiet
    def signal(self, C: fmpq_mat | None, D: fmpq_mat | None) -> Expr:
        rows = None if C is None else Interval.of_matrix(C)
        reach = self.flow.reach(rows)
        radius = reach * self.transient
        if self.left:
            gain = self.impulse.rough(rows) if self.left < 1e-5 * self.peak else self.impulse.integral(rows)
            direct = Interval(0) if D is None else Interval.of_matrix(D).norm((0, 1))
            radius = radius + (gain + direct) * Interval(self.left)
        late = ZERO
        for part in self.steady[MOST_PHASES:]:
            alone = self._periodic([part], rows, D, reach)
            radius = radius + Interval(
                supremum(substitute(alone, {var(1): T}), 1e-4, end=Fraction(part.tube.knots[-1]))
            )
        if self.steady:
            late = self._periodic(self.steady[:MOST_PHASES], rows, D, reach)
        bound = fraction_above(radius)
        late += within(-bound if self.steady else 0, bound)
        cycles = tuple(part.cycle for part in self.steady[:MOST_PHASES])
        data = Length((self.head.curve(rows),), self.horizon, late, cycles)
        return _length([T], [] if D is None else times(D, self.r), data, reach * Interval(self.head.radius))

    def _periodic(self, parts: list[Steady], rows: Interval | None, D: fmpq_mat | None, reach: Interval) -> Expr:
        direct = [ZERO] * len(self.r)
        for j, part in enumerate(parts, 1):
            own = [substitute(in_phases(signal, [part.cycle]), {var(1): var(j)}) for signal in part.signals]
            direct = [a + b for a, b in zip(direct, own, strict=True)]
        radius = reach * Interval([part.tube.radius for part in parts]).sum()
        data = Length(tuple(part.tube.curve(rows) for part in parts))
        return _length([var(j + 1) for j in range(len(parts))], [] if D is None else times(D, direct), data, radius)


class Reference:
    """Every signal of a design's reference model that a condition needs."""

    def __init__(
        self, A: fmpq_mat, B: fmpq_mat, start: fmpq_mat, r: list[Expr] | None, r_bound: Fraction, until: float
    ) -> None:
        self.A, self.B, self.start, self.r, self.r_bound, self.until = A, B, start, r, r_bound, until
        self._signals: dict[str, Expr] = {}

    @cached_property
    def flow(self) -> Flow:
        return Flow(self.A, self.B)

    @cached_property
    def impulse(self) -> Impulse:
        return Impulse(self.flow, self.B)

    @cached_property
    def response(self) -> Response:
        """To r; or where only its bound is known, to r = 0."""
        return Response(self.flow, self.impulse, self.start, self.r or [ZERO] * self.B.ncols(), self.until)

    @cached_property
    def at_rest(self) -> bool:
        """Whether that response stays exactly at its start."""
        values = [signal.rational for signal in self.r or [ZERO] * self.B.ncols()]
        return None not in values and is_zero(self.A * self.start + self.B * matrix([[value or 0] for value in values]))

    def signal(self, C: fmpq_mat | None = None, D: fmpq_mat | None = None) -> Expr:
        """|C x_r + D r| at each t. None stands for C = I, and for D = 0."""
        key = repr([None if M is None else M.entries() for M in (C, D)])
        if key not in self._signals:
            self._signals[key] = self._known(C, D) + (self._unknown(C, D) if self.r is None else 0)
        return self._signals[key]

    def _known(self, C: fmpq_mat | None, D: fmpq_mat | None) -> Expr:
        if not self.at_rest and (C is None or not is_zero(C)):
            return self.response.signal(C, D)
        held = [const(fraction(entry)) for entry in (self.start if C is None else C * self.start).entries()]
        direct = [ZERO] * len(held) if D is None or self.r is None else times(D, self.r)
        return norm(a + b for a, b in zip(held, direct, strict=True))

    def _unknown(self, C: fmpq_mat | None, D: fmpq_mat | None) -> Expr:
        """What any r within its bound may add to the norm, or take from it."""
        gain = ZERO if D is None else matrices.norm(D)
        if self.r_bound and (C is None or not is_zero(C)):
            gain += fraction_above(self.impulse.integral(None if C is None else Interval.of_matrix(C)))
        return gain * self.r_bound * within(-1, 1)

    @cached_property
    def state_bound(self) -> Expr:
        """No less than |x_r|. Unlike `signal`, it knows that an unknown r takes time to move x_r.

        That part of |R x_r| starts at 0, and its rate is at most |R B_r| r_bar - sigma |R x_r|.
        """
        if self.r is not None or not self.r_bound:
            return self.signal()
        rise = 1 - call("exp", -fraction_above(self.flow.sigma) * T)
        gain = call("min", fraction_above(self.impulse.integral(None)), fraction_above(self.impulse.rough(None)) * rise)
        return self._known(None, None) + self.r_bound * gain

    @cached_property
    def one_period(self) -> bool:
        """Whether r is known, and what lasts of it repeats with one period."""
        return self.r is not None and len(periodic_parts(self.r)[1]) <= 1

    @cached_property
    def r_size(self) -> Expr:
        """A bound on |r| at each t."""
        return const(self.r_bound) if self.r is None else norm(self.r)

    def input(self, D: fmpq_mat) -> Expr:
        """|D r| at each t."""
        return self.signal(fmpq_mat(D.nrows(), self.A.nrows()), D)


class _Key:
    """Problems whose reference models are the same, for the cache."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.r = problem, None if problem.r is None else [signal.expr for signal in problem.r]
        self.bound = Fraction(0) if self.r else problem.r_bound or Fraction(0)
        envelopes = (problem.error, problem.state, problem.input, problem.barrier, problem.x_bound, problem.d_bound)
        self.until = float(switches([e.expr for e in envelopes if e], math.inf).max(initial=0))
        self.parts = (problem.Ar, problem.Br, problem.xr0, self.r, self.bound, self.until)

    def __hash__(self) -> int:
        return hash((self.problem.n, self.until))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self.parts == other.parts


@lru_cache(maxsize=4)
def _cached(key: _Key) -> Reference:
    return Reference(*key.parts)


def reference_of(problem: Problem) -> Reference:
    return _cached(_Key(problem))
