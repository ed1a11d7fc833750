"""(R0) and (R1) decided for all time, with their coefficients and a plain account."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from verifier.diagnosis.extrema import minimum
from verifier.figures import down, when
from verifier.methods.closed_form import Values, compared, effect_of_width, least_margin
from verifier.proof import repaired
from verifier.proof.loop import Loop
from verifier.proof.repaired import formula
from verifier.results import ConditionResult
from verifier.rigorous.alltime import supremum
from verifier.search.attempt import STARTS, Attempt
from verifier.signals.floats import value
from verifier.signals.tree import ZERO


def reported_mu(loop: Loop, values: Values) -> tuple[Values, bool]:
    """The values with one mu for all times: that of a shrinking envelope, unless this one only grows."""
    growing = loop.slope != ZERO and minimum(loop.slope, None).lower >= 0
    return values | {"mu": values["mu_growing" if growing else "mu_shrinking"]}, growing


def _all(verdicts: list[bool | None]) -> bool | None:
    if False in verdicts:
        return False
    return None if None in verdicts else True


def repaired_condition(loop: Loop, values: Values) -> ConditionResult:
    """For one controller. `holds` here is about the inequalities; only the checker certifies."""
    constants = reported_mu(loop, values)[0]
    numbers: dict[str, Any] = {name: value(formula(f"repaired.{name}", constants)) for name in ("alpha1", "alpha2")}
    numbers["beta"] = supremum(formula("repaired.beta", constants))
    keeps_up, numbers["margin_r0"] = least_margin(formula("repaired.r0", values))
    state = {True: "holds", False: "fails", None: "is undecided"}[keeps_up.positive]
    verdicts = [keeps_up.positive]
    text = f"(R0) {state}, with a margin of {down(numbers['margin_r0'])} {when(keeps_up.time)}."
    if loop.phi_u is not None:
        found = compared(loop.phi_u, formula("repaired.demand", values))
        verdicts.append(found.holds)
        text += f" (R1) {found.predicate}. {effect_of_width(numbers['alpha1'])}"
        numbers |= found.figures
    if not repaired.gains_fit(loop):
        verdicts.append(None)
        text += " Kx_bound could not be shown to hold every plant's K_x."
    return ConditionResult("(R0) and (R1)", _all(verdicts), text, **numbers)


def margin(attempt: Attempt, leader: Attempt | None) -> ConditionResult:
    loop = Loop(attempt.problem)
    found = repaired_condition(loop, repaired.symbols(loop))
    if found.holds and attempt.obstacle.inequality == STARTS and not attempt.keeps_up:
        return replace(
            found, holds=False, explanation=f"{found.explanation} But the starts are not inside its barrier."
        )
    if leader is not None and leader.problem.P != attempt.problem.P:
        note = "These figures are for the P that suits this condition best."
        return replace(found, explanation=f"{found.explanation} {note}")
    return found
