"""Choosing what a design leaves out: the barrier, the rate sign, Kx_bound and P."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.diagnosis import lyapunov
from verifier.diagnosis.extrema import minimum
from verifier.diagnosis.hypotheses import barrier_inside
from verifier.proof import plants
from verifier.proof.loop import Loop
from verifier.proof.refusal import Unproved
from verifier.rational import rounded
from verifier.rigorous import matrices
from verifier.rigorous.enclose import upper
from verifier.search import barrier
from verifier.search.attempt import NUMERICAL, Attempt, better, revised, score_of
from verifier.search.closed import LevelAttempt, PaperAttempt, RepairedAttempt, StableAttempt
from verifier.search.matrix import LARGEST_PROGRAM, SLOW_PROGRAM, SMALL, MatrixSearch
from verifier.search.sharp import FEW_CORNERS, SharpAttempt
from verifier.search.stable import common_lyapunov
from verifier.signals.calculus import derivative
from verifier.signals.floats import Array, value
from verifier.signals.tree import HALF, ZERO, const


def least_gain_bound(problem: Problem) -> float:
    """The least Kx_bound whose ball holds every admitted plant's K_x, and the first gain."""
    size = matrices.frobenius if problem.projection == "frobenius" else matrices.norm
    R = plants.radius(problem) * (const(problem.m) ** HALF if problem.projection == "frobenius" else const(1))
    needed = [upper(size(corner.K) + R) for corner in plants.corners(problem)] + [upper(size(problem.Kx0))]
    return rounded(max(needed), 6, "up")


@dataclass
class Chooser:
    """Finds the controller that makes one condition least demanding, against the design's own input bound."""

    condition: str
    deadline: Deadline
    settle: bool = False  # any controller that certifies will do, where a better one would take long
    everywhere: bool = False  # see SharpAttempt
    reuse: bool = False  # start from the matrices found so far; on a large plant, only rescale them
    cheap: bool = False  # no semidefinite program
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
        begun = revised(problem, base)
        for shaped, fill in self._barriers(begun):
            found = better(best, self._over_signs(problem, shaped, fill))
            if found is not best and (shaped is begun or self.condition == "paper" or not any(barrier_inside(shaped))):
                best = found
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
        for spec in barrier.candidates(problem) if self.condition != "paper" else [barrier.error_envelope(problem)]:
            shaped = revised(problem, {"controller.barrier": spec})
            own = minimum(shaped.phi, 1e-6).lower if problem.auto_barrier else 0
            yield shaped, max(1.0, barrier.narrowest(problem) / own) if own > 0 else 1.0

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
            if best and best.score > (1, 1) and problem.m < problem.n:  # the rate term does nothing where g = 0
                break
            if best and best.promising and self.settle:  # the other sign is then only tried with the same P
                problem = best.problem
            if best is None or not (self.deadline.passed or (self.settle and best.promising and problem.n > SMALL)):
                best = better(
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
                steered = problem.m > 1 and factor <= 4 and problem.input is not None and not score_of(best)[0]
                if self.deadline.passed or (self.settle and best and best.promising) or not (pushed or steered):
                    break
                wider = revised(
                    problem if pushed or not best else best.problem,
                    {"controller.Kx_bound": rounded(base * factor, 3, "up")},
                )
                best = better(best, self._with_matrix(stated, wider, fill), 1e-2)
        return best

    def attempt(self, stated: Problem, problem: Problem) -> Attempt | None:
        try:
            if self.condition == "paper":
                return PaperAttempt(problem, stated)
            if problem.classical:
                data = common_lyapunov(Loop(problem), self.deadline) if self.condition == "sharp" else None
                return LevelAttempt(problem) if data is None else StableAttempt(problem, data)
            if self.condition == "sharp":
                return SharpAttempt(problem, self.everywhere, partial(self._fine_enough, problem))
            return RepairedAttempt(problem)
        except NUMERICAL as error:
            self.fault = str(error).rstrip(".")
            return None

    def _fine_enough(self, problem: Problem, slabs: int, ratio: float) -> bool:
        """Where any certificate will do, further slabs would only add digits to its margin."""
        hasty = self.reuse or len(plants.corners(problem)) > FEW_CORNERS
        return self.deadline.passed or (self.settle and (hasty or slabs >= 6) and ratio < 0.99)

    def _with_matrix(self, stated: Problem, problem: Problem, fill: float) -> Attempt | None:
        if problem.P is not None:
            return self.attempt(stated, problem)
        search = MatrixSearch(
            problem, partial(self.attempt, stated), self.condition, self.deadline, self.settle, self.found * self.reuse
        )
        if problem.classical:
            search.classical()
        else:
            width = value(problem.phi or ZERO)
            starts = float(problem.error_bound) / width
            floors = [min(max(floor * fill, starts), 1 - 1e-4) for floor in barrier.least_fill(problem, width)]
            if problem.n > SLOW_PROGRAM:  # before minutes go on proving that the plant forces a lower floor
                search.within(floors[-1], program=False)
            if not search.settled:
                search.over(floors, program=problem.n <= LARGEST_PROGRAM and not self.cheap)
        if search.best is None:
            return self.attempt(stated, revised(problem, {"controller.P": lyapunov.from_Q(problem)}))
        if search.shape is not None and not (self.reuse and (problem.n > SMALL or search.best.score[0])):
            self.found = [search.shape, *self.found[: int(problem.n > SMALL)]]
        return search.best
