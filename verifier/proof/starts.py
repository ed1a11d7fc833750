"""How large e'Pe can be at the start."""

from fractions import Fraction
from itertools import product

import numpy as np
from flint import fmpq_mat

from verifier.design.model import Problem
from verifier.guesses.linear import best_multiplier
from verifier.rational import floats, fraction, identity, is_zero, matrix, q
from verifier.rigorous.enclose import upper
from verifier.rigorous.matrices import definite, largest_eigenvalue
from verifier.signals.tree import HALF, const

EXACT_SIDES = 8  # of a box whose corners are taken one by one: 256 of them take a fraction of a second


def start_level(problem: Problem, P: fmpq_mat) -> Fraction:
    """A bound on e'Pe over the admitted starts, a box plus a ball. The form is convex, so a corner is the worst."""
    e0, eps = problem.x0 - problem.xr0, problem.error_bound
    if not any(problem.within):
        return _ball_level(P, e0, eps)
    if sum(width > 0 for width in problem.within) > EXACT_SIDES:
        box, ball = _box_level(P, e0, problem.within), _ball_level(P, 0 * e0, eps)
        return upper((const(box) ** HALF + const(ball) ** HALF) ** 2) if eps else box
    corners = product(*({-width, width} for width in problem.within))
    return max(_ball_level(P, e0 + matrix([entry] for entry in corner), eps) for corner in corners)


def _box_level(P: fmpq_mat, e0: fmpq_mat, widths: tuple[Fraction, ...]) -> Fraction:
    """Over e = e0 + W s with each |s_i| <= 1. The part s'WPWs is bounded entry by entry, and by |s|^2 <= the sides."""
    W = identity(len(widths))
    for index, width in enumerate(widths):
        W[index, index] = q(width)
    by_entries = fraction(sum(map(abs, (W * P * W).entries())))
    by_norm = sum(width > 0 for width in widths) * upper(largest_eigenvalue(W * P * W))
    linear = 2 * sum(map(abs, (W * P * e0).entries()))
    return fraction((e0.transpose() * P * e0)[0, 0] + linear) + min(by_entries, by_norm)


def _ball_level(P: fmpq_mat, e0: fmpq_mat, eps: Fraction) -> Fraction:
    """Over e = e0 + z, |z| <= eps.

    With b = P e0 and tau I > P: e'Pe <= e0'b + 2 b'z - z'(tau I - P) z + tau eps^2, and the terms in z are at most
    b'(tau I - P)^-1 b. For the best tau this is the true maximum.
    """
    b = P * e0
    level = fraction((e0.transpose() * b)[0, 0])
    if not eps or is_zero(e0):
        return level + (eps**2 * upper(largest_eigenvalue(P)) if eps else 0)
    if P.nrows() == 1:
        return fraction(P[0, 0]) * (abs(fraction(e0[0, 0])) + eps) ** 2
    tau = Fraction(float(np.nan_to_num(best_multiplier(floats(P), floats(e0)[:, 0], float(eps)))))
    room = q(tau) * identity(P.nrows()) - P
    if not definite(room):
        raise OverflowError("the starts could not be bounded, as controller.P is too ill-conditioned")
    return level + tau * eps**2 + fraction((b.transpose() * room.solve(b))[0, 0])
