"""Evidence that a claim about a matrix is false, and not merely unproved. False means that there is none."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from itertools import zip_longest

import numpy as np
from flint import fmpq_mat, fmpq_poly

from verifier.rational import floats, identity, q
from verifier.rigorous.enclose import lower
from verifier.rigorous.matrices import LARGEST_EXACT, He, definite, exact, norm, norm_at_most

_ROUTH_STATES = 30  # the table's numbers have about n^2 digits
_POLYNOMIAL_STATES = 120  # past this, the characteristic polynomial takes seconds
_SHIFT = 0.61  # of the worst real part: no round share, so that two shifted eigenvalues seldom add to 0


def not_definite(M: fmpq_mat, strict: bool = True) -> bool:
    """Of a symmetric matrix; with strict=False, that it is not even semidefinite."""
    if M.nrows() <= LARGEST_EXACT:
        return not definite(M, strict)
    v = exact(np.linalg.eigh(floats(M))[1][:, :1])
    values = [(v.transpose() * M * v)[0, 0], *(M[i, i] for i in range(M.nrows()))]
    return bool(min(values) < 0 or (strict and M.det() == 0))


def norm_above(M: fmpq_mat, bound: Fraction) -> bool:
    if norm_at_most(M, bound):
        return False
    return min(M.nrows(), M.ncols()) <= LARGEST_EXACT or lower(norm(M)) > bound


def is_hurwitz(A: fmpq_mat) -> bool:
    """Exactly, by Routh's table, for a small matrix. For a large one this is a guess, and P's inequality the proof."""
    if A.nrows() > _ROUTH_STATES:
        return bool(np.linalg.eigvals(floats(A)).real.max() < 0)
    coefficients = A.charpoly().coeffs()[::-1]
    above, below = coefficients[::2], coefficients[1::2]
    while below:
        if below[0] <= 0:
            return False
        above, below = below, [a - above[0] / below[0] * b for a, b in zip_longest(above[1:], below[1:], fillvalue=0)]
    return True


def not_hurwitz(A: fmpq_mat) -> bool:
    if A.nrows() <= _ROUTH_STATES:
        return not is_hurwitz(A)
    return _grows(A) or A.det() == 0 or (A.nrows() <= _POLYNOMIAL_STATES and _mirrored(A.charpoly()))


def _grows(A: fmpq_mat) -> bool:
    """If A - s I were Hurwitz, He(P (A - s I)) < 0 would make P definite. Here s >= 0."""
    from verifier.diagnosis import lyapunov  # it loads SciPy, which `recheck` does without

    with suppress(np.linalg.LinAlgError, ValueError, OverflowError):
        shift = _SHIFT * max(float(np.linalg.eigvals(floats(A)).real.max()), 0.0)
        shifted = A - q(shift) * identity(A.nrows())
        P = He(exact(lyapunov.solve(floats(shifted), np.eye(A.nrows()))))
        return definite(-He(P * shifted)) and not_definite(P)
    return False


def _mirrored(p: fmpq_poly) -> bool:
    """Whether some s and -s are both roots, as on the imaginary axis."""
    return bool(p.gcd(p(fmpq_poly([0, -1]))).degree() > 0)
