"""The floor: the least input bound with which any controller at all could hold the envelope, in the cases tried.

For one plant, start, reference and disturbance, all known in advance, that is a second-order cone program. It is solved
on a grid with a piecewise linear input, so it is an estimate, and never grounds for a verdict.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product

import cvxpy as cp
import numpy as np
from scipy import linalg

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.diagnosis.hypotheses import extreme_plants
from verifier.proof import bounds, plants
from verifier.rational import floats
from verifier.rigorous.phases import waves
from verifier.search.effort import SMALL
from verifier.search.solve import solve
from verifier.search.starts import furthest_along
from verifier.signals.floats import Array, sample
from verifier.simulation.horizon import duration

_LARGEST = 60  # states: its program grows as their cube, which is too much to spend on an estimate
_STEPS, _FEW_STEPS = 160, 40  # the second on a large plant, where each step costs far more
_CASES = 8  # the four hardest plants, each pushed both ways
_STEPS_IN_A_PERIOD = 24  # straight lines then follow a sine to within 1 %


def _times(problem: Problem) -> Array:
    """As much of the duration as the steps can resolve. A floor for a shorter time is a floor still."""
    steps = _STEPS if problem.n <= SMALL else _FEW_STEPS
    fastest = min(
        (float(c.period.mid) for c in waves(*(signal.expr for signal in problem.r or ())).values()), default=np.inf
    )
    return np.linspace(0, min(duration(problem), steps * fastest / _STEPS_IN_A_PERIOD), steps + 1)


def _stepper(A: Array, B: Array, step: float) -> tuple[Array, Array, Array]:
    """F, G0 and G1 with x[j+1] = F x[j] + G0 u[j] + G1 u[j+1]."""
    n, m = B.shape
    joint = np.zeros((n + 2 * m, n + 2 * m))
    joint[:n, : n + m], joint[n : n + m, n + m :] = np.hstack([A, B]) * step, np.eye(m)
    F, whole, ramp = np.split(linalg.expm(joint)[:n], [n, n + m], axis=1)
    return F, whole - ramp, ramp


class _Cases:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.t = problem, _times(problem)
        self.Ar, self.B, self.E = floats(problem.Ar), floats(problem.B), floats(problem.E)
        if problem.r is not None:
            r = np.array([sample(signal.expr, self.t) for signal in problem.r])
        else:  # the constant that moves the model furthest, reversed half way
            strongest = np.linalg.svd(np.linalg.solve(self.Ar, floats(problem.Br)))[2][0]
            r = np.outer(strongest, np.where(self.t < self.t[-1] / 2, 1, -1)) * float(problem.r_bound or 0)
        F, G0, G1 = _stepper(self.Ar, floats(problem.Br), self.t[1])
        states = [floats(problem.xr0)[:, 0]]
        for j in range(len(self.t) - 1):
            states.append(F @ states[-1] + G0 @ r[:, j] + G1 @ r[:, j + 1])
        self.r, self.x_r, self.f = r, np.array(states).T, floats(problem.Kr) @ r

    def _holding(self, A: Array) -> Array:
        return self.f + np.linalg.pinv(self.B) @ (self.Ar - A) @ self.x_r

    def plants(self) -> Iterator[Array]:
        """The corners that take most input to hold on the reference, each pushed to the edge of the ball."""
        problem, R = self.problem, float(plants.radius(self.problem))
        corners = [self.Ar] if problem.plant is None else [floats(A) for A in extreme_plants(problem.plant)]
        for A in sorted(corners, key=lambda A: -np.linalg.norm(self._holding(A), axis=0).max())[:4]:
            if not R:
                yield A
                continue
            held = self._holding(A)
            j = int((np.linalg.norm(held, axis=0) + R * np.linalg.norm(self.x_r, axis=0)).argmax())
            strongest, mode = np.linalg.svd(self.B)[2][0], _leading(A)
            pairs = [(held[:, j], self.x_r[:, j]), (-self.B.T @ mode, mode)]
            if problem.m > 1:
                pairs.append((strongest * (strongest @ held[:, j]), self.x_r[:, j]))
            for u, x in pairs:
                if u.any() and x.any():
                    yield A - R * self.B @ np.outer(u / np.linalg.norm(u), x / np.linalg.norm(x))

    def program(self, A: Array, side: int) -> cp.Problem:
        problem, t, mode = self.problem, self.t, side * _leading(A)
        limit = problem.state or problem.error
        assert limit is not None and problem.input is not None
        F, G0, G1 = _stepper(A, np.hstack([self.B, self.E, floats(problem.Bc)]), t[1])
        push = self.E.T @ mode if (self.E.T @ mode).any() else np.ones(self.E.shape[1])
        d = np.outer(push / np.linalg.norm(push), sample(bounds.d_bar(problem), t))
        x, u, k = cp.Variable(self.x_r.shape), cp.Variable((problem.m, len(t))), cp.Variable()
        drive = cp.vstack([u, d, self.r])
        return cp.Problem(
            cp.Minimize(k),
            [
                x[:, 0] == floats(problem.x0)[:, 0] + furthest_along(problem, mode),
                x[:, 1:] == F @ x[:, :-1] + G0 @ drive[:, :-1] + G1 @ drive[:, 1:],
                cp.norm(x if problem.state else x - self.x_r, axis=0) <= sample(limit.expr, t),
                cp.norm(u, axis=0) <= k * sample(problem.input.expr, t),
            ],
        )


def _leading(A: Array) -> Array:
    """The unit direction that most excites the least stable mode."""
    values, vectors = np.linalg.eig(A.T)
    vector = vectors[:, values.real.argmax()]
    return np.linalg.svd(np.column_stack([vector.real, vector.imag]))[0][:, 0]


def floor_share(problem: Problem, deadline: Deadline) -> float | None:
    """The floor as a multiple of the design's input bound; None with no envelope to hold, or no case solved."""
    if problem.classical or problem.n > _LARGEST:
        return None
    cases, found = _Cases(problem), []
    sides = (1, -1) if problem.error_bound or any(problem.within) or problem.d_bound or problem.d else (1,)
    for A, side in islice(product(cases.plants(), sides), _CASES if problem.n <= SMALL else 1):
        with np.errstate(all="ignore"):
            if not np.isfinite(linalg.expm(A * cases.t[1])).all():
                continue
        if solve(program := cases.program(A, side), deadline) == "solved":
            found.append(float(program.value) if program.value > 1e-7 else 0.0)
    return max(found, default=None)
