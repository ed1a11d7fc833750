"""Matrices in floating point."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
_TERMS = 14  # of the exponential's series; at a norm of 1/2, the next is below 2^-54
_MOST_STEPS = 100  # of an iteration that as a rule ends within twenty


def exponential(A: Array) -> Array:
    """By scaling and squaring. It squares exp - I, so that a slow mode beside a fast one keeps its digits."""
    unit, squarings = np.eye(len(A)), max(0, math.frexp(np.linalg.norm(A, 1))[1] + 1)
    small, change = np.ldexp(A, -squarings), np.zeros_like(A)
    for k in range(_TERMS, 0, -1):
        change = small @ (unit + change) / k
    for _ in range(squarings):
        change = change @ change + 2 * change
    return unit + change


def balancing(A: Array) -> Array:
    """Powers of two, s, such that each row of diag(s)^-1 A diag(s) is about as long as its column (Osborne)."""
    A, scale = A.copy(), np.ones(len(A))
    for _ in range(_MOST_STEPS):
        before = scale.copy()
        for i in range(len(A)):
            column, row = math.hypot(*A[:, i]), math.hypot(*A[i])
            factor = 2.0 ** math.ceil((math.log2(row) - math.log2(column) - 1) / 2) if row and column else 1.0
            if column * factor + row / factor < 0.95 * (column + row):
                A[:, i] *= factor
                A[i] /= factor
                scale[i] *= factor
        if (scale == before).all():
            break
    return scale


def lyapunov(A: Array) -> Array:
    """S with A'S + SA = -I, for a Hurwitz A, by Newton's iteration for the matrix sign (Roberts)."""
    S = np.eye(len(A))
    for _ in range(_MOST_STEPS):
        inverse = np.linalg.inv(A)
        scale = math.sqrt(np.linalg.norm(A, 1) / np.linalg.norm(inverse, 1))
        last = np.linalg.norm(A + np.eye(len(A)), 1) < 1e-8  # each step squares the error
        A, S = (A / scale + inverse * scale) / 2, (S / scale + inverse.T @ S @ inverse * scale) / 2
        if last:
            break
    return (S + S.T) / 4


@np.errstate(all="ignore")
def contraction(A: Array, share: float) -> tuple[Array, float, float]:
    """R, sigma and R's condition after balancing, such that |R z| should decay at the rate sigma along z' = A z."""
    scale = balancing(A)
    balanced = A / scale[:, None] * scale
    decay = -float(np.linalg.eigvals(balanced).real.max())
    R = np.linalg.cholesky(lyapunov(balanced + share * decay * np.eye(len(A)))).T
    R /= np.linalg.norm(R, 2)
    return R / scale, 0.99 * share * decay, float(np.linalg.cond(R))


def periodic_start(A: Array, period: float, end_from_rest: Array) -> Array:
    return np.asarray(np.linalg.solve(np.eye(len(A)) - exponential(A * period), end_from_rest), dtype=float)


def whitener(P: Array) -> Array:
    """T with T'PT = I."""
    scale = 1 / np.sqrt(np.diag(P))
    T = scale[:, None] * np.linalg.inv(np.linalg.cholesky(P * np.outer(scale, scale))).T
    if not np.isfinite(T).all():
        raise np.linalg.LinAlgError("the matrix is not definite")
    return T


@np.errstate(all="ignore")
def best_multiplier(P: Array, centre: Array, spread: float) -> float:
    """The tau for which tau I > P gives the least bound on e'Pe over a ball."""
    values, vectors = np.linalg.eigh(P)
    weights = (values * (vectors.T @ centre)) ** 2
    low, high = values[-1] * (1 + 1e-10), values[-1] * (1 + 1e-9) + np.sqrt(weights.sum()) / spread
    for _ in range(100):
        tau = (low + high) / 2
        low, high = (tau, high) if (weights / (tau - values) ** 2).sum() > spread**2 else (low, tau)
    return float(high)
