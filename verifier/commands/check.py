"""`check`: the assumptions, the conditions, the search for what is left out, then the search for a witness."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, cast

from verifier import progress
from verifier.commands import describe
from verifier.commands.decide import Decision, choices, controller_of, decide
from verifier.commands.kinds import guarded, is_guarded
from verifier.commands.options import CONDITIONS, deadline_for, one_of, refuse_guard
from verifier.commands.prepare import Source, prepare
from verifier.commands.time_limit import bounded, no_verdict
from verifier.commands.words import check_summary, not_covered
from verifier.conditions import evaluate
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.diagnosis import assumptions
from verifier.diagnosis.hypotheses import starts_inside
from verifier.errors import Finding, InvalidDesign, VerifierError
from verifier.formats.public import Design
from verifier.proof.checker import Proved
from verifier.rational import printed
from verifier.results import CheckResult, Condition, ConditionResult, Failure
from verifier.search import explain
from verifier.search.attempt import NUMERICAL
from verifier.search.choose import least_gain_bound

_NAMES = {"paper": "C1", "paper_alpha_form": "alpha form", "repaired": "(R0) and (R1)", "sharp": "(U) and (S)"}


@bounded(no_verdict)
def check(
    design: Source, *, condition: Condition | None = None, time_limit: float | None = None, witness: bool = True
) -> CheckResult:
    """Decide whether a design keeps its constraints. A design that cannot be read gets the verdict "invalid".

    `condition` limits what may certify; the paper's never does. With witness=False nothing is simulated, so what does
    not certify is "undecided".
    """
    one_of("condition", condition, CONDITIONS, optional=True)
    deadline = deadline_for(time_limit)
    try:
        loaded, findings = prepare(design)
    except InvalidDesign as error:
        return _invalid(error)
    if is_guarded(loaded._problem):
        return cast(CheckResult, guarded("check")(loaded, findings, condition, deadline, witness))
    refuse_guard(condition)
    offer = partial(_offer_proof, loaded, findings)
    decision = decide(loaded._problem, condition, deadline.share(0.75 if witness else 1), on_proof=offer)
    if deadline.share(1).left < 0.26 * (time_limit or 0) and not decision.proved:
        findings.append(Finding("time-limit", "warning", "The time limit ended the search for a certificate."))
    progress.doing("Working out the margins")
    result = checked(loaded, findings, decision)
    progress.offer(replace(result, findings=(*result.findings, *not_covered(loaded._problem))))
    if witness:
        result = _with_witness(result, decision, deadline)
        summary, uncovered = check_summary(result, condition), not_covered(loaded._problem)
        progress.offer(replace(result, summary=summary, findings=(*result.findings, *uncovered)))
        result = _with_sampled_run(result, deadline)
    else:
        result = replace(result, findings=(*result.findings, *not_covered(loaded._problem)))
    return replace(result, summary=check_summary(result, condition))


def _offer_proof(design: Design, findings: list[Finding], proved: Proved) -> None:
    """So that a time limit cannot lose a certificate while the conditions are compared."""
    result = CheckResult(
        design.name,
        (*findings, *not_covered(design._problem)),
        "certified",
        "",
        proved.certificate.proof.condition,
        _unevaluated("The time limit came first."),
        certificate=proved.certificate,
        design=design.replace(choices(proved.problem)),
        _stated=design._problem,
        _problem=proved.problem,
    )
    progress.offer(replace(result, summary=check_summary(result, None), _stated=None))


def _unevaluated(reason: str) -> dict[str, ConditionResult]:
    return {name: ConditionResult(variant, None, reason) for name, variant in _NAMES.items()}


def _paper(stated: Problem) -> dict[str, ConditionResult]:
    try:
        K_bar = printed(least_gain_bound(stated)) if stated.Kx_bound is None else stated.Kx_bound
        return dict(zip(_NAMES, evaluate.paper_conditions(stated, K_bar), strict=False))
    except NUMERICAL as error:
        return dict(list(_unevaluated(f"It could not be evaluated: {error}.").items())[:2])


def _invalid(error: InvalidDesign) -> CheckResult:
    stated, findings = error.problem, list(error.findings)
    conditions = _unevaluated("The design is invalid.")
    computable = not any(f.code in assumptions.UNCOMPUTABLE | {"no-constraint"} for f in findings)
    if stated is not None and computable and not is_guarded(stated):
        conditions |= _paper(stated)
    listed = () if stated is None else assumptions.checklist(stated, findings)
    result = CheckResult(
        error.name, error.findings, "invalid", "", None, conditions, assumptions=listed, _stated=stated
    )
    return replace(result, summary=check_summary(result, None))


def checked(design: Design, findings: list[Finding], decision: Decision) -> CheckResult:
    """The result as far as proofs take it. The verdict is "certified" only if the checker returned."""
    stated, proved = design._problem, decision.proved
    problem = proved.problem if proved else controller_of(stated, decision)
    conditions = _unevaluated("It could not be evaluated.") | _paper(stated)
    peaks: dict[str, float] = {}
    with suppress(*NUMERICAL):
        conditions["sharp"] = describe.searched(stated, decision, "sharp")
    with suppress(*NUMERICAL):
        conditions["repaired"] = describe.repaired_result(stated, decision)
        peaks, derived = describe.peaks(stated)
        findings = [*findings, *derived]
    result = CheckResult(
        stated.name,
        (*findings, *(describe.chosen_findings(stated, problem) if problem else ())),
        "certified" if proved else "undecided",
        "",
        proved.certificate.proof.condition if proved else None,
        conditions,
        describe.settings(stated, problem) if problem else None,
        assumptions.checklist(stated, findings),
        peaks,
        describe.convergence(problem or stated),
        None if proved else _failure(stated, decision),
        certificate=proved.certificate if proved else None,
        design=design.replace(choices(problem)) if problem else None,
        _stated=stated,
        _problem=problem,
        _profile=cache(partial(_or_none, describe.profile, stated, decision)),
        _derivation=cache(partial(_or_none, describe.derivation, stated, problem) if problem else lambda: None),
    )
    return replace(result, summary=check_summary(result, None))


def _or_none(function: Callable[..., Any], *args: Any) -> Any:
    with suppress(*NUMERICAL):
        return function(*args)
    return None


def _failure(stated: Problem, decision: Decision) -> Failure | None:
    name = next((name for name, attempt in decision.attempts.items() if attempt is decision.leading), None)
    if name is None or name in decision.refusals:
        message = decision.refusals.get(name or "") or next(iter(decision.refusals.values()), "")
        remedy = "If its margin is very small, allow a little more room. Otherwise check the design's scales."
        return Failure("proof", "", None, None, message, (remedy,))
    attempt = decision.attempts[name]
    return None if attempt.promising else explain.failure(stated, attempt)


def _with_witness(result: CheckResult, decision: Decision, deadline: Deadline) -> CheckResult:
    problem = result._problem
    if result.verdict == "certified" or problem is None or decision.leading is None or any(starts_inside(problem)):
        return result
    from verifier.simulation.results import Hint
    from verifier.simulation.witness import find_witness

    progress.doing("Looking for a case that fails")
    obstacle = explain.blocking(decision.leading)
    hint = Hint(result.failure.time if result.failure else None, obstacle.parameters or None, obstacle.direction)
    witness = find_witness(problem, hint, deadline)
    if witness is None:
        return result
    return replace(
        result, verdict="refuted", witness=replace(witness, changes=choices(problem) | dict(witness.changes))
    )


def _with_sampled_run(result: CheckResult, deadline: Deadline) -> CheckResult:
    problem = result._problem
    if problem is None or not not_covered(problem):
        return result
    from verifier.simulation.run import simulate_problem

    progress.doing("Simulating the sampled loop")
    try:
        run = simulate_problem(problem, time_limit=None if deadline.left == float("inf") else max(deadline.left, 0.5))
        seen = "In one simulated run: " + " ".join(run.summary.splitlines())
    except VerifierError as error:
        run, seen = None, f"They could not be simulated: {error}"
    return replace(result, sampled=run, findings=(*result.findings, *not_covered(problem, seen)))
