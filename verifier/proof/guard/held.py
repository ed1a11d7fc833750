"""Signals of the reference model under a held r, enclosed on every cell of samples, and between the samples too.

Each signal is linear in v_k = (x_r(kT), r_k, r_(k+1)). Up to the horizon, v_k is enclosed sample by sample. Where r
jumps at a sample, both its values are covered, so it does not matter on which side the controller's clock falls.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import fmpq_mat

from verifier.proof.guard.cells import Cells
from verifier.proof.guard.discrete import Discrete, joined, transposed
from verifier.proof.guard.lasting import Lasting, parts_of, remainder
from verifier.proof.guard.unknown import Unknown
from verifier.rational import is_zero
from verifier.rigorous.enclose import constant, enclose
from verifier.rigorous.interval import Interval, quiet
from verifier.signals.floats import Array
from verifier.signals.tree import ZERO, Expr, at

_ENTRIES = 2**21  # of one product, to bound the memory
_NEGLIGIBLE = 1e-7  # a remainder below this share of r is bounded roughly, which is quick


@dataclass(frozen=True)
class Command:
    """r itself; or where it is not known, bounds on its size and its rate."""

    signals: tuple[Expr, ...] | None
    size: Fraction
    rate: Fraction | None


@dataclass(frozen=True)
class Signal:
    """At each time in sample k, it is a point of the convex hull of forms[j] v_k, to within |bend| |R x_r'(kT)|."""

    forms: Interval
    bend: Interval | None = None


def _samples(signal: Expr, period: Fraction, count: int) -> Interval:
    """r(kT) for k < count, as a column. The first is at t = 0 exactly."""
    found = [constant(at(signal, 0))[None]]
    for start in range(1, count, 2**16):
        times = Interval(np.arange(start, min(start + 2**16, count))) * Interval.of(period)
        values = enclose(signal, {0: times}).range
        found.append(values.map(lambda end, times=times: np.broadcast_to(end, times.lo.shape)))  # type: ignore[misc]
    return joined(found)[:, None]


class Held:
    @quiet
    def __init__(self, model: Discrete, start: fmpq_mat, command: Command, horizon: int) -> None:
        self.model, self.cells, self.command = model, Cells(model.period, horizon), command
        self.n, self.k = model.B.nrows(), model.B.ncols()
        known = list(command.signals or [ZERO] * self.k)
        self.at_rest = is_zero(start) and not command.size and all(signal == ZERO for signal in known)
        r = joined([_samples(signal, model.period, horizon + 1) for signal in known], 1)
        x, errors = model.run(Interval.of_matrix(start), (r[:-1] @ transposed(model.Gamma))[..., None])
        self.points = np.hstack([x[:-1, :, 0], r.mid[:-1], r.mid[1:]])
        self._starts = self.cells.first[: self.cells.head].astype(int)
        off = (r - Interval(r.mid)).magnitude
        drift = Interval(self._most(errors[:-1])[:, None]) * model.flow.R_inverse.norm(1)
        self._slack = Interval(np.hstack([drift.hi, self._most(off[:-1]), self._most(off[1:])]))
        self._size = Interval(self._most(np.abs(self.points)))

        parts = parts_of(known)
        self._lasting = Lasting(model, parts, horizon, Interval(x[-1]), errors[-1])
        if command.signals is None:
            size, rate = (
                Interval.of(command.size).hi,
                math.inf if command.rate is None else Interval.of(command.rate).hi,
            )
        else:
            size, rate = remainder(known, parts, float(Interval.of(horizon * model.period).lo))
        change = float((Interval(rate) * Interval.of(model.period)).hi) if rate < math.inf else math.inf
        self._unknown = Unknown(model, float(size), change, size <= _NEGLIGIBLE * np.abs(r.mid).max())

    def _most(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self._starts)

    def _of_sample(self, M: Interval) -> Interval:
        """A matrix on (x_r(kT), r_k), as one on v_k."""
        return joined([M, Interval(np.zeros((*M.lo.shape[:-1], self.k)))], -1)

    @quiet
    def signal(self, now: fmpq_mat | None, mean: fmpq_mat | None, r: fmpq_mat | None) -> Signal | None:
        """now x_r(t) + mean xbar_k + r r_k, where None is 0. The answer is None if that is 0 at all times."""
        now, mean, r = (None if M is None or is_zero(M) else Interval.of_matrix(M) for M in (now, mean, r))
        sides = (self.model.hull, self.model.mean[None], Interval(np.eye(self.k, self.n + self.k, self.n))[None])
        found = [M @ side for M, side in zip((now, mean, r), sides, strict=True) if M is not None]
        if self.at_rest or not found:
            return None
        return Signal(self._of_sample(sum(found[1:], found[0])), None if now is None else now @ self.model.bend)

    @quiet
    def change(self, signal: Signal | None) -> Signal | None:
        """From sample k to sample k + 1, of a signal that is constant over each."""
        if signal is None:
            return None
        after = joined(
            [self._of_sample(self.model.step), Interval(np.eye(self.k, self.n + 2 * self.k, self.n + self.k))]
        )
        return Signal(signal.forms[..., : -self.k] @ after - signal.forms)

    @quiet
    def first(self, signal: Signal) -> Interval:
        """Each row in sample 0, of a signal that is constant over it."""
        M = signal.forms[0]
        known = Interval(self.points[0]) + Interval(-self._slack.hi[0], self._slack.hi[0])
        free = (M[:, self.n : -self.k].norm(1) * Interval.of(self.command.size)).hi
        return (M @ known[:, None])[:, 0] + Interval(-free, free)

    @quiet
    def ranges(self, signal: Signal) -> Interval:
        """Each row's range on each cell."""
        M = signal.forms
        ends = self._head(M, lambda values: np.concatenate([-values.min(1), values.max(1)], axis=1))
        rows = M.map(lambda end: end.reshape(-1, 1, end.shape[-1]))
        centre = (rows @ self._lasting.centre).map(lambda end: end.reshape(M.lo.shape[:2]))
        spread, unknown = (
            x.reshape(M.lo.shape[:2]).max(0) for x in (self._lasting.spread(rows).hi, self._unknown.reach(rows))
        )
        below, above = np.split(ends, 2, axis=1)
        found = self._joined(Interval(-below, above), Interval(centre.lo.min(0), centre.hi.max(0)))
        radius = self._radius(self._error(M), Interval(spread), unknown, signal.bend and signal.bend.norm(1))
        return found + Interval(-radius, radius)

    @quiet
    def lengths(self, signal: Signal | None) -> Array:
        """A bound on the Euclidean norm, on each cell."""
        if signal is None:
            return np.zeros(len(self.cells))
        M = signal.forms
        squares = self._head(M, lambda values: np.einsum("kjr,kjr->kj", values, values).max(1, keepdims=True))
        # A float sum of r squares is off by less than (r + 1) 2^-52 of itself, and by what underflows.
        head = (Interval(squares) * Interval(1 + (M.lo.shape[1] + 1) * 2.0**-52) + Interval(2.0**-1000)).sqrt()
        late = (M @ self._lasting.centre).norm((1, 2)) + self._lasting.spread(M)
        error, unknown = self._error(M).norm(1)[:, None], self._unknown.reach(M).max()
        radius = self._radius(error, Interval([0]), unknown, signal.bend and signal.bend.norm((0, 1)))
        return (self._joined(head, Interval([late.hi.max()])) + Interval(radius)).hi[:, 0]

    def _head(self, M: Interval, measure: Callable[[Array], Array]) -> Array:
        """On each cell up to the horizon, the most of a measure of the float products [sample, form, row]."""
        flat, count = M.mid.reshape(-1, M.lo.shape[-1]).T, 1 + _ENTRIES // M.lo[..., 0].size
        chunks = (self.points[start : start + count] @ flat for start in range(0, len(self.points), count))
        # A product that overflows on the way may still be small, or of the other sign.
        chunks = (np.where(np.isfinite(chunk), chunk, np.nan) for chunk in chunks)
        return self._most(np.concatenate([measure(chunk.reshape(-1, *M.lo.shape[:2])) for chunk in chunks]))

    def _error(self, M: Interval) -> Interval:
        """How far each row of those products can be from the truth, on each cell up to the horizon."""
        rounding = Interval(np.abs(M.mid)) * Interval((M.lo.shape[-1] + 4) * 2.0**-51)
        loose = (abs(M - Interval(M.mid)) + rounding).hi.max(0)
        return self._size @ Interval(loose.T) + self._slack @ Interval(M.magnitude.max(0).T)

    def _joined(self, head: Interval, late: Interval) -> Interval:
        return joined([head, late.map(lambda end: np.tile(end, (len(self.cells) - self.cells.head, 1)))])

    def _radius(self, error: Interval, spread: Interval, unknown: Array, bend: Interval | None) -> Array:
        """What is left of a known r acts from the horizon on; an r that is not known, from the start."""
        free = Interval(unknown)
        total = self._joined(error + free if self.command.signals is None else error, spread + free)
        return (total if bend is None else total + Interval(self._speed[:, None]) * bend).hi

    @cached_property
    def _speed(self) -> Array:
        """A bound on |R x_r'(kT)|, which does not grow within a sample."""
        flow = self.model.flow
        return self.lengths(Signal(self._of_sample(joined([flow.RA, flow.RB], 1))[None]))
