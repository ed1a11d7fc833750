"""How large e'Pe can be at the start."""

from fractions import Fraction

import numpy as np
from flint import fmpq_mat

from verifier.design.model import Problem
from verifier.rational import floats, fraction, identity, is_zero, q
from verifier.rigorous.enclose import upper
from verifier.rigorous.interval import quiet
from verifier.rigorous.matrices import definite, largest_eigenvalue
from verifier.signals.floats import Array


@quiet
def best_multiplier(P: Array, centre: Array, spread: float) -> float:
    """In floating point, the tau at which the bound of `start_level` is least."""
    values, vectors = np.linalg.eigh(P)
    weights = (values * (vectors.T @ centre)) ** 2
    low, high = values[-1] * (1 + 1e-10), values[-1] * (1 + 1e-9) + np.sqrt(weights.sum()) / spread
    for _ in range(100):
        tau = (low + high) / 2
        low, high = (tau, high) if (weights / (tau - values) ** 2).sum() > spread**2 else (low, tau)
    return float(high)


def start_level(problem: Problem, P: fmpq_mat) -> Fraction:
    """A bound on e'Pe over the ball of starts e = e0 + z, |z| <= eps.

    With b = P e0 and tau I > P: e'Pe <= e0'b + 2 b'z - z'(tau I - P) z + tau eps^2, and the terms in z are at most
    b'(tau I - P)^-1 b. For the best tau this is the true maximum.
    """
    e0, eps = problem.x0 - problem.xr0, problem.error_bound
    b = P * e0
    level = fraction((e0.transpose() * b)[0, 0])
    if not eps or is_zero(e0):
        return level + (eps**2 * upper(largest_eigenvalue(P)) if eps else 0)
    if problem.n == 1:
        return fraction(P[0, 0]) * (abs(fraction(e0[0, 0])) + eps) ** 2
    tau = Fraction(float(np.nan_to_num(best_multiplier(floats(P), floats(e0)[:, 0], float(eps)))))
    room = q(tau) * identity(problem.n) - P
    if not definite(room):
        raise OverflowError("the starts could not be bounded, as controller.P is too ill-conditioned")
    return level + tau * eps**2 + fraction((b.transpose() * room.solve(b))[0, 0])
