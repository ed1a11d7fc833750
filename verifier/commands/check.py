"""`check`: the assumptions, the conditions, the search for what is left out, then the search for a witness."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, cast

from verifier import progress
from verifier.commands import advice, conditions, describe
from verifier.commands.decide import Decision, controller_of, decide
from verifier.commands.derivation import derivation
from verifier.commands.kinds import guarded, is_guarded
from verifier.commands.options import CONDITIONS, deadline_for, one_of, refuse_guard
from verifier.commands.prepare import Source, prepare
from verifier.commands.summary import check_summary, not_covered
from verifier.commands.time_limit import bounded, no_verdict
from verifier.deadline import Deadline
from verifier.diagnosis import assumptions
from verifier.diagnosis.hypotheses import starts_inside
from verifier.errors import Finding, InvalidDesign
from verifier.formats.public import Design
from verifier.proof.checker import Proved
from verifier.results import CheckResult, Condition
from verifier.search.attempt import NUMERICAL
from verifier.search.controller import written

# Shares of the time left: for the certificate where a witness may be sought next, and then for trying remedies.
_SEARCH_SHARE, _REMEDY_SHARE = 0.75, 0.4


@bounded(no_verdict)
def check(
    design: Source,
    *,
    condition: Condition | None = None,
    time_limit: float | None = None,
    witness: bool = True,
    remedies: bool = True,
) -> CheckResult:
    """Decide whether a design keeps its constraints. A design that cannot be read gets the verdict "invalid".

    `condition` limits what may certify; the paper's never does. With witness=False nothing is simulated, so what does
    not certify is "undecided". With remedies=False no changes are tried on a design that does not certify.
    """
    one_of("condition", condition, CONDITIONS, optional=True)
    deadline = deadline_for(time_limit)
    try:
        loaded, findings = prepare(design)
    except InvalidDesign as error:
        return _invalid(error)
    if is_guarded(loaded._problem):
        return cast(CheckResult, guarded("check")(loaded, findings, condition, deadline, witness, remedies))
    refuse_guard(condition)
    stated, searching = loaded._problem, deadline.share(_SEARCH_SHARE if witness else 1)
    decision = decide(stated, condition, searching, partial(_offer_proof, loaded, findings))
    decision.compare(stated, searching)
    if deadline.left < (1.01 - _SEARCH_SHARE) * (time_limit or 0) and not decision.proved:
        findings.append(Finding("time-limit", "warning", "The time limit ended the search for a certificate."))
    progress.doing("Working out the margins")
    result = _offered(checked(loaded, findings, decision, condition))
    if remedies and result.failure is not None:
        advised = advice.with_remedies(result.failure, stated, decision, deadline.share(_REMEDY_SHARE))
        result = _offered(_summed_up(replace(result, failure=advised), condition))
    if witness and not decision.proved:
        result = _offered(_summed_up(_with_witness(result, decision, deadline), condition))
    if witness and result._problem is not None and not_covered(stated):
        return _with_sampled_runs(result, condition, deadline)
    return _warned(result)


def _summed_up(result: CheckResult, asked: str | None) -> CheckResult:
    return replace(result, summary=check_summary(result, asked))


def _warned(result: CheckResult, seen: str = "") -> CheckResult:
    assert result._stated is not None
    return replace(result, findings=(*result.findings, *not_covered(result._stated, seen)))


def _offered(result: CheckResult) -> CheckResult:
    progress.offer(_warned(result))
    return result


def _offer_proof(design: Design, findings: list[Finding], proved: Proved) -> None:
    """So that a time limit cannot lose a certificate while the conditions are compared."""
    result = CheckResult(
        design.name,
        tuple(findings),
        "certified",
        "",
        proved.certificate.proof.condition,
        conditions.unevaluated("The time limit came first."),
        describe.settings(design._problem, proved.problem),
        certificate=proved.certificate,
        design=design.replace(written(proved.problem)),
        _stated=design._problem,
        _problem=proved.problem,
    )
    progress.offer(replace(_warned(_summed_up(result, None)), _stated=None))


def _invalid(error: InvalidDesign) -> CheckResult:
    stated, findings = error.problem, list(error.findings)
    found = conditions.unevaluated("The design is invalid.")
    computable = not any(f.code in assumptions.UNCOMPUTABLE | {"no-constraint"} for f in findings)
    if stated is not None and computable and not is_guarded(stated):
        found |= conditions.evaluated(stated)
    listed = () if stated is None else assumptions.checklist(stated, findings)
    result = CheckResult(error.name, error.findings, "invalid", "", None, found, assumptions=listed, _stated=stated)
    return _summed_up(result, None)


def checked(design: Design, findings: list[Finding], decision: Decision, asked: str | None = None) -> CheckResult:
    """The result as far as proofs take it. The verdict is "certified" only if the checker returned."""
    stated, proved = design._problem, decision.proved
    problem = proved.problem if proved else controller_of(stated, decision)
    peaks: dict[str, float] = {}
    with suppress(*NUMERICAL):
        peaks, derived = describe.peaks(stated)
        findings = [*findings, *derived]
    result = CheckResult(
        stated.name,
        (*findings, *(describe.chosen_findings(stated, problem) if problem else ())),
        "certified" if proved else "undecided",
        "",
        proved.certificate.proof.condition if proved else None,
        conditions.evaluated(stated, decision),
        describe.settings(stated, problem) if problem else None,
        assumptions.checklist(stated, findings),
        peaks,
        describe.convergence(problem or stated),
        None if proved else advice.failure(decision),
        certificate=proved.certificate if proved else None,
        design=design.replace(written(problem)) if problem else None,
        _stated=stated,
        _problem=problem,
        _profile=cache(partial(_or_none, conditions.profile, stated, decision)),
        _derivation=cache(partial(_or_none, derivation, stated, problem) if problem else lambda: None),
    )
    return _summed_up(result, asked)


def _or_none(function: Callable[..., Any], *args: Any) -> Any:
    with suppress(*NUMERICAL):
        return function(*args)
    return None


def _with_witness(result: CheckResult, decision: Decision, deadline: Deadline) -> CheckResult:
    problem = result._problem
    if problem is None or decision.leading is None or any(starts_inside(problem)):
        return result
    from verifier.simulation.results import Hint
    from verifier.simulation.witness import find_witness

    progress.doing("Looking for a case that fails")
    obstacle = decision.leading.blocking
    hint = Hint(result.failure.time if result.failure else None, obstacle.parameters or None, obstacle.direction)
    witness = find_witness(problem, hint, deadline)
    if witness is None:
        return result
    return replace(
        result, verdict="refuted", witness=replace(witness, changes=written(problem) | dict(witness.changes))
    )


def _with_sampled_runs(result: CheckResult, asked: str | None, deadline: Deadline) -> CheckResult:
    from verifier.commands.sampled_runs import sampled_runs

    assert result._problem is not None
    progress.doing("Simulating the sampled loop")
    runs = sampled_runs(result._problem, deadline)
    return _warned(replace(result, sampled=runs.shown, summary=check_summary(result, asked, runs.broke)), runs.account)
