"""The semidefinite program that proposes a shape of P for the repaired condition.

The demand is not convex in P. It falls with the decay rate a, and rises with b, p and the room that the starts take.
For a given a, a weighted sum of the other three is a semidefinite program.
"""

import cvxpy as cp
import numpy as np
from scipy import linalg

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.rational import floats
from verifier.search import starts
from verifier.search.solve import solve
from verifier.signals.floats import Array, value

_UNRESOLVED = 1e-8  # of the fastest mode's rate: the solver's own accuracy
_STRICT = 1e-3  # well above that accuracy, and too little to change the shape


class Program:
    def __init__(self, problem: Problem, fill: float, disturbed: bool) -> None:
        n, Ar = problem.n, floats(problem.Ar)
        rates = -np.linalg.eigvals(Ar).real
        resolved = rates[rates > _UNRESOLVED * rates.max()]
        clock = float(np.sqrt(resolved.min() * resolved.max()))
        # Beside a mode that is too slow to resolve, no decay can be asked of the others, and the solver's error would
        # leave them growing. This keeps them strictly stable, and is as good as 0 on that mode.
        strict = 0 if len(resolved) == n else _STRICT * Ar.T @ Ar / (clock * np.linalg.norm(Ar, 2))
        self._fastest_decay = rates.min() / clock
        self._P, size = cp.Variable((n, n), symmetric=True), cp.Variable()
        self._decay, self._weights = cp.Parameter(nonneg=True), cp.Parameter(2, nonneg=True)
        P, flow = self._P, self._P @ Ar / clock
        constraints = [P >> np.eye(n), flow + flow.T + 2 * self._decay * P + strict << 0, P << size * np.eye(n)]
        if problem.phi is not None:
            constraints += self._starts(starts.cover(problem), value(problem.phi) * fill, size)
        goal = size
        pushes = [problem.B, problem.E] if disturbed else [problem.B]
        for weight, M in zip(self._weights, map(floats, pushes), strict=False):
            square, unit = cp.Variable(), M / max(float(np.linalg.norm(M, 2)), 1e-300)
            gram = unit.T @ P @ unit
            constraints.append(gram + gram.T << 2 * square * np.eye(unit.shape[1]))
            goal = goal + weight * square
        self._program = cp.Problem(cp.Minimize(goal), constraints)

    def _starts(self, cover: starts.Cover, room: float, size: cp.Variable) -> list[cp.Constraint]:
        """e'Pe <= size room^2 at each start, with a multiplier for each |z_j| <= 1."""
        P, constraints = self._P, []
        for centre in (centre / room for centre in cover.centres):
            left = cp.reshape(size - cp.sum(centre.T @ P @ centre), (1, 1), order="C")
            if not cover.axes:
                constraints.append(left >= 0)
                continue
            lengths = np.array([np.linalg.norm(G, 2) for G in cover.axes])
            G = np.hstack([G / length for G, length in zip(cover.axes, lengths, strict=True)])
            owners = linalg.block_diag(*(np.ones((G.shape[1], 1)) for G in cover.axes))
            taus = cp.Variable(len(lengths), nonneg=True)
            left = left - taus @ (lengths / room) ** 2
            block = cp.bmat([[cp.diag(owners @ taus) - G.T @ P @ G, G.T @ P @ centre], [centre.T @ P @ G, left]])
            constraints.append(block + block.T >> 0)
        return constraints

    def at(self, share: float, weights: Array, deadline: Deadline) -> Array | None:
        """P for a decay of this share of the most that the model allows, and these weights on b and p."""
        self._decay.value, self._weights.value = self._fastest_decay * share, weights
        return self._P.value if solve(self._program, deadline) == "solved" else None
