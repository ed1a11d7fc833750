"""Exact facts about rational matrices. Floating point only suggests what to prove."""

from fractions import Fraction

import numpy as np
from flint import arb_mat, ctx, fmpq_mat

from verifier.guesses.linear import whitener
from verifier.rational import floats, fraction, identity, q
from verifier.rigorous.interval import quiet
from verifier.signals.floats import Array
from verifier.signals.tree import HALF, ZERO, Expr, const, within

_SMALL = 8  # up to this size exact elimination is the quickest, and rational eigenvalues are looked for
LARGEST_EXACT = 60  # up to this size `definite` is false only of a matrix that is not


def He(M: fmpq_mat) -> fmpq_mat:
    return M + M.transpose()


def exact(array: Array) -> fmpq_mat:
    """The matrix of these floats' binary values."""
    return fmpq_mat(*array.shape, [q(entry) for entry in array.ravel().tolist()])


def definite(M: fmpq_mat, strict: bool = True) -> bool:
    """True only if M is symmetric and positive definite; with strict=False, semidefinite."""
    if M.transpose() != M:
        return False
    if M.nrows() <= _SMALL:
        return _by_elimination(M.tolist(), strict)
    if not strict:
        rows = M.tolist()
        kept = [i for i, row in enumerate(rows) if any(row)]
        if len(kept) < len(rows):
            return not kept or definite(fmpq_mat([[rows[i][j] for j in kept] for i in kept]), strict)
    return _by_congruence(M) or (M.nrows() <= LARGEST_EXACT and _by_elimination(M.tolist(), strict))


def _by_elimination(rows: list[list], strict: bool) -> bool:
    """Every pivot is positive; or, for semidefiniteness, is 0 with its whole row."""
    while rows:
        (pivot, *first), *rest = rows
        if pivot < 0 or (pivot == 0 and (strict or any(first))):
            return False
        shares = [row[0] / pivot if pivot else 0 for row in rest]
        rows = [
            [a - share * b for a, b in zip(row[1:], first, strict=True)]
            for row, share in zip(rest, shares, strict=True)
        ]
    return True


@quiet
def _by_congruence(M: fmpq_mat) -> bool:
    """M is definite if T'MT has a positive diagonal that dominates each row. T is a rounded inverse factor."""
    try:
        T = whitener(floats(M))
    except (np.linalg.LinAlgError, OverflowError):
        return False
    with ctx.workprec(128):
        balls = arb_mat(T.tolist())
        rows = (balls.transpose() * arb_mat(M) * balls).tolist()
        return all(row[i] > sum(abs(entry) for j, entry in enumerate(row) if j != i) for i, row in enumerate(rows))


@quiet
def largest_eigenvalue(M: fmpq_mat, P: fmpq_mat | None = None) -> Expr:
    """The largest e'Me / e'Pe, for symmetric M and definite P (by default I): a rational, or a narrow range."""
    n = M.nrows()
    P = identity(n) if P is None else P
    try:
        T = whitener(floats(P))
        values, vectors = np.linalg.eigh(T.T @ floats(M) @ T)
    except np.linalg.LinAlgError:
        raise OverflowError("a matrix is too ill-conditioned for its eigenvalues to be bounded") from None
    guess, size = float(values[-1]), float(np.abs(values).max())
    if n <= _SMALL:
        for root, _ in P.solve(M).charpoly().roots():
            if definite(root * P - M, strict=False):  # an eigenvalue that bounds them all
                return const(fraction(root))
    e = exact(T @ vectors[:, -1:])
    low = fraction((e.transpose() * M * e)[0, 0] / (e.transpose() * P * e)[0, 0])
    for slack in (1e-13, 1e-11, 1e-9, 1e-7, 1e-5, 1e-3, 1e-1):
        high = Fraction(guess + slack * size)
        if definite(q(high) * P - M, strict=False):
            return within(low, high)
    raise OverflowError("a matrix is too ill-conditioned for its eigenvalues to be bounded")


def least_eigenvalue(M: fmpq_mat, P: fmpq_mat | None = None) -> Expr:
    return -largest_eigenvalue(-M, P)


def norm(M: fmpq_mat, left: fmpq_mat | None = None, right: fmpq_mat | None = None) -> Expr:
    """The spectral norm of left^(1/2) M right^(-1/2), each by default I."""
    if not any(M.entries()):
        return ZERO
    if left is None and right is None and M.nrows() < M.ncols():
        M = M.transpose()
    return largest_eigenvalue(M.transpose() * (M if left is None else left * M), right) ** HALF


def norm_at_most(M: fmpq_mat, bound: Fraction) -> bool:
    """|M| <= bound, with equality settled exactly."""
    gram = M * M.transpose() if M.nrows() <= M.ncols() else M.transpose() * M
    return bound >= 0 and definite(q(bound) ** 2 * identity(gram.nrows()) - gram, strict=False)


def frobenius(M: fmpq_mat) -> Expr:
    return const(fraction(sum(entry * entry for entry in M.entries()))) ** HALF
