"""The closed-form conditions decided for all time, with their coefficients and a plain account of each."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from verifier.conditions import paper
from verifier.design.model import Problem
from verifier.diagnosis.extrema import Minimum, eventual, minimum
from verifier.diagnosis.hypotheses import roughness
from verifier.proof import repaired
from verifier.proof.loop import Loop
from verifier.proof.repaired import formula
from verifier.rational import rounded
from verifier.results import ConditionResult
from verifier.rigorous.alltime import supremum
from verifier.signals.floats import value
from verifier.signals.tree import ZERO, Expr

_SUBJECTS = {"alpha form": "The alpha form", "input only": "The input-only condition"}


def when(time: float | None) -> str:
    return "as t grows" if time is None else f"at t = {time:.6g}"


def down(number: float) -> str:
    return f"{rounded(number, 4, 'down'):g}" if math.isfinite(number) else "unbounded"


def up(number: float) -> str:
    return f"{rounded(number, 4, 'up'):g}" if math.isfinite(number) else "unbounded"


def _least(margin: Expr) -> tuple[Minimum, float]:
    """With the figure to report, which is exact for a constant and else a lower bound."""
    found = minimum(margin, 1e-7)
    return found, float(margin.rational) if margin.rational is not None else 0.0 if found.upper == 0 else found.lower


def _against(supply: Expr, demand: Expr) -> tuple[bool | None, str, dict[str, Any]]:
    found, margin = _least(supply - demand)
    figures = {
        "margin": margin,
        "worst_time": found.time,
        "steady_margin": eventual(supply - demand),
        "demand_peak": supremum(demand, 1e-6),
    }
    text = {
        True: f"holds, with a least margin of {down(margin)} {when(found.time)}",
        False: f"fails: the input bound is short by {up(-margin)} {when(found.time)}"
        if margin
        else f"fails: its margin is exactly 0 {when(found.time)}",
        None: f"is neither proved nor shown to fail: its margin is between {down(margin)} and {up(found.upper)}",
    }
    return found.positive, text[found.positive], figures


def _sign_of_alpha1(alpha1: float) -> str:
    if alpha1 > 0:
        return "Since alpha1 > 0, a wider error envelope needs more input: the gain may act on all of it."
    if alpha1 < 0:
        return "Since alpha1 < 0, a wider error envelope needs less input: the model's decay pays for the gain."
    return "Since alpha1 = 0, the width of the error envelope does not change the input needed."


def paper_conditions(problem: Problem, K_bar: Fraction) -> tuple[ConditionResult, ConditionResult]:
    """The printed variant that fits the design, and the printed alpha form."""
    values, variant = paper.symbols(problem, K_bar), paper.variant(problem)
    numbers: dict[str, Any] = {
        name: value(paper.formula(f"paper.{name}", values)) for name in ("eta", "alpha1", "alpha2")
    }
    numbers["beta"] = supremum(paper.formula("paper.beta", values))
    if problem.input is None:
        text = "With no input constraint, the paper asks for nothing."
        return ConditionResult(variant, True, text, **numbers), ConditionResult("alpha form", True, text, **numbers)
    results = []
    for name, demand in (
        (variant, paper.demand(problem, values)),
        ("alpha form", paper.formula("paper.alpha_demand", values)),
    ):
        holds, text, figures = _against(problem.input.expr, demand)
        text = f"{_SUBJECTS.get(name, name)} {text}."
        if holds and not problem.classical and (reason := roughness(values["phi"])):
            holds, text = None, f"The condition needs a smooth error envelope, and {reason}."
        if holds and problem.state is not None and not minimum(values["phi"], None).positive:
            holds, text = False, "The condition needs X_r < phi_x, which is not met."
        if name == variant:
            text += f" In the steady state its margin is {down(figures['steady_margin'])}."
            text += "" if problem.classical else " " + _sign_of_alpha1(numbers["alpha1"])
        results.append(ConditionResult(name, holds, text, **figures, **numbers))
    return results[0], results[1]


def reported_mu(loop: Loop, values: dict[str, Expr]) -> tuple[dict[str, Expr], bool]:
    """The values with one mu for all times: that of a shrinking envelope, unless this one only grows."""
    growing = loop.slope != ZERO and minimum(loop.slope, None).lower >= 0
    return values | {"mu": values["mu_growing" if growing else "mu_shrinking"]}, growing


def repaired_condition(loop: Loop, values: dict[str, Expr]) -> ConditionResult:
    """(R0) and (R1) for one controller. `holds` here is about the inequalities; only the checker certifies."""
    constants = reported_mu(loop, values)[0]
    numbers: dict[str, Any] = {name: value(formula(f"repaired.{name}", constants)) for name in ("alpha1", "alpha2")}
    numbers["beta"] = supremum(formula("repaired.beta", constants))
    keeps_up, numbers["margin_r0"] = _least(formula("repaired.r0", values))
    state = {True: "holds", False: "fails", None: "is undecided"}[keeps_up.positive]
    verdicts, text = (
        [keeps_up.positive],
        f"(R0) {state}, with a margin of {down(numbers['margin_r0'])} {when(keeps_up.time)}.",
    )
    if loop.phi_u is not None:
        holds, said, figures = _against(loop.phi_u, formula("repaired.demand", values))
        verdicts, text, numbers = (
            [*verdicts, holds],
            f"{text} (R1) {said}. {_sign_of_alpha1(numbers['alpha1'])}",
            numbers | figures,
        )
    if not repaired.gains_fit(loop):
        verdicts, text = [*verdicts, None], text + " Kx_bound could not be shown to hold every plant's K_x."
    return ConditionResult(
        "(R0) and (R1)", False if False in verdicts else None if None in verdicts else True, text, **numbers
    )
