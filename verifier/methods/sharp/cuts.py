"""What the sharp condition's program is told of an attempt, and what it answers."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from verifier.methods.sharp.attempt import SharpAttempt
from verifier.search.outcome import Score
from verifier.signals.floats import Array

_ALL_CORNERS = 16  # corners times states: up to here it is quicker to pose them all than to find them round by round


class Place(NamedTuple):
    corner: int
    time: int  # in the grid


class Aim(Enum):
    LEAST_PUSH = auto()  # of a saturated input on the barrier
    SHORTFALL = auto()  # where the barrier needs no push: how far the input may fall short of holding the reference
    MORE_GAIN = auto()  # where the matching gain cannot hold a disturbance: any feedback that the ball has room for


@dataclass(frozen=True)
class Cut:
    """One corner at one time, where the input needed is about `ratio + slope (c - this c)` times the bound."""

    corner: int
    time: int
    c: float
    ratio: float
    slope: float

    @property
    def needs_no_push(self) -> bool:
        return self.c * self.slope < 1e-3 * abs(self.ratio)


@dataclass(frozen=True)
class Solution:
    score: Score  # MET with the ratio that it predicts, or BLOCKED with the least violation
    X: Array | None = None


def first_places(attempt: SharpAttempt) -> set[Place]:
    """Where the input is tightest, and where each axis that matters is at its worst."""
    times = {attempt.tightest}
    for axis, values in attempt.track.items():
        if np.ptp(values) * attempt.weights[axis] > 1e-3 * attempt.rate:
            times.add(int(values.argmax()))
            if axis == "rho":
                times.add(int(values.argmin()))
    corners = set(range(len(attempt.searches)))
    if len(corners) * attempt.problem.n > _ALL_CORNERS:
        corners = {attempt.rate_corner, *map(attempt.binding, times)}
    return {Place(corner, time) for corner in corners for time in times}


def worst_place(attempt: SharpAttempt) -> Place:
    if attempt.keeps_up:
        return Place(attempt.binding(attempt.tightest), attempt.tightest)
    return Place(attempt.rate_corner, int(np.searchsorted(attempt.grid.t, attempt.obstacles[-1].time or 0)))


def cut_at(attempt: SharpAttempt, place: Place) -> Cut:
    corner, time = place
    if attempt.supply is None:
        return Cut(corner, time, 0, 0, 1)
    search = attempt.searches[corner]
    natural = float(np.linalg.norm(search.K, 2)) + float(attempt.loop.R)  # the size of a usual c
    natural += attempt.rate / float(np.linalg.norm(search.B, 2))
    c = float(np.clip(search.solve(attempt.point(np.array([time]))).c[0], -10 * natural, 3 * natural))
    step = 1e-3 * (abs(c) + natural)
    here, there = (
        float(attempt.need_for(corner, x, slice(time, time + 1))[0] / attempt.supply[time]) for x in (c, c + step)
    )
    least_slope = 0.1 * float(attempt.ratios(attempt.phi)[time])  # with none, the program would leave c free
    return Cut(corner, time, c, here, max((there - here) / step, least_slope, 1e-12))
