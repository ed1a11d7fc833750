"""Each limit of a design, and how much of it the reference leaves for the error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from flint import fmpq_mat

from verifier.proof.guard.layout import rows_of_identity
from verifier.proof.guard.loop import Holding
from verifier.proof.guard.sources import Slab
from verifier.rational import identity
from verifier.rigorous.interval import Interval, quiet
from verifier.signals.floats import Array
from verifier.signals.tree import Expr, const


@dataclass(frozen=True, eq=False)
class Room:
    """used + phi |C v| must stay within the limit, where v is a command less h, or the state less x_r.

    For a low limit, both `limit` and `used` have their signs turned.
    """

    place: Literal["actuators", "outputs", "constraints"]
    name: str  # of the actuator or the output; empty for a constraint on a norm
    key: Literal["low", "high", "rate", "error", "state", "input"]
    C: fmpq_mat
    limit: Expr
    used: Array | None = None  # on each cell; None for 0

    @property
    def on_commands(self) -> bool:
        return self.place == "actuators" or self.key == "input"

    def limits(self, slab: Slab) -> Array:
        """The least limit on each cell. A command meets the limits of the sample in which it acts."""
        return slab.loop.cells.over(self.limit, slab.loop.hardware.delay if self.on_commands else 0).lo[slab.cells]

    @quiet
    def left(self, slab: Slab) -> float:
        """A lower bound on (limit - used) / phi. It is negative, or NaN, unless the reference is shown to fit."""
        if self.used is None:
            return -slab.most(-self.limit / slab.loop.phi)
        spare = (Interval(self.limits(slab)) - Interval(self.used[slab.cells])).lo
        if not (spare >= 0).all():
            return -np.inf
        return float((Interval(spare) / Interval(slab.loop.phi_range.hi[slab.cells])).lo.min())


@quiet
def rooms(holding: Holding) -> list[Room]:
    return [*_of_commands(holding), *_of_states(holding)]


def _of_commands(holding: Holding) -> Iterator[Room]:
    loop = holding.loop
    problem = loop.problem
    if problem.input is not None:
        yield Room("constraints", "", "input", identity(problem.m), problem.input.expr, holding.length)
    for j, (actuator, scale) in enumerate(zip(loop.hardware.actuators, problem.input_scale, strict=True)):
        row = rows_of_identity([j], problem.m)
        h = holding.side(j)
        if actuator.low is not None:
            yield Room("actuators", actuator.name, "low", row, -actuator.low.expr / scale, -h.lo)
        if actuator.high is not None:
            yield Room("actuators", actuator.name, "high", row, actuator.high.expr / scale, h.hi)
        if actuator.rate is not None:
            yield Room("actuators", actuator.name, "rate", row, const(actuator.rate * loop.period / scale))


def _of_states(holding: Holding) -> Iterator[Room]:
    loop = holding.loop
    problem = loop.problem
    if problem.error is not None:
        yield Room("constraints", "", "error", identity(problem.n), problem.error.expr)
    if problem.state is not None:
        yield Room("constraints", "", "state", identity(problem.n), problem.state.expr, loop.reference_length)
    for output, y in zip(loop.hardware.outputs, loop.output_ranges, strict=True):
        if output.low is not None:
            yield Room("outputs", output.name, "low", output.C, -output.low.expr, -y.lo)
        if output.high is not None:
            yield Room("outputs", output.name, "high", output.C, output.high.expr, y.hi)
        if output.error is not None:
            yield Room("outputs", output.name, "error", output.C, output.error.expr)
