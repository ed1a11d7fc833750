"""Searches over the error envelope. Each envelope that is tried gets the best controller for it.

Feasibility is not monotone in the envelope, since a wider one can need more input. So scales are scanned before any is
narrowed in on.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.diagnosis import hypotheses, lyapunov
from verifier.errors import InvalidDesign
from verifier.proof.starts import start_level
from verifier.rational import floats, identity, printed_matrix
from verifier.search import barriers
from verifier.search.attempt import NUMERICAL, STARTS, Attempt
from verifier.search.chooser import Chooser
from verifier.search.controller import Choice, matrix_stated
from verifier.search.effort import Effort
from verifier.search.envelope_families import Family
from verifier.search.line_search import least
from verifier.search.outcome import Score, Standing
from verifier.search.revise import constraint_name, with_constraint
from verifier.search.starts import inner_radius
from verifier.signals.floats import Array, value

NO_FORM = np.zeros(0)  # of a family that has only a scale


@dataclass(frozen=True)
class Goal:
    """What a search makes least, among the attempts whose loop keeps up."""

    cost: Callable[[Attempt, float], float]  # of an attempt that needs this multiple of the input bound
    input_fixed: bool  # so that a multiple above 1 is no answer


@dataclass(frozen=True)
class Found:
    scale: float
    form: Array
    attempt: Attempt | None
    score: Score


def best_of(*candidates: Found) -> Found:
    """The first wins a tie."""
    return min(candidates, key=lambda found: found.score)


class Controllers:
    """The best controller for each envelope of one design, worked out once."""

    def __init__(self, problem: Problem, chooser: Chooser) -> None:
        self.problem, self.chooser = problem, chooser
        self._attempts: dict[str, Attempt | None] = {}

    @cached_property
    def _forced(self) -> Choice:
        return self.chooser.forced(self.problem)

    @cached_property
    def reach(self) -> float:
        """The least that a barrier's envelope can be at t = 0."""
        problem, rows = self.problem, lyapunov.fixed(self.problem)
        P = printed_matrix(rows) if rows else problem.P
        return math.sqrt(start_level(problem, identity(problem.n) if P is None else P))

    def of(self, spec: Any) -> Attempt | None:
        key = json.dumps(spec)
        if key not in self._attempts:
            self._attempts[key] = self._search(spec)
        return self._attempts[key]

    def _search(self, spec: Any) -> Attempt | None:
        try:
            problem = with_constraint(self.problem, constraint_name(self.problem), spec)
            if (problem.state or problem.barrier) and (
                any(hypotheses.positive(problem)) or any(hypotheses.barrier_inside(problem))
            ):
                return None
            attempt = self.chooser.best(problem, self._forced)
        except (*NUMERICAL, InvalidDesign):
            return None
        if attempt.keeps_up:  # its P is a good start for the envelopes near it
            self.chooser = self.chooser.trying(replace(self.chooser.effort, warm=True))
        return attempt


@dataclass(frozen=True)
class Explorer:
    controllers: Controllers
    family: Family
    goal: Goal
    caution: float = 0.0  # the share by which it stays back from the boundary that the samples show

    @staticmethod
    def of(problem: Problem, shape: str, chooser: Chooser, goal: Goal) -> Explorer:
        return Explorer(Controllers(problem, chooser), Family(shape, problem), goal)

    @property
    def problem(self) -> Problem:
        return self.controllers.problem

    @property
    def effort(self) -> Effort:
        return self.controllers.chooser.effort

    @property
    def deadline(self) -> Deadline:
        return self.effort.deadline

    @property
    def tolerance(self) -> float:
        """Of a scale. A finer one would be lost in the method's own accuracy."""
        return 1e-3 if self.controllers.chooser.method.sampled else 4e-5

    @property
    def matrix_free(self) -> bool:
        return not matrix_stated(self.problem) and self.controllers.chooser.method.chooses_controller

    @property
    def spare_rate(self) -> float:
        """At first less than the semidefinite program leaves, whose answers would otherwise be passed over."""
        return self.caution / 4

    def afresh(self, effort: Effort) -> Explorer:
        """With another effort, and so with no attempt remembered."""
        return replace(self, controllers=Controllers(self.problem, self.controllers.chooser.trying(effort)))

    def holding(self, attempt: Attempt, factor: float | None = None) -> Explorer:
        """With the attempt's rate sign, and its P times a factor: by default the least with P >= I."""
        P = floats(attempt.problem.P)
        rows = lyapunov.decimals(P * (factor or 1 / lyapunov.least(P)), 12, True)
        problem = Choice(P=rows, rate_sign=attempt.problem.rate_sign).applied_to(self.problem)
        return replace(self, controllers=Controllers(problem, self.controllers.chooser))

    def cost_and_shortage(self, attempt: Attempt) -> tuple[float, float]:
        """The second is positive where a fixed input bound is too low."""
        multiple = attempt.ratio * (1 + self.caution)
        return self.goal.cost(attempt, multiple), multiple - 1 if self.goal.input_fixed else 0.0

    def at(self, scale: float, form: Array) -> Found:
        reach = self.controllers.reach
        if (room := self._room(scale)) <= reach:
            return Found(scale, form, None, Score(Standing.CRAMPED, reach - room))
        attempt = self.controllers.of(self.family.spec(scale, form))
        if attempt is None:
            return Found(scale, form, None, Score(Standing.UNUSABLE, -scale))
        obstacle = attempt.obstacle
        if obstacle.excess >= (0 if obstacle.inequality == STARTS else -self.spare_rate):
            return Found(scale, form, attempt, Score(Standing.BLOCKED, obstacle.excess))
        cost, short = self.cost_and_shortage(attempt)
        return Found(scale, form, attempt, Score(Standing.SHORT, short) if short > 0 else Score(Standing.MET, cost))

    def _room(self, scale: float) -> float:
        """The widest that a barrier can be at t = 0."""
        problem, start = self.problem, self.family.first_value(scale)
        return start if problem.state is None else start - value(problem.state.expr - barriers.room(problem))

    def narrowest(self, otherwise: float = 0.0) -> float:
        """The least scale that holds the starts, or `otherwise` if any does."""
        low, high = self._room(1), self._room(2)
        scale = 1 + (self.controllers.reach - low) / (high - low) if high > low else 0
        clearance = 0 if matrix_stated(self.problem) else 1e-4  # a searched P stays that far above I
        return max(scale * (1 + max(self.tolerance / 2, clearance)), otherwise)

    def along(self, form: Array, scales: Iterable[float], tolerance: float | None = None) -> Found:
        """The best scale for one form."""
        scale = least(lambda x: self.at(x, form).score, scales, tolerance or self.tolerance, self.deadline)
        return self.at(scale, form)

    def near(self, scale: float, form: Array) -> Found:
        """The same, from a scale that is nearly the best."""
        floor = self.narrowest()
        return self.along(form, dict.fromkeys(max(scale * k, floor) for k in (1, 0.99, 1.02, 0.88)))

    def widened(self, found: Found) -> Found:
        """A narrowed error envelope back at its own scale, where P is free to make the same barrier inside it."""
        problem = self.problem
        movable = self.matrix_free and problem.error and inner_radius(problem)
        if found.attempt is None or found.scale >= 1 or not movable or problem.min_fill or problem.barrier:
            return found
        return best_of(found, self.holding(found.attempt, found.scale**-2).at(1, found.form))
