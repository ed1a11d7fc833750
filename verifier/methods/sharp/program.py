"""The semidefinite program that proposes X = P^-1 for the sharp condition.

It holds (U) and (S) at chosen corners and times. The push of the saturated input is a feedback Y X^-1 no larger than c
on the barrier, which is linear in X, Y and c^2; the proof's bands do at least as well. Each source costs a decay rate
alpha, and adds delta^2 W W'/alpha. The product alpha X is not linear, so the caller tries values of alpha.
"""

from __future__ import annotations

from functools import cached_property

import cvxpy as cp
import numpy as np

from verifier.deadline import Deadline
from verifier.methods.sharp.attempt import SharpAttempt
from verifier.methods.sharp.cuts import Aim, Cut, Solution
from verifier.rational import floats
from verifier.search import starts
from verifier.search.effort import SMALL
from verifier.search.outcome import UNUSABLE, Score, Standing
from verifier.search.solve import solve
from verifier.signals.floats import Array, value

_BACK_OFF = 2e-5  # from each boundary, so that the answer survives the solver's error and rounding


def _He(M: cp.Expression) -> cp.Expression:
    return M + M.T


class Program:
    """States are balanced by X = T Z T', time by the reference model's rates, and the input by |B|."""

    def __init__(self, attempt: SharpAttempt, cuts: list[Cut], fill: float, T: Array, aim: Aim) -> None:
        problem, n = attempt.problem, attempt.problem.n
        self.attempt, self.T, self.inverse = attempt, T, np.linalg.inv(T)
        rates = np.abs(np.linalg.eigvals(floats(problem.Ar)))
        self.clock = float(np.sqrt(rates.min() * rates.max()))
        B = self.inverse @ floats(problem.B) / self.clock
        self.unit = 1 / float(np.linalg.norm(B, 2))
        self.B = B * self.unit
        self.Z, self.ratio, self.slack = cp.Variable((n, n), symmetric=True), cp.Variable(), cp.Variable()
        self.alpha = {kind: (cp.Parameter(nonneg=True), cp.Parameter(nonneg=True)) for kind in ("U", "S")}
        self.used: set[str] = set()
        self.extra_gain, metric = aim is Aim.MORE_GAIN, self.inverse @ self.inverse.T
        self.fixed = [
            self.Z << metric * (1 - 1e-7),
            self.Z >> fill**2 * (1 + _BACK_OFF) * metric,
            *self._starts(),
        ]
        self.blocks: list[cp.Expression] = []
        self.goals: list[cp.Constraint] = []
        shared: dict[tuple, cp.Expression | None] = {}
        for cut in cuts:
            point = {axis: float(values[cut.time]) for axis, values in attempt.track.items()}
            key = (
                cut.corner,
                *(v for axis, v in point.items() if v * attempt.weights[axis] > 1e-7 * attempt.rate or axis == "rho"),
            )
            if key not in shared:
                shared[key] = self._point(cut, point, aim is Aim.SHORTFALL and cut.needs_no_push)
            if (c := shared[key]) is not None:
                self.goals.append(self.ratio >= cut.ratio + cut.slope * (c * self.unit - cut.c))
        if not self._implied(cuts):
            self.blocks.append(_He(self._moved(floats(problem.Ar)) @ self.Z) + self._margin())

    def _implied(self, cuts: list[Cut]) -> bool:
        """Whether (U) already makes Q positive."""
        attempt = self.attempt
        matched = attempt.weights["x"] < 1e-6 * attempt.rate and not self.extra_gain
        return (
            matched
            and any(attempt.track["rho"][cut.time] <= 0 for cut in cuts)
            and not (attempt.loop.sign and attempt.track["rho"].any())
        )

    def _moved(self, A: Array) -> Array:
        return self.inverse @ A @ self.T / self.clock

    def _margin(self) -> cp.Expression:
        return 2e-4 * self.attempt.rate / self.clock * self.Z

    def _starts(self) -> list[cp.Constraint]:
        """X holds c + the sum of G_j z_j if it is above c c'/s + the sum of G_j G_j'/s_j, where the s add to 1."""
        cover = starts.cover(self.attempt.problem)
        unit = self.inverse / (value(self.attempt.loop.phi) * (1 - _BACK_OFF))
        squares = [(unit @ G) @ (unit @ G).T for G in cover.axes]
        constraints = []
        for centre in (unit @ centre for centre in cover.centres):
            share, left = cp.Variable((1, 1)), self.Z
            taken = share[0, 0]
            for square in squares:
                spread = cp.Variable()
                left, taken = left - spread * square, taken + cp.inv_pos(spread)
            constraints += [_He(cp.bmat([[left, centre], [centre.T, share]])) >> 0, taken <= 1]
        return constraints

    def _pushed(
        self, kind: str, M: cp.Expression, pushes: list[Array], shortfall: cp.Expression | None
    ) -> cp.Expression:
        """M with its sources, each of which gets a share of alpha in proportion to its size."""
        alpha, reciprocal = self.alpha[kind]
        pushes = [self.inverse @ W / self.clock for W in pushes]
        pushes = [W for W in pushes if np.linalg.norm(W) > 1e-7 * self.attempt.rate / self.clock]
        if pushes:
            sizes = [float(np.linalg.norm(W, 2)) for W in pushes]
            M = (
                M
                + alpha * self.Z
                + reciprocal * sum(W @ W.T * sum(sizes) / size for W, size in zip(pushes, sizes, strict=True))
            )
        if shortfall is not None:
            square = cp.Variable()
            self.goals.append(square >= cp.square(shortfall))
            M = M + alpha * self.Z + reciprocal * square * (self.B @ self.B.T)
        if pushes or shortfall is not None:
            self.used.add(kind)
        return M

    def _point(self, cut: Cut, point: dict[str, float], short: bool) -> cp.Expression | None:
        """Add (U) and (S) at one operating point, and return c there, in this program's units."""
        search, loop, Z = self.attempt.searches[cut.corner], self.attempt.loop, self.Z
        (n, m), rho, R = self.B.shape, point["rho"] / self.clock, float(loop.R) / self.unit
        pushes = [point[name] * W for name, W in search.sources.items()]
        c = cp.Variable() if short else None
        F = search.A + search.B @ search.K + loop.sign * point["rho"] * search.B @ np.linalg.pinv(search.B)
        free, more = _He(self._moved(F) @ Z) - 2 * rho * Z + self._margin(), []
        if self.extra_gain:  # a feedback of at most `room` on the barrier, which X^2 >= 2 X - I in these units ensures
            room = max(float(loop.K_bar - loop.R) - float(np.linalg.norm(search.K, 2)), 0)
            Y, Gram = cp.Variable((m, n)), self.T.T @ self.T
            self.fixed.append(_He(cp.bmat([[_He(Z @ Gram) - Gram, Y.T], [Y, np.eye(m)]])) >> 0)
            free, more = free + _He(self.B @ Y) * (room / self.unit), [point["x"] * room * search.B]
        self.blocks.append(self._pushed("U", free, pushes + more, c if m > 1 else None))
        if not search.saturates:
            return None
        M = self._pushed("S", _He(self._moved(search.A) @ Z) - 2 * rho * Z + self._margin(), pushes, c)
        if c is not None:
            self.goals.append(c <= 0)
        else:
            Y, square = cp.Variable((m, n)), cp.Variable()
            self.fixed.append(_He(cp.bmat([[Z, Y.T], [Y, square * np.eye(m)]])) >> 0)
            M = M + _He(self.B @ Y)
            near = max(cut.c, 0.02 * abs(cut.ratio) / cut.slope) / self.unit
            c = (square + near**2) / (2 * near)  # the tangent of the square root, which lies above it
        if R and n <= SMALL:  # the ball gets a block of its own; on a large plant it is charged to c
            eps, side = cp.Variable(), R * self.T @ Z
            M = cp.bmat([[M + eps * (self.B @ self.B.T), side.T], [side, -eps * np.eye(n)]])
        self.blocks.append(M)
        return c + (R if n > SMALL else 0)

    @cached_property
    def _least_input(self) -> cp.Problem:
        goal = cp.Minimize(self.ratio) if self.attempt.supply is not None else cp.Maximize(cp.lambda_min(self.Z))
        return cp.Problem(goal, [*self.fixed, *self.goals, *(_He(M) << 0 for M in self.blocks)])

    @cached_property
    def _least_violation(self) -> cp.Problem:
        eased = [_He(M) << self.slack * np.eye(M.shape[0]) for M in self.blocks]
        return cp.Problem(
            cp.Minimize(self.slack), [*self.fixed, *self.goals, *eased, self.slack >= -1, self.ratio <= 1e3]
        )

    def at(self, alphas: tuple[float, float], deadline: Deadline) -> Solution:
        """The best X for these alphas of (U) and (S), each in units of the reference model's slowest rate."""
        for (alpha, reciprocal), share in zip(self.alpha.values(), alphas, strict=True):
            alpha.value = share * self.attempt.rate / self.clock
            reciprocal.value = 1 / alpha.value
        for standing in (Standing.MET, Standing.BLOCKED):
            program = self._least_input if standing is Standing.MET else self._least_violation
            if solve(program, deadline) == "solved":
                sign = -1 if isinstance(program.objective, cp.Maximize) else 1
                return Solution(Score(standing, sign * float(program.value)), self.T @ self.Z.value @ self.T.T)
        return Solution(UNUSABLE)
