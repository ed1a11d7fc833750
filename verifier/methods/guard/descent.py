"""The outer search. Each round solves one program about the best point so far, then moves the rates by its duals."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from verifier.deadline import Deadline
from verifier.methods.guard.corners import completed, first_corners
from verifier.methods.guard.goals import Goal
from verifier.methods.guard.inequalities import Inequalities, Terms
from verifier.methods.guard.point import Point
from verifier.methods.guard.setting import Setting
from verifier.signals.floats import Array

_TIDY = 1e-5  # the weight of the sets' size, so that what the goal does not care about stays bounded
_STRIDE = np.log([3.0, 10.0, 10.0])  # the most that each rate moves in a round; too fast a flow is infeasible
_RETREAT = 8.0  # by which the rates are slowed when the first program has no solution
_RETREATS = 3


@dataclass(frozen=True)
class Effort:
    rounds: int
    tolerance: float  # a round that gains less than this, and promises less, is the last


@dataclass(frozen=True, eq=False)
class Step:
    point: Point
    cost: float
    rates: Array  # that the duals propose
    promise: float  # what they would gain, if the point did not move


class Descent:
    """It keeps the corners that were found to bind from one goal to the next."""

    def __init__(self, setting: Setting, terms: Terms, deadline: Deadline) -> None:
        self.setting, self.terms, self.deadline = setting, terms, deadline
        self._corners = first_corners(setting)

    def step(self, near: Point, goal: Goal, terms: Terms | None = None) -> Step | None:
        while not self.deadline.passed:
            q = Inequalities(self.setting, near, terms or self.terms, sorted(self._corners))
            if not q.program.minimise(goal.pose(q) + q.size() * _TIDY, self.deadline):
                if os.environ.get("DBG"): print("   fail", type(goal).__name__, near.rates[0])
                break
            point, violated = completed(self.setting, q.point())
            if os.environ.get("DBG"): print("  ", type(goal).__name__, round(goal.cost(self.setting, point), 4), near.rates[0], round(q.better_rates()[1], 4), violated or "")
            if not violated:
                return Step(point, goal.cost(self.setting, point), *q.better_rates())
            self._corners |= violated
        return None

    def descend(
        self, near: Point, goal: Goal, effort: Effort, enough: Callable[[Point], bool] = lambda point: False
    ) -> Point | None:
        """The best point found. Where the setting is blind, it only nearly holds until it is `settled`."""
        best = self._first(near, goal)
        if best is None:
            return None
        stride = 1.0
        for _ in range(effort.rounds - 1):
            if enough(best.point) or self.deadline.passed:
                break
            move = stride * np.clip(np.log(best.rates / best.point.rates), -_STRIDE, _STRIDE)
            found = self.step(replace(best.point, rates=best.point.rates * np.exp(move)), goal)
            if found is None or found.cost > best.cost + effort.tolerance / 10:
                stride /= 3
                if stride < 0.03 or best.promise * stride < effort.tolerance / 3 and found is not None:
                    break
                continue
            gained, best, stride = best.cost - found.cost, found, min(1.0, 1.5 * stride)
            if max(gained, best.promise * stride) < effort.tolerance:
                break
        return best.point

    def _first(self, near: Point, goal: Goal) -> Step | None:
        for retreat in range(_RETREATS + 1):
            if found := self.step(replace(near, rates=near.rates / _RETREAT**retreat), goal):
                return found
        return None

    def settled(self, point: Point, goal: Goal) -> Point | None:
        """A point that holds as it is: one more program, with F held, where that is needed."""
        if not self.setting.blind or self.setting.loop.hardware.guard is not None:
            return point
        found = self.step(point, goal, replace(self.terms, hold_gain=True))
        return found and found.point
