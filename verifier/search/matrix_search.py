"""The search for P, with everything else fixed: cheap candidates at their best scales, then a method's own program."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from verifier.design.model import Problem
from verifier.diagnosis import lyapunov
from verifier.proof.starts import start_level
from verifier.rational import printed_matrix
from verifier.rigorous import matrices
from verifier.rigorous.matrices import He, definite
from verifier.search import barriers, matrix_candidates
from verifier.search.attempt import NUMERICAL, Attempt, better, score_of
from verifier.search.controller import Choice
from verifier.search.effort import SMALL, Effort
from verifier.search.line_search import least
from verifier.search.outcome import Score, Standing
from verifier.search.starts import inner_radius
from verifier.signals.floats import Array, value
from verifier.signals.tree import ZERO

_SLOW_PROGRAM = 35  # states: a solve's time grows as n^6, so from here the cheap candidates get a first turn
_LARGEST_PROGRAM = 50  # and from here they are all that is tried, as its memory grows as n^4
_INSIDE = 2e-5  # the share by which the barrier clears the starts, so that it still does once P is rounded
_FULLEST = 1 - 1e-4  # a floor of 1 would leave a program only P = I, with no interior

Improver = Callable[["MatrixSearch"], None]  # puts further proposals to `trial` or `scaled`, from a program


class MatrixSearch:
    def __init__(
        self,
        problem: Problem,
        attempt: Callable[[Problem], Attempt | None],
        effort: Effort,
        known: Sequence[Array],
        narrowing: float,
    ) -> None:
        """`known` are shapes from earlier searches. They are tried first, and on a large plant alone.

        `narrowing` is the constraint's width over the barrier's. The floor rises by it, so that a narrower barrier is
        no way round the floor.
        """
        self.problem, self.effort = problem, effort
        self._attempt, self._known, self._narrowing = attempt, known, narrowing
        self.best: Attempt | None = None
        self.shape: Array | None = None  # the P of `best`, before it was rounded
        self.fill = 1.0  # the floor: the barrier must hold a ball of this share of its envelope

    @property
    def settled(self) -> bool:
        """Whether there is no time or no need to look further."""
        if self.best is None:
            return False
        return self.effort.deadline.passed or (self.effort.any_proof and self.best.promising)

    def trial(self, P: Array, keep: bool = True) -> Attempt | None:
        """Hold this P against the condition. None if it is no Lyapunov matrix of the reference model."""
        digits = 10 if self.problem.n <= SMALL else 13  # a large P is as a rule ill-conditioned too
        rows = lyapunov.decimals(P, digits, not self.problem.classical)
        if not definite(-He(printed_matrix(rows) * self.problem.Ar)):
            return None
        attempt = self._attempt(Choice(P=rows).applied_to(self.problem))
        if keep and better(self.best, attempt) is not self.best:
            self.best, self.shape = attempt, P
        return attempt

    def scaled(self, P: Array) -> Score:
        """Try a shape from the narrowest barrier that the starts and the floor allow to the widest."""
        problem = self.problem
        P = P / lyapunov.least(P) * (1 + 1e-9)
        level = float(start_level(problem, matrices.exact((P + P.T) / 2))) / value(problem.phi or ZERO) ** 2
        most = (1 - _INSIDE) / max(level, self.fill**2 * float(np.linalg.eigvalsh(P)[-1]))
        if most < 1:  # too elongated: a shape outside the floor is no answer, but may show what stands in the way
            if self.best is None or level >= 1:
                return score_of(self.trial(P, keep=level >= 1))
            return Score(Standing.CRAMPED, 1 / most)
        scores: dict[float, Score] = {}

        def score(factor: float) -> Score:
            if factor not in scores:
                scores[factor] = score_of(self.trial(P * factor))
            return scores[factor]

        narrow = self.trial(P * most)
        scores[most] = score_of(narrow)
        if narrow is None or self.settled:
            return scores[most]
        pushed = problem.d is not None or problem.d_bound is not None or not narrow.keeps_up
        if pushed or narrow.wider_helps:
            widest = score(1)
            if pushed and widest.met and most > 1.1:  # a push is best held somewhere between the two
                least(score, (1, most), 0.1, self.effort.deadline)
        return min(scores.values())

    def inside_barrier(self, improve: Improver | None = None) -> None:
        """The whole search, for a design with a barrier."""
        problem = self.problem
        width = value(problem.phi or ZERO)
        starts = inner_radius(problem) / width
        floors = [min(max(floor * self._narrowing, starts), _FULLEST) for floor in barriers.least_fill(problem, width)]
        if problem.n > _SLOW_PROGRAM:  # before minutes go on proving that the plant forces a lower floor
            self._above(floors[-1], None)
        if not self.settled:
            affordable = self.effort.programs and problem.n <= _LARGEST_PROGRAM
            self._over_floors(floors, improve if affordable else None)

    def _over_floors(self, floors: list[float], improve: Improver | None) -> None:
        """The highest floor at which the loop keeps up. The lowest is tried second: it may show that none does."""
        self._above(floors[0], improve)
        if len(floors) == 1 or score_of(self.best).met or self.effort.deadline.passed:
            return
        self._above(floors[-1], improve)
        if not score_of(self.best).met:
            return
        lowest = self.best, self.shape
        for floor in floors[1:-1]:
            self.best = None
            self._above(floor, improve)
            if score_of(self.best).met:
                return
        self.best, self.shape = lowest

    def _above(self, fill: float, improve: Improver | None) -> None:
        self.fill = fill
        large, any_proof = self.problem.n > SMALL, self.effort.any_proof
        if self._known and (large or any_proof):
            for P in self._known:
                with suppress(*NUMERICAL):
                    self.scaled(P)
                if not large and self.settled:
                    return
            if large:
                return
        every_candidate = improve is None or (large and any_proof)  # otherwise one will do, to start the program from
        for P in islice(matrix_candidates.shapes(self.problem), None if every_candidate else 1):
            with suppress(*NUMERICAL):
                self.scaled(P)
            if self.settled:
                break
        if improve is not None and not self.effort.deadline.passed and not (large and self.settled):
            with suppress(*NUMERICAL):
                improve(self)
