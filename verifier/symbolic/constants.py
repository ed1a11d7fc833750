"""Closed forms for the constants of one design. They are for the reader: no verdict rests on them.

Each norm with L = P^(1/2) in it is an eigenvalue of a rational matrix, so no matrix square root is taken.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq_mat
from sympy import Expr, Integer, Rational, Symbol

from verifier.design.model import Problem
from verifier.rational import identity
from verifier.symbolic import symbols as S
from verifier.symbolic.radicals import largest_eigenvalue, least_eigenvalue, square_root, tidy

MAX_STATES = 8  # for an exact solution of the Lyapunov equation, which has n (n + 1) / 2 unknowns
TOLERANCE = 1e-7  # relative, between a closed form and the proved value

Values = Mapping[str, Fraction | float]
Forms = dict[Symbol, Expr | None]


@dataclass(frozen=True)
class Pair:
    """Rational P and Q with A_r'P + P A_r = -Q. The pair in use is `scale` times this one."""

    P: fmpq_mat
    Q: fmpq_mat
    scale: Expr


def pair_of_P(Ar: fmpq_mat, P: fmpq_mat) -> Pair:
    return Pair(P, -(Ar.transpose() * P + P * Ar), Integer(1))


def pair_of_Q(Ar: fmpq_mat, Q: fmpq_mat) -> Pair | None:
    """Solve the Lyapunov equation exactly, unless it is large or singular."""
    n = Ar.nrows()
    if n > MAX_STATES:
        return None
    upper = [(i, j) for i in range(n) for j in range(i, n)]
    place = {key: index for index, (i, j) in enumerate(upper) for key in ((i, j), (j, i))}
    system = fmpq_mat(len(upper), len(upper))
    for row, (i, j) in enumerate(upper):
        for k in range(n):
            system[row, place[k, j]] += Ar[k, i]
            system[row, place[i, k]] += Ar[k, j]
    try:
        solution = system.solve(fmpq_mat([[-Q[i, j]] for i, j in upper]))
    except ZeroDivisionError:
        return None
    return Pair(fmpq_mat([[solution[place[i, j], 0] for j in range(n)] for i in range(n)]), Q, Integer(1))


def paper_pair(problem: Problem, Q: fmpq_mat | None) -> Pair | None:
    """The stated Q or P, else Q = I. The paper's condition does not depend on their scale."""
    if Q is None and problem.P is not None and "P" in problem.document.get("controller", {}):
        return pair_of_P(problem.Ar, problem.P)
    return pair_of_Q(problem.Ar, identity(problem.n) if Q is None else Q)


def controller_pair(problem: Problem, Q: fmpq_mat | None) -> tuple[Pair, bool]:
    """The controller's pair, and whether it is exact rather than a rounding of the one that Q gives."""
    solved = None if Q is None else pair_of_Q(problem.Ar, Q)
    if solved is not None:
        least = Integer(1) if problem.classical else least_eigenvalue(solved.P)
        scale = None if least is None else tidy(1 / least)
        if scale is not None:
            return Pair(solved.P, solved.Q, scale), True
    pair = pair_of_P(problem.Ar, problem.P)
    if Q is None:
        return pair, True
    return Pair(pair.P, Q * (pair.Q[0, 0] / Q[0, 0]), pair.scale), False  # Q without the noise of P's rounding


def paper_forms(problem: Problem, pair: Pair | None) -> Forms:
    gram = problem.B.transpose() * problem.B
    forms = {
        S.B_norm: square_root(largest_eigenvalue(gram)),
        S.B_plus_norm: square_root(largest_eigenvalue(gram.inv())),
    }
    if pair is not None:
        forms |= {S.lambda_min_Q: tidy(least_eigenvalue(pair.Q)), S.lambda_max_P: tidy(largest_eigenvalue(pair.P))}
    return forms


def repaired_forms(problem: Problem, pair: Pair, growing: bool) -> Forms:
    P, inverse, B_plus = pair.P, pair.P.inv(), problem.B_plus

    def gain(gram: fmpq_mat, scale: Expr) -> Expr | None:
        square = largest_eigenvalue(gram)
        return None if square is None else square_root(scale * square)

    projector = problem.B * B_plus
    M = identity(problem.n) - rate_sign(problem) * (projector + inverse * projector * P) / 2  # similar to mu's matrix
    return {
        S.a: tidy(least_eigenvalue(inverse * pair.Q / 2)),
        S.b: gain(problem.B.transpose() * P * problem.B, pair.scale),
        S.p: gain(problem.E.transpose() * P * problem.E, pair.scale),
        S.l: gain(inverse, 1 / pair.scale),
        S.mu: tidy(largest_eigenvalue(-M if growing else M)),
        S.B_plus_L: gain(B_plus * inverse * B_plus.transpose(), 1 / pair.scale),
    }


def rate_sign(problem: Problem) -> int:
    """s; the classical law has no rate term."""
    return 0 if problem.classical else problem.rate_sign or 0


def confirmed(forms: Forms, values: Values) -> dict[Symbol, Expr]:
    """The exact constants: each closed form that agrees with its proved value, and each other value that is exact."""
    exact = {
        Symbol(name): Rational(*value.as_integer_ratio())
        for name, value in values.items()
        if not isinstance(value, float) or value == 0
    }
    for symbol, form in forms.items():
        if form is not None and agrees(form, values[symbol.name]):
            exact[symbol] = form
    return exact


def agrees(form: Expr, value: Fraction | float) -> bool:
    """An enclosure of zero is tiny rather than zero, so only there is the test absolute."""
    return math.isclose(float(form), value, rel_tol=TOLERANCE, abs_tol=1e-12 if form == 0 else 0)
