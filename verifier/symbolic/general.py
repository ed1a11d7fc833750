"""From the derivative of V to the feasibility conditions, for every plant at once.

Bound each term of h V' and of |v|, put the error on the barrier, and solve "the bound is negative" for phi_u.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from sympy import Add, Expr, Integer, Symbol, expand_mul

from verifier.symbolic import inequalities as rules
from verifier.symbolic import symbols as S
from verifier.symbolic.lyapunov import CONTROL, derivative
from verifier.symbolic.words import trace

PAPER_SETTING = {S.s: Integer(-1), S.E: Integer(1), S.N: Integer(0), S.R: Integer(0)}


@dataclass(frozen=True)
class Argument:
    """The stages of one derivation, and the formulas that it ends in."""

    rate: Expr  # h V', as the argument takes it
    rate_bound: Expr  # its bound, in the norms of the error and of du
    control_bound: Expr  # of |v|
    on_barrier: Expr  # the bound of h V' / phi there, in the norm of du
    least_input: Expr  # phi_u must exceed this, in phi
    formulas: Mapping[str, Expr]


def affine(expr: Expr, *variables: Symbol) -> tuple[Expr, ...]:
    """The coefficient of each variable, and then the rest."""
    parts: dict[Expr, list[Expr]] = {key: [] for key in (*variables, Integer(1))}
    for term in Add.make_args(expand_mul(expr)):
        coefficient, key = term.as_independent(*variables, as_Add=False)
        if term != 0 and key not in parts:
            raise rules.DerivationError(f"{term} is not affine in {variables}")
        parts.get(key, []).append(coefficient)
    return tuple(Add(*terms) for terms in parts.values())


def collected(expr: Expr, *variables: Symbol) -> Expr:
    """The same expression with each variable written once, which keeps its interval enclosures tight."""
    *coefficients, rest = affine(expr, *variables)
    return Add(*(coefficient * variable for coefficient, variable in zip(coefficients, variables, strict=True)), rest)


def _on_barrier(rate_bound: Expr, control_bound: Expr, size: Symbol) -> tuple[Expr, Expr]:
    """The bound of h V' / phi where the error's size is phi, and the phi_u at which saturation makes it zero."""
    on_barrier = expand_mul(rate_bound.xreplace({size: S.phi}) / S.phi)
    saturated = on_barrier.xreplace({S.du_norm: control_bound.xreplace({size: S.phi}) - S.phi_u})
    slope, rest = affine(saturated, S.phi_u)
    return on_barrier, expand_mul(-rest / slope)


def _control() -> Expr:
    return CONTROL.xreplace({S.x: S.e + S.x_r})


@cache
def paper() -> Argument:
    """The paper's own steps, including the two by which the envelope's rate leaves h V'."""
    exact = derivative()
    as_printed = exact.total - 2 * exact.from_envelope  # the barrier's own term, with the opposite sign
    rate = trace(as_printed.xreplace(PAPER_SETTING).subs(S.B * S.B_plus, 1))
    rate_bound = rules.bound(rate, rules.PAPER_TERMS)
    control_bound = rules.bound(_control().xreplace(PAPER_SETTING), rules.PAPER_CONTROL)
    on_barrier, least_input = _on_barrier(rate_bound, control_bound, S.e_norm)

    demand = least_input.xreplace({S.phi: S.phi_x - S.X_r})
    alpha1, alpha2, per_disturbance, beta = affine(demand, S.phi_x, S.phi_rate, S.d_bar)
    disturbance = per_disturbance * S.d_bar
    formulas = {
        "eta": S.K_bar - alpha1,
        "alpha1": alpha1,
        "alpha2": alpha2,
        "beta": beta,
        "disturbance": disturbance,
        "demand": collected(demand, S.phi_x, S.phi_rate),
        "alpha_demand": alpha1 * S.phi + alpha2 * S.phi_rate + beta + disturbance,
        "input_only": expand_mul(demand).xreplace(dict.fromkeys((S.phi_x, S.phi_rate, S.d_bar), Integer(0))),
    }
    return Argument(rate, rate_bound, control_bound, on_barrier, least_input, formulas)


@cache
def repaired() -> Argument:
    """The exact derivative, bounded in the norm of P. Both values of |du|, 0 and |v| - phi_u, must make it negative."""
    rate = derivative().total
    rate_bound = rules.bound(rate, rules.REPAIRED_TERMS)
    control_bound = rules.bound(_control(), rules.REPAIRED_CONTROL)
    on_barrier, least_input = _on_barrier(rate_bound, control_bound, S.Le_norm)

    alpha1, alpha2, beta = affine(least_input, S.phi, S.phi_rate)
    formulas = {
        "r0": collected(-on_barrier.xreplace({S.du_norm: Integer(0)}), S.phi, S.phi_rate),
        "alpha1": alpha1,
        "alpha2": alpha2,
        "beta": beta,
        "demand": collected(least_input, S.phi, S.phi_rate, S.X_r),
    }
    return Argument(rate, rate_bound, control_bound, on_barrier, least_input, formulas)
