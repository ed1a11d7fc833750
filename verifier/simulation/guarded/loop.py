"""The sampled loop of a guarded design, stepped with the controller that ships, for many runs at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from verifier.control import step
from verifier.control.law import Bounds, Law, bounds, times
from verifier.design.model import Problem
from verifier.rational import floats
from verifier.signals.floats import Array
from verifier.simulation.guarded.case import Case
from verifier.simulation.guarded.motion import Motion, Stretch, disturbed, lagging_plant, sampled
from verifier.simulation.guarded.sensors import Sensor
from verifier.simulation.model import HUGE
from verifier.simulation.points import Points

_BLOCK_NUMBERS = 2_000_000
_LONGEST_BLOCK = 1000  # samples, so that a time limit is noticed within a fraction of a second


@dataclass(frozen=True, eq=False)
class Block:
    """What the runs did over a stretch. The first axis is the run; it has length 1 where all runs are alike."""

    stretch: Stretch
    bounds: Bounds  # on each sample's new command

    # At each point, in scaled units. x is NaN once the run has overflowed.
    x: Array
    x_r: Array
    lagged: Array

    # At each sample, in the user's units but for the gain.
    r: Array
    command: Array
    before: Array  # the command of the sample before
    acting: Array
    gain: Array  # only of the runs that are recorded
    changed: step.Flags
    outside: step.Flags


class Loop:
    """Several cases with one trial each, or several trials of one case. The first `recorded` runs keep their gains."""

    def __init__(
        self, problem: Problem, law: Law, cases: Sequence[Case], seed: int, trials: range, recorded: int
    ) -> None:
        self._law, self._cases, self._recorded = law, cases, recorded
        self._sensors = [Sensor(problem, case, seed, trial) for case in cases for trial in trials]
        self._plants = Motion([lagging_plant(problem, case) for case in cases], float(law.period))
        self._reference = Motion([(floats(problem.Ar), floats(problem.Br))], float(law.period))
        self.runs = len(self._sensors)
        self._memory = step.start(law, (self.runs,))
        lagged = (law.u0 / law.input_scale)[law.lagged]
        self._state = np.repeat([np.append(case.x0, lagged) for case in cases], len(trials), axis=0)

    def blocks(self, points: Points) -> Iterator[Block]:
        length = _BLOCK_NUMBERS // (self.runs * points.parts * (self._plants.size + 2))
        length = min(max(length, 1), _LONGEST_BLOCK)
        for start in range(0, points.samples, length):
            yield self._advance(Stretch(points, start, min(start + length, points.samples)))

    @np.errstate(all="ignore")
    def _advance(self, stretch: Stretch) -> Block:
        law, memory, state = self._law, self._memory, self._state
        n, clock, limits = law.state_scale.size, times(law.period, stretch.samples), bounds(law, stretch.samples)
        signals = {r: sampled(r, clock) for r in {case.r for case in self._cases}}
        r = np.broadcast_to([signals[case.r] for case in self._cases], (self.runs, clock.size, law.L0.shape[1]))
        errors = np.array([sensor.errors(clock) for sensor in self._sensors])
        within, whole = map(np.array, zip(*(disturbed(case, stretch) for case in self._cases), strict=True))

        rows = []
        for k, now in enumerate(map(Bounds._make, zip(*limits, strict=True))):
            taken = step.step(law, memory, now, state[:, :n] * law.state_scale + errors[:, k], r[:, k])
            acting = memory.commands[:, 0] if law.delay else taken.u
            v = np.concatenate([state, acting / law.input_scale, r[:, k]], axis=1)
            gain = taken.memory.K[: self._recorded].copy()
            rows.append((v, memory.x_r, taken.u, memory.commands[:, -1], acting, gain, taken.changed, taken.status))
            memory, state = taken.memory, self._plants.following(v)
            state[:, :n] += whole[:, k]
        self._memory, self._state = memory, state

        v, x_r, command, before, acting, gain, changed, status = (
            np.stack(column, axis=1) for column in zip(*rows, strict=True)
        )
        path = self._plants.path(stretch, v)
        x = path[..., :n] + within
        x[~np.logical_and.accumulate(np.vecdot(x, x) < HUGE, axis=1)] = np.nan
        state[np.isnan(x[:, -1, 0])] = np.nan
        distinct = len(self._cases) if len(signals) > 1 else 1
        x_r = self._reference.path(stretch, np.concatenate([x_r[:distinct] / law.state_scale, r[:distinct]], axis=2))
        outside = status == step.Status.OUTSIDE
        return Block(stretch, limits, x, x_r, path[..., n:], r, command, before, acting, gain, changed, outside)
