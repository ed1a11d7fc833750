"""How the plants and the reference model move over a stretch of samples, exactly and in scaled units.

Over a sample, a plant's path is a linear map of v = (x, the lagged actuators, the acting command, r) at its start,
plus the response to d. So the loop steps from sample to sample, and the points between are filled in afterwards.
"""

from collections.abc import Sequence

import numpy as np

from verifier.control.plants import with_lag
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.rational import floats
from verifier.signals.floats import Array, sample
from verifier.signals.tree import Expr
from verifier.simulation.guarded.case import Case, hardware_of
from verifier.simulation.linear import exponential, forced, groups
from verifier.simulation.points import BETWEEN, COUNTED, Points


class Stretch:
    """The points from one sample to another, both included. The last point counts as the end of the last sample."""

    def __init__(self, points: Points, start: int, stop: int) -> None:
        self.times, kinds = points.between(start, stop)
        self.samples, self.final = np.arange(start, stop), stop == points.samples
        self.starts = np.flatnonzero(kinds[:-1] != BETWEEN)  # the point at which each sample begins
        self.counted = kinds[self.starts] == COUNTED
        self.owner = np.searchsorted(self.starts, np.arange(self.times.size), side="right") - 1
        self.steps, self.lengths = points.steps(self.times)
        since = self.times - self.times[self.starts][self.owner]
        regular = np.round(since / points.step) * points.step
        since = np.where(np.abs(since - regular) <= 4 * np.spacing(self.times[-1]), regular, since)
        self.offsets, labels = np.unique(since, return_inverse=True)
        self.at_offset = groups(labels, self.offsets.size)


def sampled(signals: Sequence[Expr], times: Array) -> Array:
    """A row for each time."""
    values = np.stack([sample(signal, times) for signal in signals], axis=1)
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise VerifierError(f"simulation: a signal or envelope cannot be evaluated at t = {times[~finite][0]:g}.")
    return values


class Motion:
    """Of s' = A s + B w with w held, for each of several pairs (A, B). v is (s, w)."""

    def __init__(self, pairs: Sequence[tuple[Array, Array]], period: float) -> None:
        self.size, inputs = pairs[0][1].shape
        self._generators = np.array([np.pad(np.hstack(pair), ((0, inputs), (0, 0))) for pair in pairs])
        self._known: dict[float, Array] = {}
        self._whole = self._flow(period)

    def _flow(self, time: float) -> Array:
        if time not in self._known:
            self._known = {} if len(self._known) > 1000 else self._known
            self._known[time] = exponential(time * self._generators)[:, : self.size].swapaxes(1, 2).copy()
        return self._known[time]

    def following(self, v: Array) -> Array:
        """s at the next sample, with a row for each run."""
        return v @ self._whole[0] if len(self._whole) == 1 else (v[:, None] @ self._whole)[:, 0]

    def path(self, stretch: Stretch, v: Array) -> Array:
        """s by run and point, from v by run and sample."""
        s = np.empty((len(v), stretch.times.size, self.size))
        for offset, points in zip(stretch.offsets.tolist(), stretch.at_offset, strict=True):
            s[:, points] = v[:, stretch.owner[points]] @ self._flow(offset)
        return s


def lagging_plant(problem: Problem, case: Case) -> tuple[Array, Array]:
    """From the acting command and r, to x and the lagged actuators."""
    A, B = with_lag(case.A, case.B, hardware_of(problem))
    return A, np.hstack([B, np.pad(floats(problem.Bc), ((0, len(A) - problem.n), (0, 0)))])


def disturbed(case: Case, stretch: Stretch) -> tuple[Array, Array]:
    """What d has added to x since the sample began: at each point, and at the end of each sample."""
    after = forced(case.A, case.E, case.d, stretch.times[:-1], stretch.steps, stretch.lengths[:-1])
    if case.d:
        flows = exponential(stretch.steps[:, None, None] * case.A)
        rank = np.arange(len(after)) - stretch.starts[stretch.owner[:-1]]
        for steps in groups(rank, int(rank.max()) + 1)[1:]:
            after[steps] += np.vecdot(flows[stretch.lengths[steps]], after[steps - 1, None])
    if not np.isfinite(after).all():
        where = stretch.times[np.argmin(np.isfinite(after).all(axis=1))]
        raise VerifierError(f"simulation: the response to disturbance.d cannot be evaluated at t = {where:g}.")
    within = np.insert(after, 0, 0.0, axis=0)
    within[stretch.starts] = 0
    return within, after[np.append(stretch.starts[1:], len(after)) - 1]
