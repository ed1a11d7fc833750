"""Searches over the error envelope. Each envelope that is tried gets the best controller for it.

Feasibility is not monotone in the envelope, since a wider one can need more input. So scales are scanned before any is
narrowed in on, and the form of an envelope is found by a local method from several starts.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.diagnosis import hypotheses, lyapunov
from verifier.errors import InvalidDesign
from verifier.proof.starts import start_level
from verifier.rational import floats, identity, printed_matrix
from verifier.search import barrier
from verifier.search.attempt import NUMERICAL, Attempt, Score, revised
from verifier.search.choose import Chooser
from verifier.search.families import Family, constraint, constraint_key
from verifier.search.matrix import SMALL
from verifier.search.scan import least
from verifier.signals.envelopes import envelope
from verifier.signals.floats import Array, value

# The cost of an attempt whose loop keeps up, and by how much (if positive) it still fails what is asked of it.
Goal = Callable[[Attempt], tuple[float, float]]
_UNUSABLE: Score = (4, 0.0)


@dataclass(frozen=True)
class Found:
    scale: float
    form: Array
    attempt: Attempt | None
    score: Score  # rank 0 is feasible, and then the amount is the cost


def _score(found: Found) -> Score:
    return found.score


class Explorer:
    def __init__(self, problem: Problem, shape: str, chooser: Chooser, goal: Goal) -> None:
        self.problem, self.family, self.chooser, self.goal = problem, Family(shape, problem), chooser, goal
        self.deadline, self.caution = chooser.deadline, 0.0
        self.tolerance = 1e-3 if chooser.condition == "sharp" else 4e-5
        rows = lyapunov.fixed(revised(problem, {constraint_key(problem): 1}))
        P = printed_matrix(rows) if rows else problem.P
        P = identity(problem.n) if P is None else P
        self.reach = math.sqrt(start_level(problem, P))
        self.free = problem.P is None and problem.Q is None and chooser.condition != "paper"
        self._attempts: dict[str, Attempt | None] = {}
        self._polishes: dict[tuple[float, ...], tuple[Explorer, Found]] = {}

    @property
    def _spare_rate(self) -> float:
        """At first less than the semidefinite program leaves, whose answers would otherwise be passed over."""
        return self.caution / 4

    def attempt(self, spec: Any) -> Attempt | None:
        key = json.dumps(spec)
        if key not in self._attempts:
            self._attempts[key] = None
            try:
                problem = revised(self.problem, {constraint_key(self.problem): spec})
                checks = (hypotheses.positive, hypotheses.barrier_inside) if problem.state or problem.barrier else ()
                if not any(finding for check in checks for finding in check(problem)):
                    self._attempts[key] = self.chooser.best(problem)
                    self.chooser.reuse = self._attempts[key].score[0] == 0 or self.chooser.reuse  # type: ignore[union-attr]
            except (*NUMERICAL, InvalidDesign):
                pass
        return self._attempts[key]

    def at(self, scale: float, form: Array) -> Found:
        if (room := self._room(scale, form)) <= self.reach:
            return Found(scale, form, None, (3, self.reach - room))
        attempt = self.attempt(self.family.spec(scale, form))
        if attempt is None:
            return Found(scale, form, None, (_UNUSABLE[0], -scale))
        obstacle = attempt.obstacle
        if obstacle.excess >= (0 if obstacle.inequality == "starts" else -self._spare_rate):
            return Found(scale, form, attempt, (2, obstacle.excess))
        cost, short = self.goal(attempt)
        return Found(scale, form, attempt, (1, short) if short > 0 else (0, cost))

    def _room(self, scale: float, form: Array) -> float:
        """The widest that a barrier can be at t = 0."""
        start = value(envelope(self.family.spec(scale, form), self.problem.parameters).expr)
        return (
            start if self.problem.state is None else start - value(self.problem.state.expr - barrier.room(self.problem))
        )

    def narrowest(self, form: Array, otherwise: float) -> float:
        """The least scale that holds the starts, or `otherwise` if any does."""
        low, high = self._room(1, form), self._room(2, form)
        scale = 1 + (self.reach - low) / (high - low) if high > low else 0
        return max(
            scale * (1 + max(self.tolerance / 2, 1e-4 if self.problem.P is None and self.problem.Q is None else 0)),
            otherwise,
        )

    def along(self, form: Array, scales: Iterable[float], tolerance: float | None = None) -> Found:
        """The best scale for one form."""
        scale = least(lambda x: self.at(x, form).score, scales, tolerance or self.tolerance, self.deadline)
        return self.at(scale, form)

    def hurry(self, deadline: Deadline) -> None:
        """Start again with little time left: only cheap candidates for P are tried."""
        self.deadline = self.chooser.deadline = deadline
        self.chooser.cheap, self._attempts = True, {}

    def best(self, scales: Callable[[Array], Iterable[float]]) -> Found:
        """Over the whole family."""
        family, stated = self.family, constraint(self.problem)
        forms = family.forms(float(-np.linalg.eigvals(floats(self.problem.Ar)).real.max()))
        if not family.limits:
            return self._refreshed(self.along(forms[0], scales(forms[0])), scales)
        own = family.form_of(stated, barrier.room(self.problem)) if stated else None
        rough = [
            self.along(form, scales(form), 0.1)
            for form in forms + ([] if own is None else [own])
            if not self.deadline.passed
        ]
        if not rough:
            return self.at(next(iter(scales(forms[0]))), forms[0])
        level = self._near(rough[0]) if not rough[0].score[0] else rough[0]
        rough.sort(key=_score)
        found = min(map(self._polished, rough[: 1 + self.free]), key=_score)
        for _ in range(2 if self.free and self.family.shape != "pointwise" else 0):  # a P for a faster envelope
            faster = found.form + 0.3 * (np.arange(len(found.form)) == 1)
            scales_near = {max(found.scale * k, self.narrowest(faster, 0)) for k in (1, 1.15, 1.5)}
            if (
                self.deadline.passed
                or (further := self._polished(self.along(faster, scales_near, 0.1))).score >= found.score
            ):
                break
            found = further
        return min(level, found, key=_score)

    def _polished(self, start: Found) -> Found:
        """The form is searched with the controller held, at the widest barrier that its P gives."""
        key = (start.scale, *start.form)
        if key not in self._polishes:
            held = self._holding(start.attempt) if self.free and start.attempt and not self.deadline.passed else self
            begun = held.at(max(start.scale, held.narrowest(start.form, 0)), start.form)
            self._polishes[key] = held, held._reshaped(begun)
        held, reshaped = self._polishes[key]
        held.caution = self.caution
        return min(start, held._near(reshaped), key=_score)

    def _holding(self, attempt: Attempt, factor: float | None = None) -> Explorer:
        """The same search with the attempt's rate sign, and its P times a factor: by default the least with P >= I."""
        P = floats(attempt.problem.P)
        changes: dict[str, Any] = {"controller.P": lyapunov.decimals(P * (factor or 1 / lyapunov.least(P)), 12, True)}
        problem = revised(self.problem, changes | {"controller.rate_sign": attempt.problem.rate_sign})
        held = Explorer(problem, self.family.shape, self.chooser, self.goal)
        held.caution = self.caution
        return held

    def widened(self, found: Found) -> Found:
        """A narrowed error envelope back at its own scale, where P is free to make the same barrier inside it."""
        problem = self.problem
        movable = self.free and problem.error and problem.error_bound and not (problem.min_fill or problem.barrier)
        if found.attempt is None or found.scale >= 1 or not movable:
            return found
        return min(found, self._holding(found.attempt, found.scale**-2).at(1, found.form), key=_score)

    def _near(self, found: Found) -> Found:
        floor = self.narrowest(found.form, 0)
        return self.along(found.form, dict.fromkeys(max(found.scale * k, floor) for k in (1, 0.99, 1.02, 0.88)))

    def _refreshed(self, found: Found, scales: Callable[[Array], Iterable[float]]) -> Found:
        """On a large plant the scan only rescaled P. Search for P afresh just past its answer, and go on from there."""
        for _ in range(2 if self.free and self.problem.n > SMALL and not found.score[0] else 0):
            if self.deadline.passed:
                break
            self.chooser.reuse, self._attempts = False, {}
            self.at(max(found.scale * 0.8, self.narrowest(found.form, 0)), found.form)
            found = min(found, self.along(found.form, scales(found.form)), key=_score)
        return found

    def _reshaped(self, start: Found) -> Found:
        """COBYLA over the scale and the form together, keeping the best feasible point that it visits."""
        seen = {(math.log(start.scale), *start.form): start}
        limits = [
            (math.log(self.narrowest(start.form, start.scale * 1e-3)), math.log(start.scale) + 5),
            *self.family.limits,
        ]
        unit = abs(start.score[1]) if not start.score[0] else 1

        def visit(x: Array) -> tuple[float, float, float]:
            if self.deadline.passed:
                raise TimeoutError
            x = np.clip(x, *np.array(limits).T)
            found = seen.setdefault(tuple(x), self.at(math.exp(x[0]), x[1:]))
            if found.attempt is None:
                return 10, -1, -1
            excess = max(
                (o.excess for o in found.attempt.obstacles if o.inequality != "starts" or o.excess >= 0), default=-1
            )
            cost, short = self.goal(found.attempt)
            return (
                math.log(min(max(cost / (unit or 1), 1e-9), 1e3)),
                -math.tanh(excess) - self._spare_rate,
                -math.tanh(short),
            )

        rules = [{"type": "ineq", "fun": lambda x: visit(x)[1:]}]
        budget = (30 if self.problem.n > 4 else 45) * len(limits)
        try:
            for reach in (0.7, 0.15):
                best = min(seen, key=lambda x: seen[x].score)
                options = {"rhobeg": reach, "tol": 3e-3 if self.tolerance > 1e-4 else 1e-4, "maxiter": budget // 2}
                minimize(
                    lambda x: visit(x)[0],
                    np.array(best),
                    method="COBYLA",
                    bounds=limits,
                    constraints=rules,
                    options=options,
                )
        except TimeoutError:
            pass
        nearly = [
            found for found in seen.values() if found.attempt and found.score[0] in (1, 2) and found.score[1] < 0.01
        ]
        best_found = min(seen.values(), key=_score)
        if nearly and not self.deadline.passed:  # the method ends on the boundary, as often just outside as inside
            closest = min(nearly, key=lambda found: self.goal(found.attempt)[0])  # type: ignore[arg-type]
            eased = closest.form - 0.02 * (
                np.arange(len(closest.form)) < 2 if self.family.shape != "pointwise" else closest.form
            )
            best_found = min(
                best_found,
                self._near(closest),
                self._near(Found(closest.scale, eased, None, _UNUSABLE)),
                key=_score,
            )
        return best_found
