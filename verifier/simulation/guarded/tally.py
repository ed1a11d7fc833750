"""What a batch of runs did: the limits, the guard's share, and the first of each kind of failure."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from verifier.control.law import Law
from verifier.control.step import Flags
from verifier.design.model import Problem
from verifier.rational import floats
from verifier.signals.floats import Array
from verifier.simulation.guarded.case import Case
from verifier.simulation.guarded.escape import Escape
from verifier.simulation.guarded.loop import Block, Loop
from verifier.simulation.guarded.motion import lagging_plant
from verifier.simulation.guarded.record import Record
from verifier.simulation.guarded.watch import Watch, readings
from verifier.simulation.horizon import hardware_signals
from verifier.simulation.model import envelopes
from verifier.simulation.points import Points


def points_for(
    problem: Problem, law: Law, cases: Sequence[Case], end: float, window: tuple[float, float] | None = None
) -> Points:
    """The points include the edges of each limit, and of the first case's disturbance."""
    matrices = [floats(problem.Ar), *(lagging_plant(problem, case)[0] for case in cases)]
    points = Points(law.period, end, window or (0.0, end), matrices, "sampling.period")
    limits = [limit for limit in (problem.error, problem.state, *hardware_signals(problem)) if limit is not None]
    narrow = any(d.variables for d in cases[0].d) or any(limit.kind == "expression" for limit in limits)
    points.follow([*envelopes(problem), *(limit.expr for limit in limits), *cases[0].d], narrow)
    return points


class Tally:
    """Each array has an entry for each run. A time is infinite for what has not happened."""

    def __init__(
        self,
        problem: Problem,
        law: Law,
        cases: Sequence[Case],
        *,
        seed: int = 0,
        trials: range = range(1),
        recorded: int = 0,
    ) -> None:
        self._problem, self._law = problem, law
        self._loop = Loop(problem, law, cases, seed, trials, recorded)
        self._escapes = [Escape(problem, case) for case in cases]
        runs = self._loop.runs
        self.records = [Record(problem, law, run) for run in range(recorded)]
        self.watches: list[Watch] = []
        self.samples, self.time = 0, 0.0  # how far the runs have come
        self.changed = np.zeros(runs, dtype=int)  # samples, as is the next
        self.inside = np.zeros(runs, dtype=int)  # within the window, and with the measurement in the certified set
        self.outside_at, self.runaway_at, self.overflow_at = (np.full(runs, math.inf) for _ in range(3))
        self.travel = np.zeros((runs, problem.m))  # the sum of each command's changes

    def advance(self, points: Points) -> Iterator["Tally"]:
        """Run on, and pause after each block. It ends early once every run has overflowed."""
        for block in self._loop.blocks(points):
            self._add(block)
            yield self
            if np.isfinite(self.overflow_at).all():
                return

    @property
    def broken_at(self) -> Array:
        return np.min([watch.broken_at for watch in self.watches], axis=0)

    @np.errstate(all="ignore")
    def _add(self, block: Block) -> None:
        stretch, taken = block.stretch, readings(self._problem, self._law, block)
        self.watches = self.watches or [Watch(reading, self._loop.runs) for reading in taken]
        for watch, reading in zip(self.watches, taken, strict=True):
            watch.add(reading)
        for run, record in enumerate(self.records):
            own = (each._replace(values=each.values[run]) for each in taken if each.smooth)
            record.add(block, [reading.excess() for reading in own])

        self.samples, self.time = self.samples + stretch.samples.size, float(stretch.times[-1])
        self.changed += block.changed.sum(axis=1)
        self.inside += (~block.outside & stretch.counted).sum(axis=1)
        self.travel += np.abs(block.command - block.before).sum(axis=1)
        self.outside_at = np.minimum(self.outside_at, _first(block.outside, stretch.times[stretch.starts]))
        self.overflow_at = np.minimum(self.overflow_at, _first(np.isnan(block.x[..., 0]), stretch.times))
        ends = np.append(stretch.starts, -1)
        states = np.split(block.x[:, ends], len(self._escapes))
        gone = np.concatenate([escape.passed(x) for escape, x in zip(self._escapes, states, strict=True)])
        self.runaway_at = np.minimum(self.runaway_at, _first(gone, stretch.times[ends]))


def _first(happened: Flags, times: Array) -> Array:
    return np.where(happened.any(axis=1), times[happened.argmax(axis=1)], math.inf)
