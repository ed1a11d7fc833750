"""The search for P: cheap candidates at their best scales, then a semidefinite program."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import islice

import numpy as np

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.diagnosis import lyapunov
from verifier.proof.starts import start_level
from verifier.rational import printed_matrix
from verifier.rigorous import matrices
from verifier.rigorous.matrices import He, definite
from verifier.search import candidates
from verifier.search.attempt import NUMERICAL, Attempt, Score, better, revised, score_of
from verifier.search.closed import StableAttempt
from verifier.search.scan import least
from verifier.search.sharp import SharpAttempt
from verifier.signals.floats import Array, value
from verifier.signals.tree import ZERO

SMALL = 12  # states: up to here a semidefinite program is quick
SLOW_PROGRAM, LARGEST_PROGRAM = 35, 50


class MatrixSearch:
    """The search for P, with everything else fixed."""

    def __init__(
        self,
        problem: Problem,
        attempt: Callable[[Problem], Attempt | None],
        condition: str,
        deadline: Deadline,
        settle: bool,
        known: list[Array],
    ) -> None:
        """`known` are shapes from earlier searches. They are tried first, and on a large plant alone."""
        self.problem, self.attempt, self.condition = problem, attempt, condition
        self.deadline, self.settle, self.known = deadline, settle, known
        self.best: Attempt | None = None
        self.shape: Array | None = None
        self.fill = 1.0

    @property
    def settled(self) -> bool:
        return self.best is not None and (self.deadline.passed or (self.settle and self.best.promising))

    def trial(self, P: Array, keep: bool = True) -> Attempt | None:
        rows = lyapunov.decimals(P, 10 if self.problem.n <= SMALL else 13, not self.problem.classical)
        if not definite(-He(printed_matrix(rows) * self.problem.Ar)):
            return None
        attempt = self.attempt(revised(self.problem, {"controller.P": rows}))
        if keep and better(self.best, attempt) is not self.best:
            self.best, self.shape = attempt, P
        return attempt

    def scaled(self, P: Array) -> Score:
        """Try a shape from the narrowest barrier that the starts and the floor allow to the widest."""
        P = P / lyapunov.least(P) * (1 + 1e-9)
        level = float(start_level(self.problem, matrices.exact((P + P.T) / 2))) / value(self.problem.phi or ZERO) ** 2
        most = (1 - 2e-5) / max(level, self.fill**2 * float(np.linalg.eigvalsh(P)[-1]))
        if most < 1:  # too elongated: a shape outside the floor is no answer, but may show what stands in the way
            return score_of(self.trial(P, keep=level >= 1)) if self.best is None or level >= 1 else (2, 1 / most)
        scores = {most: score_of(narrow := self.trial(P * most))}
        pushed = self.problem.d is not None or self.problem.d_bound is not None or scores[most][0]
        if narrow and not self.settled and (pushed or narrow.wider_helps):
            scores[1] = score_of(self.trial(P))
            if pushed and not scores[1][0] and most > 1.1:
                least(
                    lambda k: scores.get(k) or scores.setdefault(k, score_of(self.trial(P * k))),
                    (1, most),
                    0.1,
                    self.deadline,
                )
        return min(scores.values())

    def over(self, floors: list[float], program: bool) -> None:
        """The highest floor at which the loop keeps up. The lowest is tried second: it may show that none does."""
        self.within(floors[0], program)
        if len(floors) == 1 or not score_of(self.best)[0] or self.deadline.passed:
            return
        self.within(floors[-1], program)
        lowest = self.best, self.shape
        for floor in floors[1:-1] if not score_of(self.best)[0] else ():
            self.best = None
            self.within(floor, program)
            if not score_of(self.best)[0]:
                return
        self.best, self.shape = lowest

    def within(self, fill: float, program: bool) -> None:
        self.fill, problem = fill, self.problem
        large = problem.n > SMALL
        for P in self.known if large or self.settle else ():
            with suppress(*NUMERICAL):
                self.scaled(P)
            if not large and self.settled:
                return
        if self.known and large:
            return
        program = program and (problem.n > 1 or self.condition == "sharp")
        for P in islice(candidates.shapes(problem), None if not program or (large and self.settle) else 1):
            with suppress(*NUMERICAL):
                self.scaled(P)
            if self.settled:
                break
        if program and not self.deadline.passed and not (large and self.settled):
            with suppress(*NUMERICAL):
                self._by_program()

    def _decided(self) -> bool:
        """Whether a finer search could not change the answer to "does it hold?"."""
        best = self.best
        return self.settle and (best is None or self.settled or best.ratio > 1.3 or best.score > (1, 0.5))

    def _by_program(self) -> None:
        from verifier.search import repaired_matrix, sharp_matrix  # CVXPY is slow to import

        if self.condition == "repaired":
            repaired_matrix.improve(self.problem, self.fill, self.scaled, self.deadline, self._decided)
            return
        start = self.best or self.trial(np.array(lyapunov.from_Q(self.problem)), keep=False)
        if isinstance(start, SharpAttempt):
            sharp_matrix.improve(start, self.fill, self.trial, self.deadline, self.settle)

    def classical(self) -> None:
        """The scale of P multiplies Gamma, so the least scale that serves is kept."""
        for scale in (1, 10, 100, 1e3, 1e4):
            for P in islice(candidates.shapes(self.problem), 6):
                self.trial(P * (scale if scale == 1 else scale / lyapunov.least(P)))
                if self.settled or isinstance(self.best, StableAttempt):
                    return
