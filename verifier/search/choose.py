"""Choosing what a design leaves out: the barrier, the rate sign, Kx_bound and P."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from verifier.conditions import lyapunov
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.proof import matrices, plants
from verifier.proof.alltime import minimum
from verifier.proof.enclose import upper
from verifier.proof.hypotheses import barrier_inside
from verifier.proof.loop import Loop
from verifier.proof.matrices import He, definite
from verifier.proof.refusal import Unproved
from verifier.proof.starts import start_level
from verifier.rational import printed_matrix, rounded
from verifier.search import barrier, candidates
from verifier.search.attempt import Attempt, Score, revised
from verifier.search.closed import LevelAttempt, PaperAttempt, RepairedAttempt, StableAttempt
from verifier.search.scan import least
from verifier.search.sharp import SharpAttempt
from verifier.search.stable import common_lyapunov
from verifier.signals.calculus import derivative
from verifier.signals.floats import Array, value
from verifier.signals.tree import HALF, ZERO, const

SMALL = 12  # states: up to here a semidefinite program is quick
SLOW_PROGRAM, LARGEST_PROGRAM = 35, 50
_NO_SCORE: Score = (9, 0.0)
NUMERICAL = (ArithmeticError, np.linalg.LinAlgError, Unproved)


def least_gain_bound(problem: Problem) -> float:
    """The least Kx_bound whose ball holds every admitted plant's K_x, and the first gain."""
    size = matrices.frobenius if problem.projection == "frobenius" else matrices.norm
    R = plants.radius(problem) * (const(problem.m) ** HALF if problem.projection == "frobenius" else const(1))
    needed = [upper(size(corner.K) + R) for corner in plants.corners(problem)] + [upper(size(problem.Kx0))]
    return rounded(max(needed), 6, "up")


def _score(attempt: Attempt | None) -> Score:
    return _NO_SCORE if attempt is None else attempt.score


def _better(old: Attempt | None, new: Attempt | None, by: float = 1e-6) -> Attempt | None:
    """The new one only if it is better by this share, so that the simpler choice wins a tie."""
    (rank, amount), (new_rank, new_amount) = _score(old), _score(new)
    return new if (new_rank, new_amount + by * abs(new_amount)) < (rank, amount) else old


@dataclass
class Chooser:
    """Finds the controller that makes one condition least demanding, against the design's own input bound."""

    condition: str
    deadline: Deadline
    settle: bool = False  # any controller that certifies will do, where a better one would take long
    everywhere: bool = False  # see SharpAttempt
    reuse: bool = False  # on a large plant, only rescale the matrices found so far
    found: list[Array] = field(default_factory=list)
    fault: str = ""  # the last numerical failure, for when nothing comes back

    def best(self, problem: Problem) -> Attempt:
        """Raises Unproved if no controller at all can be tried."""
        best = None
        base: dict[str, Any] = {"controller.Q": None}
        if (rows := lyapunov.fixed(problem)) is not None or (self.condition == "paper" and problem.P is None):
            base["controller.P"] = rows or lyapunov.from_Q(problem)
        if problem.Kx_bound is None:
            base["controller.Kx_bound"] = least_gain_bound(problem)
        partial = revised(problem, base)
        for shaped, fill in self._barriers(partial):
            best = _better(best, self._over_signs(problem, shaped, fill))
            if best and (self.deadline.passed or (best.promising and self.settle)):
                break
            if best and not best.score[0] and not problem.auto_barrier:  # the error envelope itself serves
                break
        if best is None:
            raise Unproved(
                "That any controller fits this design", self.fault or "no barrier fits inside the constraint"
            )
        return best

    def _barriers(self, problem: Problem) -> Iterator[tuple[Problem, float]]:
        """Each with the share by which the floor on P^-1 rises, so that a narrower barrier is no way round it."""
        if problem.classical or problem.phi is not None:
            yield problem, 1.0
            return
        start = None if problem.P is None else math.sqrt(start_level(problem, problem.P))
        for spec in (
            barrier.candidates(problem, start) if self.condition != "paper" else [barrier.error_envelope(problem)]
        ):
            shaped = revised(problem, {"controller.barrier": spec})
            if self.condition == "paper" or not any(barrier_inside(shaped)):
                own = minimum(shaped.phi, 1e-6).lower
                yield shaped, max(1.0, barrier.narrowest(problem) / own) if own > 0 and problem.auto_barrier else 1.0

    def _over_signs(self, stated: Problem, problem: Problem, fill: float) -> Attempt | None:
        moving = problem.phi is not None and derivative(problem.phi) != ZERO
        signs = (
            [problem.rate_sign]
            if problem.rate_sign is not None
            else [0, 1]
            if moving and self.condition != "paper"
            else [0]
        )
        best = None
        if self.condition == "repaired" and problem.m < problem.n:  # there, 1 is never better than 0
            signs = signs[:1]
        for sign in signs:
            if best and best.promising and self.settle:  # the other sign is then only tried with the same P
                problem = best.problem
            if best is None or not (self.deadline.passed or (self.settle and best.promising and problem.n > SMALL)):
                best = _better(
                    best, self._over_gains(stated, revised(problem, {"controller.rate_sign": sign}), fill), 1e-3
                )
        return best

    def _over_gains(self, stated: Problem, problem: Problem, fill: float) -> Attempt | None:
        """A wider ball rejects more disturbance, and with several inputs it steers a saturated input better."""
        best = self._with_matrix(stated, problem, fill)
        if stated.Kx_bound is None and isinstance(best, SharpAttempt):
            base = float(problem.Kx_bound or 0) or best.rate / float(np.linalg.norm(best.searches[0].B, 2))
            for factor in (2, 4, 16, 64):
                pushed = (
                    best.obstacle.inequality == "(U)" and best.score[0] and best.track["d"].any()
                    if isinstance(best, SharpAttempt)
                    else False
                )
                steered = problem.m > 1 and factor <= 4 and problem.input is not None and not _score(best)[0]
                if self.deadline.passed or (self.settle and best and best.promising) or not (pushed or steered):
                    break
                wider = revised(
                    problem if pushed or not best else best.problem,
                    {"controller.Kx_bound": rounded(base * factor, 3, "up")},
                )
                best = _better(best, self._with_matrix(stated, wider, fill), 1e-2)
        return best

    def attempt(self, stated: Problem, problem: Problem) -> Attempt | None:
        try:
            if self.condition == "paper":
                return PaperAttempt(problem, stated)
            if problem.classical:
                data = common_lyapunov(Loop(problem), self.deadline) if self.condition == "sharp" else None
                return LevelAttempt(problem) if data is None else StableAttempt(problem, data)
            return SharpAttempt(problem, self.everywhere) if self.condition == "sharp" else RepairedAttempt(problem)
        except NUMERICAL as error:
            self.fault = str(error).rstrip(".")
            return None

    def _with_matrix(self, stated: Problem, problem: Problem, fill: float) -> Attempt | None:
        if problem.P is not None:
            return self.attempt(stated, problem)
        search = _MatrixSearch(self, stated, problem)
        if problem.classical:
            search.classical()
        else:
            starts = float(problem.error_bound) / value(problem.phi or ZERO)
            floors = [float(problem.min_fill)] if problem.min_fill else [starts] if starts else [0.1, 0.02, 2e-3, 1e-4]
            floors = [min(max(floor * fill, starts), 1 - 1e-4) for floor in floors]
            if problem.n > SLOW_PROGRAM:  # before minutes go on proving that the plant forces a lower floor
                search.within(floors[-1], program=False)
            for floor in floors if not search.settled else ():
                search.within(floor, program=problem.n <= LARGEST_PROGRAM)
                if not _score(search.best)[0] or self.deadline.passed:
                    break
        if search.best is None:
            return self.attempt(stated, revised(problem, {"controller.P": lyapunov.from_Q(problem)}))
        if search.shape is not None and not self.reuse:
            self.found = [search.shape, *self.found[:1]]
        return search.best


class _MatrixSearch:
    """The search for P, with everything else fixed."""

    def __init__(self, chooser: Chooser, stated: Problem, problem: Problem) -> None:
        self.chooser, self.stated, self.problem, self.deadline = chooser, stated, problem, chooser.deadline
        self.best: Attempt | None = None
        self.shape: Array | None = None
        self.fill = 1.0

    @property
    def settled(self) -> bool:
        return self.best is not None and (self.deadline.passed or (self.chooser.settle and self.best.promising))

    def trial(self, P: Array, keep: bool = True) -> Attempt | None:
        rows = lyapunov.decimals(P, 10 if self.problem.n <= SMALL else 13, not self.problem.classical)
        if not definite(-He(printed_matrix(rows) * self.problem.Ar)):
            return None
        attempt = self.chooser.attempt(self.stated, revised(self.problem, {"controller.P": rows}))
        if keep and _better(self.best, attempt) is not self.best:
            self.best, self.shape = attempt, P
        return attempt

    def scaled(self, P: Array) -> Score:
        """Try a shape from the narrowest barrier that the starts and the floor allow to the widest."""
        P = P / lyapunov.least(P) * (1 + 1e-9)
        level = float(start_level(self.problem, matrices.exact((P + P.T) / 2))) / value(self.problem.phi or ZERO) ** 2
        most = (1 - 2e-5) / max(level, self.fill**2 * float(np.linalg.eigvalsh(P)[-1]))
        if most < 1:  # too elongated: a shape outside the floor is no answer, but may show what stands in the way
            return _score(self.trial(P, keep=level >= 1)) if self.best is None or level >= 1 else (2, 1 / most)
        scores = {most: _score(narrow := self.trial(P * most))}
        pushed = self.problem.d is not None or self.problem.d_bound is not None or scores[most][0]
        if narrow and not self.settled and (pushed or narrow.wider_helps):
            scores[1] = _score(self.trial(P))
            if pushed and not scores[1][0] and most > 1.1:
                least(
                    lambda k: scores.get(k) or scores.setdefault(k, _score(self.trial(P * k))),
                    (1, most),
                    0.1,
                    self.deadline,
                )
        return min(scores.values())

    def within(self, fill: float, program: bool) -> None:
        self.fill, problem, chooser = fill, self.problem, self.chooser
        large = problem.n > SMALL
        if chooser.reuse and chooser.found and large:
            for P in chooser.found:
                self.scaled(P)
            return
        program = program and (problem.n > 1 or chooser.condition == "sharp")
        for P in islice(candidates.shapes(problem), None if not program or (large and chooser.settle) else 1):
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
        return self.chooser.settle and (best is None or self.settled or best.ratio > 1.3 or best.score > (1, 0.5))

    def _by_program(self) -> None:
        from verifier.search import repaired_matrix, sharp_matrix  # CVXPY is slow to import

        if self.chooser.condition == "repaired":
            repaired_matrix.improve(self.problem, self.fill, self.scaled, self.deadline, self._decided)
            return
        start = self.best or self.trial(np.array(lyapunov.from_Q(self.problem)), keep=False)
        if isinstance(start, SharpAttempt):
            sharp_matrix.improve(start, self.fill, self.trial, self.deadline, self.chooser.settle)

    def classical(self) -> None:
        """The scale of P multiplies Gamma, so the least scale that serves is kept."""
        for scale in (1, 10, 100, 1e3, 1e4):
            for P in islice(candidates.shapes(self.problem), 6):
                self.trial(P * (scale if scale == 1 else scale / lyapunov.least(P)))
                if self.settled or isinstance(self.best, StableAttempt):
                    return
