"""A design's matrices, and the derived identities written out entry by entry, where the plant is small."""

from collections.abc import Mapping
from functools import reduce

import sympy
from flint import fmpq_mat
from sympy import Expr, Integer, Matrix, Symbol

from verifier.design.model import Problem
from verifier.symbolic import symbols as S
from verifier.symbolic.constants import Pair
from verifier.symbolic.printing import Display, Math, closed, matrix, relation, step
from verifier.symbolic.radicals import rational
from verifier.symbolic.steps import Step
from verifier.symbolic.words import split

MAX_MATRIX = 4  # the most rows of a matrix that is printed
MAX_COMPONENTS = 3  # the most entries of a vector that is written out
_SCALE = Math("c", "c")


def as_sympy(M: fmpq_mat) -> Matrix:
    return Matrix(M.nrows(), M.ncols(), [rational(entry) for entry in M.entries()])


def instantiate(expr: Expr, matrices: Mapping[Symbol, Matrix]) -> Matrix:
    """A sum of words, with a matrix for each letter."""
    known = {S.TRANSPOSE[symbol]: M.T for symbol, M in matrices.items()} | dict(matrices)
    terms = (
        weight * reduce(Matrix.multiply, (known[letter] for letter in sympy.Mul.make_args(word)))
        for word, weight in split(expr).items()
    )
    return reduce(Matrix.add, terms).applyfunc(sympy.expand)


def matrices_step(problem: Problem, pair: Pair | None, origin: str) -> Step:
    title = "The Lyapunov matrices"
    if pair is None or problem.n > MAX_MATRIX:
        return step(title, f"{origin} The matrices are {problem.n} by {problem.n}, and are not printed.")
    scaled = pair.scale != 1
    factor = _SCALE + Math(" ", " ") if scaled else Math("", "")
    return step(
        title,
        f"{origin} Long numbers are rounded to six digits.",
        matrix(Math("P = ", "P = ") + factor, as_sympy(pair.P)),
        matrix(Math("Q = ", "Q = ") + factor, as_sympy(pair.Q)),
        *([relation(_SCALE, "=", closed(pair.scale))] if scaled else []),
    )


def components_steps(problem: Problem, pair: Pair | None, E: fmpq_mat, error_rate: Expr, rate: Expr) -> list[Step]:
    """e' and h V' for this plant. What the expressions hold of N x + R r is shown as one vector, w."""
    n, m = problem.n, problem.m
    if pair is None or max(n, E.ncols() if rate.has(S.d) else 0) > MAX_COMPONENTS:
        return []
    matrices = {
        S.e: _vector("e", "e", n),
        S.du: _vector("du", r"\Delta u", m),
        S.d: _vector("d", "d", E.ncols()),
        S.K_err: sympy.eye(m),
        S.x: _vector("z", "z", m),
        S.R: sympy.eye(n),
        S.r: _vector("w", "w", n),
    }
    given = {S.A_r: problem.Ar, S.B: problem.B, S.B_plus: problem.B_plus, S.E: E, S.P: pair.P, S.Q: pair.Q}
    matrices |= {symbol: as_sympy(M) for symbol, M in given.items()}
    dropped = {S.N: Integer(0), S.Z: Integer(0)}

    displays: list[Display] = [relation(Math("z", "z"), "=", S.K_err * S.x)]
    if rate.has(S.R):
        displays.append(relation(Math("w", "w"), "=", S.N * S.x + S.R * S.r))
    for index, entry in enumerate(instantiate(error_rate.xreplace(dropped), matrices), 1):
        displays.append(relation(Math(f"e_{index}'", rf"\dot{{e}}_{{{index}}}"), "=", entry))
    left = Math("V'", r"\dot{V}") if problem.classical else Math("h V'", r"h\dot{V}")
    if pair.scale != 1:
        left += Math("/", "/") + _SCALE
    return [
        step("The error dynamics", "The gain error acts through z, and saturation through du.", *displays),
        step(
            "The derivative of V",
            "The adaptive law has cancelled z. The projection's term, which is never positive, is left out.",
            relation(left, "<=", instantiate(rate.xreplace(dropped), matrices)[0]),
        ),
    ]


def _vector(name: str, latex: str, size: int) -> Matrix:
    return Matrix([S.component(name, latex, index + 1) for index in range(size)])
