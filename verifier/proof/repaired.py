"""The repaired condition, (R0) and (R1): Theorem 2 of docs/theorem.md."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields

from verifier.proof import bounds, plants
from verifier.proof.loop import Loop
from verifier.proof.refusal import require, require_positive
from verifier.rigorous import matrices
from verifier.rigorous.matrices import He
from verifier.signals.tree import Expr, call, const

Values = Mapping[str, Expr]  # by the names that `symbols` gives


def _margin(v: Values) -> Expr:
    """(R0) is that this is positive."""
    w = v["p"] * v["d_bar"] + v["N_x"] * v["X_r"] + v["N_r"] * v["r_bar"]
    return (v["a"] - v["N_e"]) * v["phi"] - v["mu"] * v["phi_rate"] - w


def _alpha1(v: Values) -> Expr:
    return v["l"] * v["K_bar"] - v["a"] / v["b"] + v["N_e"] / v["b"]


def _alpha2(v: Values) -> Expr:
    return v["s_abs"] * v["B_plus_L"] + v["mu"] / v["b"]


def _beta(v: Values) -> Expr:
    """X_r stands once, since an enclosure widens with each time that a signal occurs."""
    command = v["Kr_bar"] * v["r_bar"] + v["N_r"] * v["r_bar"] / v["b"]
    return (v["K_bar"] + v["N_x"] / v["b"]) * v["X_r"] + command + v["p"] * v["d_bar"] / v["b"]


def _demand(v: Values) -> Expr:
    """(R1) is that phi_u is above this."""
    return _alpha1(v) * v["phi"] + _alpha2(v) * v["phi_rate"] + _beta(v)


_FORMULAS = {"r0": _margin, "alpha1": _alpha1, "alpha2": _alpha2, "beta": _beta, "demand": _demand}


def formula(name: str, values: Values) -> Expr:
    """By the name that the symbolic derivation has for it, such as "repaired.r0"."""
    return _FORMULAS[name.removeprefix("repaired.")](values)


def symbols(loop: Loop) -> dict[str, Expr]:
    """A value for each symbol of (R0) and (R1). A constant that is not rational is a range that holds it."""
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
    require_positive(_margin(values), "(R0)" + where)
    if loop.phi_u is not None:
        require_positive(loop.phi_u - _demand(values), "(R1)" + where)


def prove(loop: Loop) -> None:
    prove_inequalities(loop, symbols(loop))
