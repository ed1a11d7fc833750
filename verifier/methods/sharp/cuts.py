"""What the sharp condition's program is told of an attempt, and what it answers."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from itertools import groupby
from typing import NamedTuple

import numpy as np

from verifier.methods.sharp.attempt import SharpAttempt
from verifier.search.outcome import Score
from verifier.signals.floats import Array, Index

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


def cuts_at(attempt: SharpAttempt, places: Iterable[Place]) -> list[Cut]:
    cuts = []
    for corner, group in groupby(sorted(places), lambda place: place.corner):
        cuts += _cuts(attempt, corner, np.array([place.time for place in group]))
    return cuts


def _cuts(attempt: SharpAttempt, corner: int, times: Index) -> list[Cut]:
    if attempt.supply is None:
        return [Cut(corner, time, 0, 0, 1) for time in times.tolist()]
    search = attempt.searches[corner]
    natural = float(np.linalg.norm(search.K, 2)) + float(attempt.loop.R)  # the size of a usual c
    natural += attempt.rate / float(np.linalg.norm(search.B, 2))
    c = np.clip(search.solve(attempt.point(times)).c, -10 * natural, 3 * natural)
    step = 1e-3 * (np.abs(c) + natural)
    here, there = (attempt.need_for(corner, x, times) / attempt.supply[times] for x in (c, c + step))
    least_slope = np.maximum(0.1 * attempt.ratios(attempt.phi)[times], 1e-12)  # with none, c would be left free
    slope = np.fmax((there - here) / step, least_slope)
    return [Cut(corner, *numbers) for numbers in zip(*(x.tolist() for x in (times, c, here, slope)), strict=True)]
