"""Each limit of a guarded design, and how near to it the runs come. All is in the user's units, but for the norms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from verifier.control.law import LARGEST, Law, times
from verifier.design.model import Envelope, Problem
from verifier.rational import floats
from verifier.signals.floats import Array
from verifier.simulation.guarded.case import hardware_of
from verifier.simulation.guarded.loop import Block
from verifier.simulation.guarded.motion import sampled
from verifier.simulation.model import NEARNESS

Kind = Literal["actuator", "rate", "output", "error", "constraint"]


@dataclass(frozen=True)
class Limit:
    """A limit, at its tightest over the run, beside what the run did. A side that has no limit is None."""

    name: str  # of the actuator or the output; for a constraint on a norm, its key
    kind: Kind
    low: float | None
    high: float | None
    reaches: tuple[float, float]
    broken_at: float | None

    @property
    def subject(self) -> str:
        return {
            "rate": f"the rate of {self.name}",
            "error": f"the error of {self.name}",
            "constraint": f"the norm of the {self.name}",
        }.get(self.kind, self.name)


class Reading(NamedTuple):
    """One limited quantity over a block."""

    name: str
    kind: Kind
    values: Array  # by run and time
    low: Array  # by time, and infinite where there is no limit; as is high
    high: Array
    unit: float  # by which an excess is measured where the limit itself is 0
    times: Array
    smooth: bool  # whether it moves continuously from one time to the next

    def excess(self) -> Array:
        """How far it is past its limits, as a share of their size. It is negative within them."""
        low, high = self.low, self.high
        size = np.minimum(np.abs(low), np.abs(high))
        size = np.where(np.isfinite(high - low), (high - low) / 2, size)
        return np.maximum(self.values - high, low - self.values) / np.where(
            (size > 0) & (size < math.inf), size, self.unit
        )


def readings(problem: Problem, law: Law, block: Block) -> list[Reading]:
    return [*_of_commands(problem, law, block), *_of_states(problem, block)]


def _of_commands(problem: Problem, law: Law, block: Block) -> Iterator[Reading]:
    acts = times(law.period, block.stretch.samples + law.delay)
    none = np.full(acts.size, math.inf)
    low, high = (np.where(np.abs(side) < LARGEST, side, side * math.inf) for side in block.bounds[:2])
    for j, actuator in enumerate(hardware_of(problem).actuators):
        u, unit = block.command[..., j], float(law.input_scale[j])
        yield Reading(actuator.name, "actuator", u, low[:, j], high[:, j], unit, acts, False)
        if actuator.rate is not None:
            rate, speed = np.full(acts.size, float(actuator.rate)), (u - block.before[..., j]) / float(law.period)
            yield Reading(actuator.name, "rate", speed, -rate, rate, unit, acts, False)
    if problem.input is not None:
        size = np.linalg.norm(block.command / law.input_scale, axis=2)
        yield Reading("input", "constraint", size, -none, block.bounds.radius, 1.0, acts, False)


def _of_states(problem: Problem, block: Block) -> Iterator[Reading]:
    clock, e = block.stretch.times, block.x - block.x_r
    none = np.full(clock.size, math.inf)

    def side(envelope: Envelope | None, unlimited: Array) -> Array:
        return unlimited if envelope is None else sampled([envelope.expr], clock)[:, 0]

    for output in hardware_of(problem).outputs:
        C = floats(output.C)[0]
        unit = float(np.linalg.norm(C)) or 1.0
        low, high = side(output.low, -none), side(output.high, none)
        yield Reading(output.name, "output", block.x @ C, low, high, unit, clock, True)
        if output.error is not None:
            most = side(output.error, none)
            yield Reading(output.name, "error", e @ C, -most, most, unit, clock, True)
    for name, envelope, vector in (("error", problem.error, e), ("state", problem.state, block.x)):
        if envelope is not None:
            size = np.sqrt(np.vecdot(vector, vector))
            yield Reading(name, "constraint", size, -none, side(envelope, none), 1.0, clock, True)


class Watch:
    """The record of one limit, with an entry for each run."""

    def __init__(self, first: Reading, runs: int) -> None:
        self.name, self.kind, self.smooth = first.name, first.kind, first.smooth
        self.low, self.high = -math.inf, math.inf
        self.least, self.broken_at = np.full(runs, math.inf), np.full(runs, math.inf)
        self.most, self.excess = np.full(runs, -math.inf), np.full(runs, -math.inf)

    def add(self, reading: Reading) -> None:
        self.low, self.high = max(self.low, reading.low.max()), min(self.high, reading.high.min())
        self.least = np.fmin(self.least, np.fmin.reduce(reading.values, axis=1))
        self.most = np.fmax(self.most, np.fmax.reduce(reading.values, axis=1))
        excess = reading.excess()
        self.excess = np.fmax(self.excess, np.fmax.reduce(excess, axis=1))
        for run in np.flatnonzero((self.excess > NEARNESS) & (self.broken_at == math.inf)):
            point = int(np.argmax(excess[run] > NEARNESS))
            around = slice(point - 1 if point and reading.smooth else point, point + 1)
            self.broken_at[run] = np.interp(0.0, excess[run, around], reading.times[around])

    def limit(self, runs: slice) -> Limit:
        reaches = float(self.least[runs].min()), float(self.most[runs].max())
        return Limit(
            self.name, self.kind, finite(self.low), finite(self.high), reaches, finite(self.broken_at[runs].min())
        )


def finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None
