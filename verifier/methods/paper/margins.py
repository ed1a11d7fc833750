"""The paper's condition decided for all time, with its coefficients and a plain account."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from verifier.design.model import Problem
from verifier.diagnosis.extrema import minimum
from verifier.diagnosis.hypotheses import roughness
from verifier.figures import down
from verifier.methods.closed_form import Values, compared, effect_of_width
from verifier.methods.paper import formulas
from verifier.methods.paper.formulas import formula
from verifier.rational import printed
from verifier.results import ConditionResult
from verifier.rigorous.alltime import supremum
from verifier.search.chooser import least_gain_bound
from verifier.signals.floats import value
from verifier.signals.tree import Expr

_ALPHA_FORM = "alpha form"
_SUBJECTS = {_ALPHA_FORM: "The alpha form", "input only": "The input-only condition"}


def gain_bound(stated: Problem) -> Fraction:
    """The stated one, or else the least, which suits this condition best."""
    return printed(least_gain_bound(stated)) if stated.Kx_bound is None else stated.Kx_bound


def peak_demand(stated: Problem) -> float:
    return supremum(formulas.demand(stated, formulas.symbols(stated, gain_bound(stated))))


def paper_conditions(problem: Problem, K_bar: Fraction) -> tuple[ConditionResult, ConditionResult]:
    """The printed variant that fits the design, and the printed alpha form."""
    values, variant = formulas.symbols(problem, K_bar), formulas.variant(problem)
    numbers: dict[str, Any] = {name: value(formula(f"paper.{name}", values)) for name in ("eta", "alpha1", "alpha2")}
    numbers["beta"] = supremum(formula("paper.beta", values))
    if problem.input is None:
        text = "With no input constraint, the paper asks for nothing."
        return ConditionResult(variant, True, text, **numbers), ConditionResult(_ALPHA_FORM, True, text, **numbers)
    supply = problem.input.expr

    def decided(name: str, demand: Expr) -> ConditionResult:
        found = compared(supply, demand)
        holds, text = found.holds, f"{_SUBJECTS.get(name, name)} {found.predicate}."
        if holds and (unmet := _unmet_assumption(problem, values)):
            holds, text = unmet
        if name == variant:
            text += f" In the steady state its margin is {down(found.figures['steady_margin'] or 0.0)}."
            if not problem.classical:
                text += " " + effect_of_width(numbers["alpha1"])
        return ConditionResult(name, holds, text, **found.figures, **numbers)

    printed_form, alpha_form = formulas.demand(problem, values), formula("paper.alpha_demand", values)
    return decided(variant, printed_form), decided(_ALPHA_FORM, alpha_form)


def _unmet_assumption(problem: Problem, values: Values) -> tuple[bool | None, str] | None:
    """What becomes of a condition whose inequality holds, and why."""
    if not problem.classical and (reason := roughness(values["phi"])):
        return None, f"The condition needs a smooth error envelope, and {reason}."
    if problem.state is not None and not minimum(values["phi"], None).positive:
        return False, "The condition needs X_r < phi_x, which is not met."
    return None
