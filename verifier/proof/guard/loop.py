"""The sampled loop of a guarded design, and the inputs that hold its plants on the reference."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from flint import fmpq_mat

from verifier import limits
from verifier.design.model import Problem
from verifier.proof.guard.corners import corners, radius
from verifier.proof.guard.discrete import Discrete
from verifier.proof.guard.held import Command, Held, Signal
from verifier.proof.guard.layout import Layout, rows_of_identity, stacked
from verifier.proof.refusal import Unproved, require
from verifier.rational import identity, is_zero, q
from verifier.rigorous.interval import Interval, quiet
from verifier.signals.floats import Array

Gains = tuple[fmpq_mat, fmpq_mat]  # K and L, of an input K xbar + L r
_RATIOS = 2.0 ** np.arange(-3, 1.5, 0.5)  # of b to a where a + b peaks, in multiples of the ratio of their own peaks
_UNEVEN = 1e12  # past this ratio nothing is gained, and c or s could round to 0
_Key = tuple[tuple, ...]  # a matrix, as a cache can hold it


@lru_cache(maxsize=4)
def _model(A: _Key, B: _Key, period: Fraction) -> Discrete:
    return Discrete(fmpq_mat(A), fmpq_mat(B), period)


@lru_cache(maxsize=2)
def _held(model: Discrete, start: _Key, command: Command, horizon: int) -> Held:
    return Held(model, fmpq_mat(start), command, horizon)


def _key(M: fmpq_mat) -> _Key:
    return tuple(map(tuple, M.tolist()))


def longest_horizon(problem: Problem) -> int:
    return min(limits.HORIZON, limits.HORIZON_VALUES // (problem.n + 2 * int(problem.Br.ncols())))


class SampledLoop:
    def __init__(self, problem: Problem, horizon: int) -> None:
        hardware, phi = problem.hardware, problem.phi
        if hardware is None or hardware.period is None or hardware.move is not None or phi is None:
            raise Unproved("A complete controller", "the design must fix its period, reference model and barrier")
        self.problem, self.hardware, self.period, self.phi = problem, hardware, hardware.period, phi
        self.layout, self.horizon = Layout(problem.n, hardware), horizon
        require(
            self.layout.size <= limits.GUARD_SIZE and problem.m <= limits.GUARD_ACTUATORS,
            f"A loop with {self.layout.size} states, lags and stored commands, and {problem.m} actuators,",
            f"the limits on its size are {limits.GUARD_SIZE} and {limits.GUARD_ACTUATORS}",
        )
        longest = longest_horizon(problem)
        require(
            horizon <= longest, "That the horizon is within its limit", f"for this design that is {longest} samples"
        )
        self.corners, self.R = corners(problem, hardware), radius(problem, hardware)
        if problem.r is None:
            command = Command(None, problem.r_bound or Fraction(0), hardware.r_rate)
        else:
            command = Command(tuple(signal.expr for signal in problem.r), Fraction(0), None)
        model = _model(_key(problem.Ar), _key(problem.Br), self.period)
        self.held = _held(model, _key(problem.xr0), command, horizon)
        self.cells = self.held.cells
        self.phi_range = self.cells.over(phi)

    def ranges(self, signal: Signal | None, rows: int) -> Interval:
        return Interval(np.zeros((len(self.cells), rows))) if signal is None else self.held.ranges(signal)

    @cached_property
    def output_ranges(self) -> list[Interval]:
        """C x_r for each output, on each cell."""
        return [self.ranges(self.held.signal(output.C, None, None), 1)[:, 0] for output in self.hardware.outputs]

    @cached_property
    def reference_length(self) -> Array:
        return self.held.lengths(self.held.signal(identity(self.problem.n), None, None))


def _multiple(column: list, of: list) -> bool:
    """Whether one column is a positive multiple of the other."""
    share = next((a / b for a, b in zip(column, of, strict=True) if b), 1)
    return share > 0 and all(a == share * b for a, b in zip(column, of, strict=True))


def scalable(loop: SampledLoop) -> list[bool]:
    """For each actuator, whether its column of B only changes in size from corner to corner."""
    columns = [corner.B.transpose().tolist() for corner in loop.corners]
    return [all(_multiple(each[j], columns[0][j]) for each in columns) for j in range(loop.problem.m)]


class Holding:
    """Bounds on each cell, for every admitted plant, on the holding input h and on what is built from it.

    h lies in the box that the corners' values span, plus a ball: sigma Delta xbar.
    """

    def __init__(self, loop: SampledLoop, feedforward: Gains, gains: Sequence[Gains], sigma: Fraction) -> None:
        require(len(gains) == len(loop.corners), "That each corner has a holding input")
        require(0 <= sigma <= 1, "That 0 <= sigma <= 1")
        self.loop, self.feedforward, self.gains, self.sigma = loop, feedforward, gains, sigma
        self._distinct = list({(_key(K), _key(L)): (K, L) for K, L in gains}.values())
        for j, free in enumerate(scalable(loop)):
            rows = {(_key(K)[j], _key(L)[j]) for K, L in self._distinct}
            require(free or len(rows) == 1, f"That the holding inputs of actuator {j + 1} can be mixed")
        self._signals = [loop.held.signal(None, K, L) for K, L in self._distinct]
        self._share = loop.held.signal(None, identity(loop.problem.n) * q(sigma * loop.R), None)

    def _box(self, signals: list[Signal | None]) -> Interval:
        found = [self.loop.ranges(signal, self.loop.problem.m) for signal in signals]
        return Interval(np.min([x.lo for x in found], axis=0), np.max([x.hi for x in found], axis=0))

    @cached_property
    def box(self) -> Interval:
        return self._box(self._signals)

    @cached_property
    def ball(self) -> Array:
        return self.loop.held.lengths(self._share)

    @cached_property
    @quiet
    def length(self) -> Array:
        """|h|. It is in the convex hull of the corners' values only if they are one, or share one B."""
        if len(self._signals) == 1 or all(corner.B == self.loop.corners[0].B for corner in self.loop.corners):
            return np.max([self._with_ball(K, L) for K, L in self._distinct], axis=0)
        return (self.box.norm(1) + Interval(self.ball)).hi

    @quiet
    def side(self, j: int) -> Interval:
        """The range of h for one actuator."""
        found = self.box[:, j] + Interval(-self.ball, self.ball)
        if self._share is None:
            return found
        row = rows_of_identity([j], self.loop.problem.m)
        most = np.max([self._with_ball(row * K, row * L) for K, L in self._distinct], axis=0)
        return Interval(np.maximum(found.lo, -most), np.minimum(found.hi, most))

    @quiet
    def _with_ball(self, K: fmpq_mat, L: fmpq_mat) -> Array:
        """|K xbar + L r| + sigma R |xbar|. The two need not peak together: a + b <= |(a/c, b/s)| if c^2 + s^2 = 1."""
        held, n = self.loop.held, K.ncols()
        alone = held.lengths(held.signal(None, K, L))
        bound = (Interval(alone) + Interval(self.ball)).hi
        ratio = self.ball[-1] / alone[-1] if alone[-1] else 0.0
        for tangent in np.sqrt(ratio * _RATIOS) if 1 / _UNEVEN < ratio < _UNEVEN else ():
            half = q(float(tangent / (1 + np.hypot(1, tangent))))
            c, s = (1 - half**2) / (1 + half**2), 2 * half / (1 + half**2)
            ball, rest = identity(n) * q(self.sigma * self.loop.R) / s, fmpq_mat(n, L.ncols())
            bound = np.minimum(bound, held.lengths(held.signal(None, stacked(K / c, ball), stacked(L / c, rest))))
        return bound

    @cached_property
    def offset(self) -> Array:
        """The box of omega = h - u0."""
        K0, L0 = self.feedforward
        return self._box([self.loop.held.signal(None, K - K0, L - L0) for K, L in self._distinct]).magnitude

    @cached_property
    def change(self) -> Array:
        """The box of h_(k+1) - h_k."""
        return self._box([self.loop.held.change(signal) for signal in self._signals]).magnitude

    @cached_property
    def ball_change(self) -> Array:
        return self.loop.held.lengths(self.loop.held.change(self._share))

    @cached_property
    def first(self) -> Interval:
        """The box of h_0."""
        rest = Interval(np.zeros(self.loop.problem.m))
        found = [rest if signal is None else self.loop.held.first(signal) for signal in self._signals]
        return Interval(np.min([x.lo for x in found], axis=0), np.max([x.hi for x in found], axis=0))

    @cached_property
    def unheld(self) -> Array:
        """R |x_r - sigma xbar|: what the ball asks of the input, and h does not give."""
        R = identity(self.loop.problem.n) * q(self.loop.R)
        return self.loop.held.lengths(self.loop.held.signal(R, -R * q(self.sigma), None))

    def left(self, index: int, seen_by: fmpq_mat) -> Signal | None:
        """What h leaves of the reference in one corner's e', after a change of coordinates."""
        problem, corner, (K, L) = self.loop.problem, self.loop.corners[index], self.gains[index]
        parts = (corner.A - problem.Ar, corner.B * K, corner.B * L + problem.Bc - problem.Br)
        return None if all(map(is_zero, parts)) else self.loop.held.signal(*(seen_by * M for M in parts))
