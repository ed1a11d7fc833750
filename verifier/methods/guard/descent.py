"""The outer search. Each round solves one program about the best point so far, then moves the rates by its duals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from verifier.deadline import Deadline
from verifier.methods.guard.corners import completed, first_corners
from verifier.methods.guard.goals import Goal
from verifier.methods.guard.inequalities import Inequalities, Terms
from verifier.methods.guard.point import Point, positive
from verifier.methods.guard.setting import Setting
from verifier.signals.floats import Array

_TIDY = 1e-5  # the weight of the sets' size, so that what the goal does not care about stays bounded
_STRIDE = np.log([3.0, 10.0, 10.0])  # the most that each rate moves in a round; too fast a flow is infeasible
_GAINS = (0.05, 4.0)  # the rates pull on each other, so one rate's secant is trusted only this far
_RETREAT = 8.0  # by which the rates are slowed when the first program has no solution
_RETREATS = 3
_BINDING = 0.01  # of a goal: what a smaller gamma must promise, to be worth a search of its own


@dataclass(frozen=True)
class Effort:
    rounds: int
    tolerance: float  # a round that gains less than this, and promises less, is the last


@dataclass(frozen=True, eq=False)
class Step:
    point: Point
    cost: float
    pull: Array  # the change in the logarithm of each rate that the duals propose
    promise: Array  # what each would gain, if the point did not move


def _secant(gains: Array, move: Array, eased: Array) -> Array:
    """By how much to multiply each rate's pull, from how far it eased in the last move."""
    known = (np.abs(move) > 1e-3) & (move * eased > 0)
    return np.clip(np.where(known, move / np.where(known, eased, 1), gains), *_GAINS)


class Descent:
    """It keeps the corners that were found to bind from one goal to the next."""

    def __init__(self, setting: Setting, terms: Terms, deadline: Deadline) -> None:
        self.setting, self.terms, self.deadline = setting, terms, deadline
        self._corners = first_corners(setting)
        self.gamma_binds = False  # in the last program

    def under(self, terms: Terms) -> Descent:
        other = Descent(self.setting, terms, self.deadline)
        other._corners = self._corners
        return other

    def until(self, deadline: Deadline) -> Descent:
        other = self.under(self.terms)
        other.deadline = deadline
        return other

    def step(self, near: Point, goal: Goal, trust: float = 1.0) -> Step | None:
        """Where the setting is blind, the first program only proposes F, and a second holds it."""
        found = self._solved(near, goal, replace(self.terms, trust=trust))
        if found is None or not self.setting.blind or self.setting.loop.hardware.guard is not None:
            return found
        return self._solved(found.point, goal, replace(self.terms, hold_gain=True))

    def _solved(self, near: Point, goal: Goal, terms: Terms) -> Step | None:
        while not self.deadline.passed:
            q = Inequalities(self.setting, near, terms, sorted(self._corners))
            # The margins are finer than a first-order solver's accuracy, so a failed solve is better posed again.
            if not q.program.minimise(goal.pose(q) + q.shortfall + q.size() * _TIDY, self.deadline, insist=False):
                break
            if not all(positive(q.program.value(M)) for M in (q.X, q.X0)):
                break
            point, violated = completed(self.setting, q.point())
            if not violated:
                self.gamma_binds = q.ledger.price_of_gamma() > _BINDING
                cost = goal.cost(self.setting, point) + q.program.value(q.shortfall).item()
                return Step(replace(point, prices=q.ledger.prices(point)), cost, *q.ledger.better_rates())
            self._corners |= violated
        return None

    def descend(
        self, near: Point, goal: Goal, effort: Effort, enough: Callable[[Point], bool] = lambda point: False
    ) -> Point | None:
        best = self._first(near, goal)
        if best is None:
            return None
        gains, caution = np.ones_like(near.rates), 1.0
        for _ in range(effort.rounds - 1):
            if enough(best.point) or self.deadline.passed:
                break
            move = caution * np.clip(gains * best.pull, -_STRIDE, _STRIDE)
            found = self.step(replace(best.point, rates=best.point.rates * np.exp(move)), goal, caution**2)
            if found is not None:
                gains = _secant(gains, move, best.pull - found.pull)
            if found is None or found.cost > best.cost + effort.tolerance / 10:
                caution /= 3 if found is None else 2
                if caution < 0.1:
                    break
                continue
            gained, best, caution = best.cost - found.cost, found, min(1.0, 1.5 * caution)
            if max(gained, float((best.promise * gains).sum())) < effort.tolerance:
                break
        return best.point

    def _first(self, near: Point, goal: Goal) -> Step | None:
        """A linearised F is too timid about a set that is far too small, so then the sets grow as well."""
        grows = self.setting.blind and self.setting.loop.hardware.guard is None
        for factor in (_RETREAT**retreat for retreat in range(_RETREATS + 1)):
            if found := self.step(near.grown(factor) if grows else replace(near, rates=near.rates / factor), goal):
                return found
        return None
