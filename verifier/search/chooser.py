"""Choosing what a design leaves out: the barrier, the rate sign, Kx_bound and P, each inside the one before."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from verifier.design.model import Problem
from verifier.diagnosis import lyapunov
from verifier.diagnosis.extrema import minimum
from verifier.diagnosis.hypotheses import barrier_inside
from verifier.proof import plants
from verifier.proof.refusal import Unproved
from verifier.rational import floats, rounded
from verifier.rigorous import matrices
from verifier.rigorous.enclose import upper
from verifier.search import barriers
from verifier.search.attempt import NUMERICAL, Attempt, better
from verifier.search.controller import Choice
from verifier.search.effort import SMALL, Effort
from verifier.search.matrix_search import MatrixSearch
from verifier.search.outcome import Score, Standing
from verifier.search.proposer import Proposer
from verifier.signals.calculus import derivative
from verifier.signals.floats import Array
from verifier.signals.tree import HALF, ZERO, const

# Multiples of the least ball of gains. A wide ball makes for a stiff loop, so only a disturbance is given the widest.
_WIDER_BALLS, _WIDEST_TO_STEER = (2, 4, 16, 64), 4
# The share by which a rate term, or a wider ball, must lower the demand to be worth its place in the controller.
_WORTH_A_RATE_TERM, _WORTH_A_WIDER_BALL = 1e-3, 1e-2
_FAR_OFF = Score(Standing.BLOCKED, 1)  # short by the whole of the reference model's rate


def least_gain_bound(problem: Problem) -> float:
    """The least Kx_bound whose ball holds every admitted plant's K_x, and the first gain."""
    size = matrices.frobenius if problem.projection == "frobenius" else matrices.norm
    R = plants.radius(problem) * (const(problem.m) ** HALF if problem.projection == "frobenius" else const(1))
    needed = [upper(size(corner.K) + R) for corner in plants.corners(problem)] + [upper(size(problem.Kx0))]
    return rounded(max(needed), 6, "up")


@dataclass
class Notes:
    """What one search leaves for the next."""

    shapes: list[Array] = field(default_factory=list)  # of P, the latest first
    fault: str = ""  # the last numerical failure, for when nothing comes back


@dataclass(frozen=True)
class Chooser:
    """Finds the controller that makes one condition least demanding, against the design's own input bound."""

    method: Proposer
    effort: Effort
    notes: Notes = field(default_factory=Notes)

    def trying(self, effort: Effort) -> Chooser:
        """With another effort, and the same notes."""
        return replace(self, effort=effort)

    def best(self, stated: Problem, forced: Choice | None = None) -> Attempt:
        """Raises Unproved if no controller at all can be tried. A caller that knows `forced` saves working it out."""
        best, begun = None, (forced or self.forced(stated)).applied_to(stated)
        for problem, narrowing in self._barriers(begun):
            found = better(best, self._over_signs(stated, problem, narrowing))
            if found is not best and (problem is begun or self._fits(problem)):
                best = found
            if best and (self._enough(best) or (best.keeps_up and not stated.auto_barrier)):
                break
        if best is None:
            reason = self.notes.fault or "no barrier fits inside the constraint"
            raise Unproved("That any controller fits this design", reason)
        return best

    def _enough(self, best: Attempt | None) -> bool:
        return self.effort.deadline.passed or (self.effort.any_proof and best is not None and best.promising)

    def forced(self, stated: Problem) -> Choice:
        """What needs no search: the P that a stated Q gives, and the least ball of gains. No envelope matters."""
        P = lyapunov.fixed(stated)
        if stated.P is None and P is None and not self.method.chooses_controller:
            P = lyapunov.from_Q(stated)
        return Choice(P=P, Kx_bound=least_gain_bound(stated) if stated.Kx_bound is None else None)

    def _fits(self, problem: Problem) -> bool:
        return not self.method.chooses_controller or not any(barrier_inside(problem))

    def _barriers(self, problem: Problem) -> Iterator[tuple[Problem, float]]:
        """Each with the constraint's width over its own."""
        if problem.classical or problem.phi is not None:
            yield problem, 1.0
            return
        specs = barriers.candidates(problem) if self.method.chooses_controller else [barriers.error_envelope(problem)]
        for spec in specs:
            shaped = Choice(barrier=spec).applied_to(problem)
            own = minimum(shaped.phi, 1e-6).lower if problem.auto_barrier and shaped.phi is not None else 0
            yield shaped, max(1.0, barriers.narrowest(problem) / own) if own > 0 else 1.0

    def _signs(self, problem: Problem) -> tuple[int, ...]:
        if problem.rate_sign is not None:
            return (problem.rate_sign,)
        if problem.phi is None or derivative(problem.phi) == ZERO:
            return (0,)
        return self.method.rate_signs(problem)

    def _over_signs(self, stated: Problem, problem: Problem, narrowing: float) -> Attempt | None:
        best = None
        for sign in self._signs(problem):
            if best is not None:
                hopeless = best.score > _FAR_OFF and problem.m < problem.n  # the rate term does nothing where g = 0
                if hopeless or self.effort.deadline.passed or (self._enough(best) and problem.n > SMALL):
                    break
                if self._enough(best):  # the other sign is then only tried with the same P
                    problem = best.problem
            signed = Choice(rate_sign=sign).applied_to(problem)
            best = better(best, self._over_gains(stated, signed, narrowing), _WORTH_A_RATE_TERM)
        return best

    def _over_gains(self, stated: Problem, problem: Problem, narrowing: float) -> Attempt | None:
        """A wider ball rejects more disturbance, and with several inputs it steers a saturated input better."""
        best = self._with_matrix(stated, problem, narrowing)
        if best is None or stated.Kx_bound is not None:
            return best
        least = float(problem.Kx_bound or 0) or best.rate / float(np.linalg.norm(floats(problem.B), 2))
        steers = self.method.steers and problem.m > 1 and problem.input is not None
        for factor in _WIDER_BALLS:
            if self._enough(best):
                break
            if best.needs_more_gain:
                start = problem
            elif steers and best.keeps_up and factor <= _WIDEST_TO_STEER:
                start = best.problem
            else:
                break
            wider = Choice(Kx_bound=rounded(least * factor, 3, "up")).applied_to(start)
            best = better(best, self._with_matrix(stated, wider, narrowing), _WORTH_A_WIDER_BALL) or best
        return best

    def _with_matrix(self, stated: Problem, problem: Problem, narrowing: float) -> Attempt | None:
        if problem.P is not None:
            return self._attempt(stated, problem)
        warm, large = self.effort.warm, problem.n > SMALL
        known = self.notes.shapes if warm else []
        search = MatrixSearch(problem, partial(self._attempt, stated), self.effort, known, narrowing)
        self.method.search_matrix(search)
        if search.best is None or search.shape is None:
            return self._attempt(stated, Choice(P=lyapunov.from_Q(problem)).applied_to(problem))
        if not warm or (not large and search.best.keeps_up):
            earlier = self.notes.shapes[:1] if large else []  # a large plant gets no fresh search, so it keeps a spare
            self.notes.shapes = [search.shape, *earlier]
        return search.best

    def _attempt(self, stated: Problem, problem: Problem) -> Attempt | None:
        try:
            return self.method.attempt(stated, problem, self.effort)
        except NUMERICAL as error:
            self.notes.fault = str(error).rstrip(".")
            return None
