"""The parts of a result that describe a controller and its conditions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from verifier.commands.decide import Decision
from verifier.conditions import evaluate, paper
from verifier.conditions.evaluate import down, when
from verifier.design.model import Problem
from verifier.diagnosis.extrema import minimum
from verifier.diagnosis.hypotheses import envelopes
from verifier.errors import Finding
from verifier.proof import bounds, repaired
from verifier.proof.loop import Loop
from verifier.rational import floats
from verifier.results import ConditionResult, ControllerSettings, Profile
from verifier.rigorous.alltime import supremum
from verifier.rigorous.matrices import He
from verifier.search import explain
from verifier.search.attempt import Attempt
from verifier.search.barrier import error_envelope
from verifier.search.closed import LevelAttempt, RepairedAttempt, StableAttempt
from verifier.signals.envelopes import convergence_time
from verifier.signals.floats import value
from verifier.signals.tree import Expr
from verifier.simulation.horizon import duration

if TYPE_CHECKING:
    from verifier.symbolic.steps import Derivation


def chosen_keys(stated: Problem, problem: Problem) -> tuple[str, ...]:
    left_out = {
        "P": stated.P is None and stated.Q is None,
        "rate_sign": stated.rate_sign is None and not stated.classical,
        "Kx_bound": stated.Kx_bound is None,
        "barrier": stated.barrier is None and problem.barrier is not None,
    }
    return tuple(key for key, chosen in left_out.items() if chosen)


def chosen_findings(stated: Problem, problem: Problem) -> Iterator[Finding]:
    controller = problem.document["controller"]
    for key in chosen_keys(stated, problem):
        what = "it was chosen by the search." if key == "P" else f"it was chosen as {controller[key]}."
        yield Finding("chosen", "note", f"left open, so {what}", f"controller.{key}")


def settings(stated: Problem, problem: Problem) -> ControllerSettings:
    assert problem.P is not None
    return ControllerSettings(
        P=floats(problem.P).tolist(),
        Q=floats(-He(problem.P * problem.Ar)).tolist(),
        rate_sign=problem.rate_sign or 0,
        Kx_bound=float(problem.Kx_bound or 0),
        Gamma=floats(problem.Gamma).tolist(),
        barrier=problem.barrier.spec if problem.barrier else error_envelope(problem),
        projection=problem.projection,
        Kr=floats(problem.Kr).tolist(),
        chosen=chosen_keys(stated, problem),
    )


def peaks(stated: Problem) -> tuple[dict[str, float], list[Finding]]:
    """The four bounds at their largest, and a note that names those which were derived."""
    given = bounds.stated(stated)
    named = {"r_bound": given.r_bar, "x_bound": given.X_r, "Kr_bound": given.Kr_bar, "d_bound": given.d_bar}
    found = {name: _peak(expr) for name, expr in named.items()}
    derived = [
        f"{name} = {found[name]:.7g}"
        for name in found
        if getattr(stated, name) is None and (name != "d_bound" or stated.d)
    ]
    return found, [Finding("derived", "note", f"Derived from the design: {', '.join(derived)}.")] * bool(derived)


def _peak(expr: Expr) -> float:
    return supremum(expr) if expr.variables else value(expr)


def convergence(problem: Problem) -> dict[str, dict[str, float]]:
    times = {place: convergence_time(envelope) for place, envelope in envelopes(problem).items()}
    return {place: {"time": found[0], "threshold": found[1]} for place, found in times.items() if found}


def _proved_margin(attempt: Attempt) -> tuple[float, float | None]:
    """The least of phi_u less the demand, bounded by intervals for the few slabs and plants whose samples are least."""
    assert attempt.problem.input is not None
    supply = attempt.problem.input.expr
    found = min((minimum(supply - expr, 1e-3, a, b) for expr, a, b in attempt.demands()), key=lambda found: found.lower)
    return max(found.lower, 0.0), found.time


def searched(stated: Problem, decision: Decision, name: str) -> ConditionResult:
    """The sharp condition, or either one for the classical law."""
    attempt = decision.attempts.get(name)
    variant = (
        "(U) and (S)"
        if not stated.classical
        else "common Lyapunov matrix"
        if isinstance(attempt, StableAttempt)
        else "level set"
    )
    if attempt is None:
        refusal = decision.refusals.get(name)
        return ConditionResult(variant, False if refusal else None, refusal or "It was not asked for.")
    usable = attempt.supply is not None and attempt.score[0] == 0 and not isinstance(attempt, StableAttempt)
    usable &= not (isinstance(attempt, LevelAttempt) and attempt.need.max() <= 0)  # its level is then arbitrary
    peak = float(attempt.need.max()) if usable else None
    if attempt is decision.winner or (name == "repaired" and attempt.promising and decision.proved):
        if not usable:
            return ConditionResult(variant, True, "It is proved, and asks nothing of the input.")
        margin, time = _proved_margin(attempt)
        return ConditionResult(
            variant,
            True,
            f"It is proved, with a least margin of {down(margin)} {when(time)}.",
            margin,
            time,
            demand_peak=peak,
        )
    if attempt.promising and name not in decision.refusals:
        return ConditionResult(variant, None, "It holds at the times sampled, and was not put to the checker.")
    why = explain.failure(stated, attempt)
    text = decision.refusals.get(name) or why.message
    if not usable:
        return ConditionResult(variant, False, text, worst_time=why.time)
    gaps = np.subtract(attempt.supply, attempt.need)  # type: ignore[arg-type]
    return ConditionResult(variant, False, text, float(np.nanmin(gaps)), why.time, demand_peak=peak)


def repaired_result(stated: Problem, decision: Decision) -> ConditionResult:
    attempt = decision.attempts.get("repaired")
    if not isinstance(attempt, RepairedAttempt):
        return ConditionResult("(R0) and (R1)", None, decision.refusals.get("repaired", "It was not evaluated."))
    if isinstance(attempt, LevelAttempt):
        return searched(stated, decision, "repaired")
    found = evaluate.repaired_condition(attempt.loop, attempt.values)
    changes: dict[str, Any] = {}
    if found.holds and attempt.obstacle.inequality == "starts" and attempt.score[0]:
        changes = {"holds": False, "explanation": found.explanation + " But the starts are not inside its barrier."}
    elif decision.leading and decision.leading.problem.P != attempt.problem.P:
        changes = {"explanation": found.explanation + " These figures are for the P that suits this condition best."}
    return replace(found, **changes)


def profile(stated: Problem, decision: Decision) -> Profile | None:
    attempt = decision.leading
    if attempt is None:
        return None
    times, end = attempt.grid.t, duration(stated)
    early = np.flatnonzero(times <= end)
    strips = np.minimum((times[early] / end * 300).astype(int), 299)
    picks = [
        early[strips == strip][pick(attempt.need[early[strips == strip]])]
        for strip in np.unique(strips)
        for pick in (np.argmin, np.argmax)
    ]
    index = np.unique([early[0], *picks, early[-1]])
    others = {}
    if attempt.supply is not None:
        values = paper.symbols(stated, attempt.problem.Kx_bound or Fraction(0))
        others["paper"] = attempt.grid(paper.demand(stated, values))[index]
        if (closed := decision.attempts.get("repaired")) is not None:
            others["repaired"] = np.interp(times[index], closed.grid.t, closed.need)
    usable = attempt.supply is not None and attempt.score[0] == 0
    supply = None if attempt.supply is None else attempt.supply[index]
    return Profile(
        times[index],
        supply,
        attempt.need[index] if usable else None,
        attempt.parts(index) if usable else {},
        others,
        attempt.condition,
    )


def derivation(stated: Problem, problem: Problem) -> Derivation:
    """For a complete problem, with the proved values of its constants."""
    from verifier.symbolic.specific import derive_for

    def numbers(values: dict[str, Expr]) -> dict[str, Fraction | float]:
        kept = {name: expr for name, expr in values.items() if name not in ("phi", "phi_x", "phi_rate")}
        return {name: _short(expr) or _peak(expr) for name, expr in kept.items()}

    loop = Loop(problem)
    values, growing = evaluate.reported_mu(loop, repaired.symbols(loop))
    shown = problem if stated.P is not None else _without_stated_P(problem)
    return derive_for(
        shown, numbers(paper.symbols(stated, loop.K_bar)), numbers(values) | {"growing": int(growing)}, stated.Q
    )


def _short(expr: Expr) -> Fraction | None:
    """An exact value that reads well. A bound that was rounded to seven digits reads better as a decimal."""
    return expr.rational if expr.rational is not None and expr.rational.denominator <= 10_000 else None


def _without_stated_P(problem: Problem) -> Problem:
    """A chosen P is not the paper's, whose Q is then I."""
    controller = {key: entry for key, entry in problem.document["controller"].items() if key != "P"}
    return replace(problem, document={**problem.document, "controller": controller})
