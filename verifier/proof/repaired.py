"""The repaired condition, (R0) and (R1): the formulas that SymPy derived, with proved values put in."""

from __future__ import annotations

from dataclasses import fields

from verifier.proof import bounds, plants
from verifier.proof.loop import Loop
from verifier.proof.refusal import require, require_positive
from verifier.rigorous import matrices
from verifier.rigorous.matrices import He
from verifier.signals.tree import Expr, call, const


def formula(name: str, values: dict[str, Expr]) -> Expr:
    from verifier.symbolic.formulas import evaluate  # SymPy is slow to import, and the sharp condition needs none of it

    return evaluate(name, values)


def symbols(loop: Loop) -> dict[str, Expr]:
    """A value for each symbol of the derived formulas. A constant that is not rational is a range that holds it."""
    problem, P = loop.problem, loop.P
    M = P - loop.sign * He(P * loop.projector) / 2
    shrinking, growing = matrices.largest_eigenvalue(M, P), matrices.largest_eigenvalue(-M, P)
    residuals = list(
        {repr(N.entries()): N for N in (plants.mismatch(problem, c.A, c.K) for c in loop.corners)}.values()
    )
    given = bounds.proved(problem)
    return {field.name: getattr(given, field.name) for field in fields(given)} | {
        "K_bar": const(loop.K_bar),
        "phi": loop.phi,
        "phi_rate": call("abs", loop.slope),
        "a": matrices.least_eigenvalue(-He(P * problem.Ar), P) / 2,
        "b": matrices.norm(problem.B, left=P),
        "p": matrices.norm(problem.E, left=P),
        "l": loop.l,
        "mu": shrinking + (growing - shrinking) * call("step", loop.slope),
        "mu_shrinking": shrinking,
        "mu_growing": growing,
        "s_abs": const(abs(loop.sign)),
        "B_plus_L": loop.B_plus_L,
        "N_e": loop.greatest([matrices.norm(N, left=P, right=P) for N in residuals]),
        "N_x": loop.greatest([matrices.norm(N, left=P) for N in residuals]),
        "N_r": matrices.norm(plants.input_mismatch(problem), left=P),
    }


def gains_fit(loop: Loop) -> bool:
    """|K_x| <= K_bar for every admitted plant."""
    return all(matrices.norm_at_most(corner.K, loop.K_bar - loop.R) for corner in loop.corners)


def prove_inequalities(loop: Loop, values: dict[str, Expr], where: str = "") -> None:
    require(gains_fit(loop), "|K_x| <= Kx_bound for every plant")
    require_positive(formula("repaired.r0", values), "(R0)" + where)
    if loop.phi_u is not None:
        require_positive(loop.phi_u - formula("repaired.demand", values), "(R1)" + where)


def prove(loop: Loop) -> None:
    prove_inequalities(loop, symbols(loop))
