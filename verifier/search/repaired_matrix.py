"""The search for P under the repaired condition, and for the Q that makes the paper's eta largest."""

from collections.abc import Callable
from itertools import product

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.rational import floats
from verifier.search.attempt import Score
from verifier.search.solve import solve
from verifier.signals.floats import Array, value


def improve(
    problem: Problem, fill: float, trial: Callable[[Array], Score], deadline: Deadline, settle: Callable[[], bool]
) -> None:
    """Propose shapes of P to `trial`, which scales them.

    The demand is not convex in P. It falls with the decay rate a, and rises with b, p and the room that the starts
    take. For a given a, a weighted sum of the other three is a semidefinite program; a and the weights are searched.
    `settle` says that a coarse search is enough.
    """
    n, Ar = problem.n, floats(problem.Ar)
    rates = -np.linalg.eigvals(Ar).real
    clock = float(np.sqrt(rates.min() * rates.max()))
    disturbed = problem.d is not None or problem.d_bound is not None
    P, size = cp.Variable((n, n), symmetric=True), cp.Variable()
    decay, weights = cp.Parameter(nonneg=True), cp.Parameter(2, nonneg=True)
    flow = P @ Ar / clock
    constraints = [P >> np.eye(n), flow + flow.T + 2 * decay * P << 0, P << size * np.eye(n)]
    e0, eps = floats(problem.x0 - problem.xr0), float(problem.error_bound)
    if e0.any() and problem.phi is not None:  # e'Pe <= size (fill phi(0))^2 on the ball of starts
        e0, eps = e0 / (value(problem.phi) * fill), eps / (value(problem.phi) * fill)
        tau = cp.Variable(nonneg=True)
        corner = cp.reshape(size - tau * eps**2 - cp.sum(e0.T @ P @ e0), (1, 1), order="C")
        block = cp.bmat([[tau * np.eye(n) - P, P @ e0], [e0.T @ P, corner]])
        constraints.append(block + block.T >> 0 if eps else corner >= 0)
    goal = size
    for weight, M in zip(weights, [floats(problem.B), floats(problem.E)][: 1 + disturbed], strict=False):
        square, unit = cp.Variable(), M / max(float(np.linalg.norm(M, 2)), 1e-300)
        gram = unit.T @ P @ unit
        constraints.append(gram + gram.T << 2 * square * np.eye(unit.shape[1]))
        goal = goal + weight * square
    program = cp.Problem(cp.Minimize(goal), constraints)

    def cost(x: Array) -> float:
        x = np.clip(x, -9, 9)
        decay.value, weights.value = rates.min() / clock / (1 + np.exp(-x[0])), np.exp([x[1], x[-1]])
        if solve(program, deadline) != "solved":
            return 1e9
        rank, amount = trial(P.value)
        return float(np.arctan(amount)) + 4 * rank

    coarse = product((-3, -1, 1), (-2, 2)) if n <= 12 else ((-3, -2), (-1, 0))
    start = min((np.array([a, w, w][: 2 + disturbed], dtype=float) for a, w in coarse), key=cost)
    if not settle() and not deadline.passed:
        options = {"maxfev": 60 if n <= 12 else 8, "xatol": 0.05, "fatol": 1e-5}
        minimize(
            cost,
            start,
            method="Nelder-Mead",
            options=options | {"initial_simplex": np.vstack([start, start + np.eye(len(start))])},
        )


def largest_eta(problem: Problem, deadline: Deadline) -> tuple[float, Array] | None:
    """The greatest lambda_min(Q) / (2 lambda_max(P) |B|) over all Q, with a Q that has it; so has Q = I."""
    n, Ar = problem.n, floats(problem.Ar)
    P, lowest = cp.Variable((n, n), symmetric=True), cp.Variable()
    Q = -(P @ Ar + Ar.T @ P)
    program = cp.Problem(cp.Maximize(lowest), [P << np.eye(n), Q >> lowest * np.eye(n)])
    if solve(program, deadline) != "solved":
        return None
    return float(lowest.value / (2 * np.linalg.norm(floats(problem.B), 2))), Q.value
