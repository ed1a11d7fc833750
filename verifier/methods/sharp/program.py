"""The semidefinite program that proposes X = P^-1 for the sharp condition.

It holds (U) and (S) at chosen corners and times. The push of the saturated input is a feedback Y X^-1 no larger than c
on the barrier, which is linear in X, Y and c^2; the proof's bands do at least as well. Each source costs a decay rate
alpha, and adds delta^2 W W'/alpha. The product alpha X is not linear, so the caller tries values of alpha.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from verifier.deadline import Deadline
from verifier.methods.sharp.attempt import SharpAttempt
from verifier.methods.sharp.cuts import Aim, Cut, Solution
from verifier.rational import floats
from verifier.search import affine, starts
from verifier.search.affine import Affine, blocks
from verifier.search.effort import SMALL
from verifier.search.outcome import UNUSABLE, Score, Standing
from verifier.signals.floats import Array, value

_BACK_OFF = 2e-5  # from each boundary, so that the answer survives the solver's error and rounding
_SPARE_RATE = 2e-4  # of the model's rate: twice what a slab's box must have to spare
_NEGLIGIBLE = 1e-7  # of the model's rate: a smaller push is below the solver's accuracy
_ONE = np.ones((1, 1))


def _He(M: Affine) -> Affine:
    return M + M.T


@dataclass(frozen=True)
class _Decay:
    """The inequality M + alpha spent + pushed / alpha < 0, for the alpha of (U) or of (S)."""

    M: Affine
    kind: str = ""  # "U" or "S", if it has sources
    spent: Affine | float = 0.0
    pushed: Affine | Array | float = 0.0
    ball: tuple[Affine, Affine] | None = None  # the multiplier of the ball of plants, and the block beside it

    def at(self, alphas: dict[str, float]) -> Affine:
        M = self.M + self.spent * alphas[self.kind] + self.pushed / alphas[self.kind] if self.kind else self.M
        if self.ball is None:
            return M
        eps, side = self.ball
        return blocks([[M, side.T], [side, eps * -np.eye(len(side.constant))]])


class Program:
    """States are balanced by X = T Z T', time by the reference model's rates, and the input by |B|."""

    def __init__(self, attempt: SharpAttempt, cuts: list[Cut], fill: float, T: Array, aim: Aim) -> None:
        problem = attempt.problem
        self._attempt, self._T, self._inverse, self._aim = attempt, T, np.linalg.inv(T), aim
        rates = np.abs(np.linalg.eigvals(floats(problem.Ar)))
        self._clock = float(np.sqrt(rates.min() * rates.max()))
        B = self._inverse @ floats(problem.B) / self._clock
        self._unit = 1 / float(np.linalg.norm(B, 2))
        self._B = B * self._unit
        self._fixed = affine.Program()  # all that holds whatever the alphas, and is never eased
        self._Z, self._ratio = self._fixed.symmetric(problem.n), self._fixed.matrix()
        self._margin = self._Z * (_SPARE_RATE * attempt.rate / self._clock)
        self._decays: list[_Decay] = []
        metric = self._inverse @ self._inverse.T
        self._require(metric * (1 - 1e-7) - self._Z)
        self._require(self._Z - fill**2 * (1 + _BACK_OFF) * metric)
        self._hold_starts()
        self._pose(cuts)
        if not self._implied(cuts):
            self._decays.append(_Decay(_He(self._moved(floats(problem.Ar)) @ self._Z) + self._margin))

    @property
    def used(self) -> set[str]:
        """The inequalities whose alpha matters."""
        return {decay.kind for decay in self._decays if decay.kind}

    def _require(self, gap: Affine) -> None:
        self._fixed.semidefinite(gap, np.eye(len(gap.constant)))

    def _moved(self, A: Array) -> Array:
        return self._inverse @ A @ self._T / self._clock

    def _pose(self, cuts: list[Cut]) -> None:
        """Times that differ only in what does not matter share their inequalities."""
        attempt = self._attempt
        spares: dict[tuple[float, ...], Affine | None] = {}
        for cut in cuts:
            point = {axis: float(values[cut.time]) for axis, values in attempt.track.items()}
            felt = (v for axis, v in point.items() if v * attempt.weights[axis] > _NEGLIGIBLE * attempt.rate)
            key = (cut.corner, point["rho"], *felt)
            if key not in spares:
                spares[key] = self._point(cut, point)
            if (c := spares[key]) is not None:
                self._fixed.nonnegative(self._ratio - cut.ratio - (c * self._unit - cut.c) * cut.slope)

    def _implied(self, cuts: list[Cut]) -> bool:
        """Whether (U) already makes Q positive."""
        attempt = self._attempt
        matched = attempt.weights["x"] < 1e-6 * attempt.rate and self._aim is not Aim.MORE_GAIN
        rate_term = attempt.loop.sign and attempt.track["rho"].any()
        return matched and not rate_term and any(attempt.track["rho"][cut.time] <= 0 for cut in cuts)

    def _hold_starts(self) -> None:
        """X holds c + the sum of G_j z_j if it is above c c'/s + the sum of G_j G_j'/s_j, where the s add to 1."""
        cover = starts.cover(self._attempt.problem)
        unit = self._inverse / (value(self._attempt.loop.phi) * (1 - _BACK_OFF))
        squares = [(unit @ G) @ (unit @ G).T for G in cover.axes]
        for centre in (unit @ centre for centre in cover.centres):
            own, left = self._fixed.matrix(), self._Z
            taken = own
            for square in squares:
                share, reciprocal = self._fixed.matrix(), self._fixed.matrix()
                self._require(blocks([[reciprocal, _ONE], [_ONE, share]]))
                left, taken = left - reciprocal * square, taken + share
            self._require(blocks([[left, centre], [centre.T, own]]))
            self._fixed.nonnegative(1.0 - taken)

    def _pushed(self, kind: str, M: Affine, pushes: list[Array], shortfall: Affine | None) -> _Decay:
        """M with its sources, each of which gets a share of alpha in proportion to its size."""
        pushes = [self._inverse @ W / self._clock for W in pushes]
        pushes = [W for W in pushes if np.linalg.norm(W) > _NEGLIGIBLE * self._attempt.rate / self._clock]
        if not pushes and shortfall is None:
            return _Decay(M)
        sizes = [float(np.linalg.norm(W, 2)) for W in pushes]
        pushed = sum((W @ W.T * sum(sizes) / size for W, size in zip(pushes, sizes, strict=True)), 0 * M.constant)
        if shortfall is None:
            return _Decay(M, kind, self._Z, pushed)
        square = self._fixed.matrix()
        self._require(blocks([[square, shortfall], [shortfall, _ONE]]))
        return _Decay(M, kind, self._Z * (2.0 if pushes else 1.0), square * (self._B @ self._B.T) + pushed)

    def _point(self, cut: Cut, point: dict[str, float]) -> Affine | None:
        """Add (U) and (S) at one operating point, and return c there, in this program's units."""
        search, loop, Z, B = self._attempt.searches[cut.corner], self._attempt.loop, self._Z, self._B
        (n, m), R = B.shape, float(loop.R) / self._unit
        pushes = [point[name] * W for name, W in search.sources.items()]
        shortfall = self._fixed.matrix() if self._aim is Aim.SHORTFALL and cut.needs_no_push else None
        keeping_up = self._margin - Z * (2 * point["rho"] / self._clock)
        F = search.A + search.B @ search.K + loop.sign * point["rho"] * search.B @ np.linalg.pinv(search.B)
        free, more = _He(self._moved(F) @ Z) + keeping_up, []
        if self._aim is Aim.MORE_GAIN:  # a feedback of at most `room` on the barrier, which X^2 >= 2 X - I ensures
            room = max(float(loop.K_bar - loop.R) - float(np.linalg.norm(search.K, 2)), 0)
            Y, Gram = self._fixed.matrix(m, n), self._T.T @ self._T
            self._require(blocks([[_He(Z @ Gram) - Gram, Y.T], [Y, np.eye(m)]]))
            free, more = free + _He(B @ Y) * (room / self._unit), [point["x"] * room * search.B]
        self._decays.append(self._pushed("U", free, pushes + more, shortfall if m > 1 else None))
        if not search.saturates:
            return None
        M = _He(self._moved(search.A) @ Z) + keeping_up
        if shortfall is None:
            Y, square = self._fixed.matrix(m, n), self._fixed.matrix()
            self._require(blocks([[Z, Y.T], [Y, square * np.eye(m)]]))
            near = max(cut.c, 0.02 * abs(cut.ratio) / cut.slope) / self._unit
            near = near if near > 1e-100 else 1.0  # any tangent will do, and one this near 0 would overflow
            M, c = M + _He(B @ Y), (square + near**2) / (2 * near)  # the tangent of the root, which lies above it
        else:
            c = shortfall
            self._fixed.nonnegative(c * -1.0)
        if not R or n > SMALL:  # on a large plant the ball is charged to c, since a block of its own is too slow
            self._decays.append(self._pushed("S", M, pushes, shortfall))
            return c + R
        eps = self._fixed.matrix()
        decay = self._pushed("S", M + eps * (B @ B.T), pushes, shortfall)
        self._decays.append(replace(decay, ball=(eps, (R * self._T) @ Z)))
        return c

    def at(self, shares: tuple[float, float], deadline: Deadline) -> Solution:
        """The best X for these alphas of (U) and (S), each in units of the reference model's slowest rate."""
        alphas = {kind: share * self._attempt.rate / self._clock for kind, share in zip("US", shares, strict=True)}
        decays = [decay.at(alphas) for decay in self._decays]
        for standing in (Standing.MET, Standing.BLOCKED):
            program = self._fixed.copy()
            objective, slack = (
                self._least_input(program) if standing is Standing.MET else self._least_violation(program)
            )
            for M in decays:
                unit = np.eye(len(M.constant))
                program.semidefinite(slack * unit - M, unit)
            if program.minimise(objective, deadline):
                score = Score(standing, program.value(objective).item())
                return Solution(score, self._T @ program.value(self._Z) @ self._T.T)
        return Solution(UNUSABLE)

    def _least_input(self, program: affine.Program) -> tuple[Affine, Affine]:
        """The objective, and the slack that the decays get. With no input bound, the widest barrier is sought."""
        if self._attempt.supply is not None:
            return self._ratio, Affine.of(0.0)
        least, unit = program.matrix(), np.eye(len(self._T))
        program.semidefinite(self._Z - least * unit, unit)
        return least * -1.0, Affine.of(0.0)

    def _least_violation(self, program: affine.Program) -> tuple[Affine, Affine]:
        slack = program.matrix()
        program.nonnegative(slack + 1.0)
        program.nonnegative(1e3 - self._ratio)  # these two only keep the solution finite
        return slack, slack / 2
