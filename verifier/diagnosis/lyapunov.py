"""The matrix P that a design fixes: stated, or solved from Q, and written as decimals."""

import warnings
from fractions import Fraction

import numpy as np
from flint import fmpq_mat
from scipy import linalg

from verifier.design.model import Problem
from verifier.rational import floats, identity, printed_matrix, q, rounded
from verifier.rigorous.enclose import lower
from verifier.rigorous.matrices import definite, least_eigenvalue
from verifier.signals.floats import Array

EXACT_STATES = 8
Rows = list[list[float]]


def solve(A: Array, Q: Array) -> Array:
    """P with A'P + P A + Q = 0, on balanced states and refined once."""
    balanced, (scale, _) = linalg.matrix_balance(A, permute=False, separate=True)
    outer, P = np.outer(scale, scale), np.zeros_like(Q)
    with warnings.catch_warnings(action="ignore"):
        for _ in range(2):
            step = linalg.solve_continuous_lyapunov(balanced.T, -(Q + A.T @ P + P @ A) * outer) / outer
            P = P + (step + step.T) / 2
    return P


def solve_exactly(A: fmpq_mat, Q: fmpq_mat) -> fmpq_mat:
    """The same in rationals, as n^2 linear equations. For small n."""
    n = A.nrows()
    system = fmpq_mat(n * n, n * n)
    for i, j, k in np.ndindex(n, n, n):
        system[i * n + j, k * n + j] += A[k, i]
        system[i * n + j, i * n + k] += A[k, j]
    return fmpq_mat(n, n, system.solve(fmpq_mat(n * n, 1, (-Q).entries())).entries())


def decimals(P: Array, digits: int, at_least_identity: bool) -> Rows:
    """P rounded, symmetric, and if asked raised by as little as will make P >= I hold exactly."""
    P = (P + P.T) / 2
    noise = 10.0**-digits * np.sqrt(np.outer(np.diag(P), np.diag(P)))
    P = np.where(np.abs(P) < noise, 0, P)
    for raised in (0, *10.0 ** np.arange(1 - digits, 0)):
        rows = [[float(f"{entry:.{digits}g}") for entry in row] for row in (P * (1 + raised)).tolist()]
        if not at_least_identity or definite(printed_matrix(rows) - identity(len(P)), strict=False):
            break
    return rows


def from_Q(problem: Problem, Q: fmpq_mat | None = None) -> Rows:
    """Scaled to lambda_min(P) = 1 where there is a barrier. Q is by default the design's, or else I."""
    Q = next(M for M in (Q, problem.Q, identity(problem.n)) if M is not None)
    small = problem.n <= EXACT_STATES
    P = floats(solve_exactly(problem.Ar, Q)) if small else solve(floats(problem.Ar), floats(Q))
    return decimals(P if problem.classical else P / least(P), 15, not problem.classical)


def least(P: Array) -> float:
    """lambda_min, through the inverse, where a small eigenvalue keeps its digits."""
    return float(1 / np.linalg.eigvalsh(np.linalg.inv(P))[-1])


def fixed(problem: Problem) -> Rows | None:
    """The rows to write as controller.P, where the design states Q, or a P below I; else None."""
    if problem.Q is not None:
        return from_Q(problem)
    if problem.P is None or problem.classical or definite(problem.P - identity(problem.n), strict=False):
        return None
    lowest = lower(least_eigenvalue(problem.P))
    scale = 1 / lowest if lowest > 0 else Fraction(rounded(1 / least(floats(problem.P)), 15))
    return decimals(floats(problem.P * q(scale)), 15, True)
