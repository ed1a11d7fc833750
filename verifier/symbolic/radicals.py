"""Eigenvalues of rational matrices in radicals, where that is short. The limits are on size, never on time."""

import sympy
from flint import fmpq, fmpq_mat, fmpq_poly
from sympy import Expr, Rational, sqrt

MAX_ORDER = 12  # of a matrix whose characteristic polynomial is factored
MAX_BITS = 512  # of the numerator or denominator of one of its entries
MAX_DIGITS = 10  # of an integer in a closed form
MAX_LENGTH = 72  # of a closed form, in characters


def rational(number: fmpq) -> Rational:
    return Rational(int(number.p), int(number.q))


def largest_eigenvalue(M: fmpq_mat) -> Expr | None:
    """That of a matrix whose eigenvalues are all real, or None where it has no short form."""
    if M.nrows() > MAX_ORDER or any(entry.height_bits() > MAX_BITS for entry in M.entries()):
        return None
    factors = [(factor, _largest_root(factor)) for factor, _ in M.charpoly().factor()[1]]
    solved = [(root.evalf(80), root) for _, root in factors if root is not None]
    if not solved:
        return None
    value, best = max(solved, key=lambda pair: pair[0])
    near = Rational(value)
    shift = fmpq_poly([fmpq(int(near.p), int(near.q)), 1])
    # Descartes' rule, which is exact for real roots: none lies to the right if the shifted coefficients share a sign.
    for factor, root in factors:
        if root is None and len({coefficient > 0 for coefficient in factor(shift).coeffs() if coefficient}) > 1:
            return None
    return best


def least_eigenvalue(M: fmpq_mat) -> Expr | None:
    opposite = largest_eigenvalue(-M)
    return None if opposite is None else -opposite


def _largest_root(factor: fmpq_poly) -> Expr | None:
    """Of degree 1 or 2, or of degree 4 and even about its mean. An irreducible cubic has no real radicals."""
    degree = factor.degree()
    if degree not in (1, 2, 4) or any(abs(number) >= 10**MAX_DIGITS for number in factor.numer().coeffs()):
        return None
    monic = factor / factor[degree]
    mean = -monic[degree - 1] / degree
    centred = [rational(number) for number in monic(fmpq_poly([mean, 1])).coeffs()]
    if degree == 1:
        return rational(mean)
    if degree == 2:
        return rational(mean) + sqrt(-centred[0])
    if centred[1] != 0:
        return None
    return rational(mean) + sqrt(sqrt(centred[2] ** 2 / 4 - centred[0]) - centred[2] / 2)


def square_root(square: Expr | None) -> Expr | None:
    """The root, denested where that shortens it."""
    short = tidy(square)
    return None if short is None else _shortest(sqrt(short), sympy.sqrtdenest(sqrt(short)))


def tidy(number: Expr | None) -> Expr | None:
    """The number with its denominators made rational, if that is no longer; None if it is too long either way."""
    if number is None or not _fits(number, 2):
        return None
    return _shortest(sympy.expand(sympy.radsimp(number, max_terms=2)), number)


def _shortest(*forms: Expr) -> Expr | None:
    return min((form for form in forms if _fits(form)), key=lambda form: len(str(form)), default=None)


def _fits(number: Expr, slack: int = 1) -> bool:
    limit = 10 ** (slack * MAX_DIGITS)
    if any(max(abs(atom.p), atom.q) >= limit for atom in number.atoms(Rational)):
        return False
    return len(str(number)) <= slack * MAX_LENGTH
