"""The paper's condition, as printed. It is evaluated faithfully, and certifies nothing."""

from __future__ import annotations

from fractions import Fraction

from verifier.design.model import Problem
from verifier.diagnosis import lyapunov
from verifier.proof import bounds
from verifier.rational import floats, identity
from verifier.rigorous import matrices
from verifier.rigorous.enclose import lower, upper
from verifier.rigorous.matrices import He, exact, largest_eigenvalue, least_eigenvalue
from verifier.signals.calculus import derivative
from verifier.signals.tree import ZERO, Expr, call, const, within


def formula(name: str, values: dict[str, Expr]) -> Expr:
    from verifier.symbolic.formulas import evaluate  # SymPy is slow to import

    return evaluate(name, values)


def _eigenvalues(problem: Problem) -> tuple[Expr, Expr]:
    """lambda_min(Q) and lambda_max(P), for the stated Q or P, or else Q = I."""
    if problem.P is not None:
        return least_eigenvalue(-He(problem.P * problem.Ar)), largest_eigenvalue(problem.P)
    Q = identity(problem.n) if problem.Q is None else problem.Q
    if problem.n <= lyapunov.EXACT_STATES:
        return least_eigenvalue(Q), largest_eigenvalue(lyapunov.solve_exactly(problem.Ar, Q))
    # The solution grows with Q, so a residual within a share of Q leaves P within the same share.
    near, lowest = exact(lyapunov.solve(floats(problem.Ar), floats(Q))), least_eigenvalue(Q)
    share = upper(matrices.norm(He(near * problem.Ar) + Q)) / lower(lowest)
    if not 0 <= share < Fraction(1, 2):
        raise OverflowError("the Lyapunov equation could not be solved accurately")
    return lowest, largest_eigenvalue(near) * within(1 / (1 + share), 1 / (1 - share))


def symbols(problem: Problem, K_bar: Fraction) -> dict[str, Expr]:
    """A value for each symbol of the paper's formulas. Its disturbance enters as it is, so |E| goes into d_bar."""
    given = bounds.stated(problem)
    lowest, highest = _eigenvalues(problem)
    if problem.state is not None:
        phi_e = problem.state.expr - given.X_r
    else:
        phi_e = ZERO if problem.error is None else problem.error.expr
    return {
        "K_bar": const(K_bar),
        "Kr_bar": given.Kr_bar,
        "r_bar": given.r_bar,
        "X_r": given.X_r,
        "d_bar": given.d_bar if given.d_bar == ZERO else given.d_bar * matrices.norm(problem.E),
        "phi": phi_e,
        "phi_x": phi_e + given.X_r,
        "phi_rate": call("abs", derivative(phi_e)),
        "lambda_min_Q": lowest,
        "lambda_max_P": highest,
        "B_norm": matrices.norm(problem.B),
        "B_plus_norm": matrices.norm(problem.B_plus),
    }


def variant(problem: Problem) -> str:
    if problem.input is None:
        return "state only"
    if problem.classical:
        return "input only"
    return "C1" if bounds.d_bar(problem) == ZERO else "C1d"


def demand(problem: Problem, values: dict[str, Expr]) -> Expr:
    return formula("paper.input_only" if problem.classical else "paper.demand", values)
