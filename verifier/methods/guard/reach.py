"""How far a proof lets each actuator and output go. These figures describe a certificate; they do not make one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq_mat

from verifier.proof.checker import Proved
from verifier.proof.guard import theorem
from verifier.proof.guard.data import GuardProof
from verifier.proof.guard.layout import rows_of_identity
from verifier.rational import fraction, rounded
from verifier.rigorous.interval import Interval, quiet
from verifier.signals.floats import Array
from verifier.signals.tree import Expr

_DIGITS = 6


@dataclass(frozen=True, eq=False)
class Band:
    """From each time in `t` to the next, or for ever after the last, a signal stays in [low, high]. In user units."""

    name: str
    kind: str  # "actuator", "output" or "state"
    t: Array
    low: Array
    high: Array
    error: Array | None  # how far an output or a state may be from the reference model's


class Reach:
    def __init__(self, proved: Proved) -> None:
        data = proved.certificate.proof
        assert isinstance(data, GuardProof)
        self.problem, self._guard = proved.problem, theorem.controller(proved.problem)
        self._holding = theorem.holding_of(proved.problem, data)
        self.loop = self._holding.loop
        self._slabs = [
            (slab.cells, [Y for _, piece in theorem.tube_of(self.loop, self._guard, given) for Y in piece])
            for slab, given in theorem.slabs(self._holding, data)
        ]
        self._t = self.loop.cells.first * float(self.loop.period)

    @quiet
    def _error(self, C: fmpq_mat) -> Array:
        """A bound on |C e| in each cell, for one row C."""
        seen, widths = C * self.loop.layout.Top.transpose(), np.zeros(len(self._t))
        for cells, tube in self._slabs:
            widths[cells] = np.maximum(widths[cells], self._width(seen, tube)[cells])
        return widths

    def _width(self, row: fmpq_mat, shapes: list[fmpq_mat]) -> Array:
        """How far the row can go in phi Ell(Y), for any of these Y. A thin Y would cancel in floating point."""
        square = max(fraction((row * Y * row.transpose())[0, 0]) for Y in shapes)
        width: Array = (Interval.of(square).sqrt() * self.loop.phi_range).hi
        return width

    @quiet
    def _of_state(self, name: str, kind: str, C: fmpq_mat) -> Band:
        error, y = self._error(C), self.loop.ranges(self.loop.held.signal(C, None, None), 1)[:, 0]
        y = y + Interval(-error, error)
        return Band(name, kind, self._t, y.lo, y.hi, error)

    @quiet
    def _of_actuator(self, j: int) -> Band:
        """Each command is in the guard's set and within the limits.

        The initial input acts until the first does, and a lagged actuator starts from it.
        """
        loop, actuator, scale = self.loop, self.loop.hardware.actuators[j], self.problem.input_scale[j]
        width = self._width(rows_of_identity([j], loop.layout.m) * loop.layout.G.transpose(), [self._guard.X0])
        u = (self._holding.side(j) + Interval(-width, width)) * Interval.of(scale)
        low, high, delay = u.lo, u.hi, loop.hardware.delay
        if self.problem.input is not None:
            ball = _range(loop, self.problem.input.expr * scale, delay).hi
            low, high = np.maximum(low, -ball), np.minimum(high, ball)
        if actuator.low is not None:
            low = np.maximum(low, _range(loop, actuator.low.expr, delay).lo)
        if actuator.high is not None:
            high = np.minimum(high, _range(loop, actuator.high.expr, delay).hi)
        if not delay and not actuator.lag:
            return Band(actuator.name, "actuator", self._t, low, high, None)
        first = float(fraction(loop.hardware.u0[j, 0]) * scale)
        t = np.r_[0, self._t + delay * float(loop.period)]
        return Band(actuator.name, "actuator", t, np.r_[first, low], np.r_[first, high], None)

    @cached_property
    def bands(self) -> list[Band]:
        """Each actuator, each output, and then each state that is not an output."""
        problem, outputs = self.problem, self.loop.hardware.outputs
        found = [self._of_actuator(j) for j in range(problem.m)]
        found += [self._of_state(output.name, "output", output.C) for output in outputs]
        for i, name in enumerate(problem.state_names):
            if name not in (output.name for output in outputs):
                C = rows_of_identity([i], problem.n) * problem.state_scale[i].numerator
                found.append(self._of_state(name, "state", C / problem.state_scale[i].denominator))
        return found

    def entries(self, kinds: tuple[str, ...]) -> tuple[dict[str, Any], ...]:
        """Each limit at its tightest, beside the range that is proved."""
        hardware = self.loop.hardware
        limited: list[Any] = [*hardware.actuators, *hardware.outputs, *[None] * self.problem.n]
        return tuple(
            self._entry(band, each) for band, each in zip(self.bands, limited, strict=False) if band.kind in kinds
        )

    def _entry(self, band: Band, stated: Any) -> dict[str, Any]:
        entry: dict[str, Any] = {"name": band.name, "kind": band.kind, "low": None, "high": None}
        reaches = [_outwards(band.low.min(), "down"), _outwards(band.high.max(), "up")]
        if stated is not None and stated.low is not None:
            limit = _range(self.loop, stated.low.expr)
            entry["low"], reaches[0] = float(limit.hi.max()), max(reaches[0], float(limit.lo.min()))
        if stated is not None and stated.high is not None:
            limit = _range(self.loop, stated.high.expr)
            entry["high"], reaches[1] = float(limit.lo.min()), min(reaches[1], float(limit.hi.max()))
        entry["reaches"] = reaches
        if band.error is None:
            return entry | {"rate": stated.rate and float(stated.rate)}
        bound = None if stated is None or stated.error is None else float(_range(self.loop, stated.error.expr).lo.min())
        return entry | {"error": bound, "error_reaches": _outwards(band.error.max(), "up")}


def _range(loop: Any, limit: Expr, later: int = 0) -> Interval:
    """A constant is shown as the user wrote it, not as the interval about it."""
    if limit.rational is not None:
        return Interval(np.full(len(loop.cells), float(limit.rational)))
    found: Interval = loop.cells.over(limit, later)
    return found


def _outwards(number: float, direction: Any) -> float:
    return rounded(float(number), _DIGITS, direction) if np.isfinite(number) else float(number)


def limits(proved: Proved) -> tuple[dict[str, Any], ...]:
    """Each actuator and output. Where no output is limited, each state."""
    reach = Reach(proved)
    outputs = reach.loop.hardware.outputs
    limited = any(output.low or output.high or output.error for output in outputs)
    return reach.entries(("actuator", "output") if limited else ("actuator", "output", "state"))
