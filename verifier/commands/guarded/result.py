"""The result of `check` for a guarded design, from what was proved or from why nothing was."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cache, partial
from typing import Any

from verifier.commands.guarded import paper
from verifier.commands.guarded.claim import claim, hardware_of
from verifier.control.adaptation import adaptation_of
from verifier.design.model import Problem
from verifier.diagnosis import assumptions
from verifier.errors import Finding
from verifier.formats.public import Design
from verifier.methods.guard.reach import Reach, limits
from verifier.proof.checker import Proved
from verifier.rational import floats
from verifier.results import CheckResult, ConditionResult, ControllerSettings, Failure

_INEQUALITIES = "(G0) to (G6)"


def changes(stated: Problem, problem: Problem) -> dict[str, Any]:
    """What turns the one's document into the other's, by dotted key, so that the user's own file keeps its comments."""
    found: dict[str, Any] = {}
    for table in dict.fromkeys([*stated.document, *problem.document]):
        old, new = stated.document.get(table, {}), problem.document.get(table, {})
        if old != new and (table == "outputs" or not isinstance(new, Mapping) or not new):
            found[table] = new or None
        elif old != new:
            found |= {f"{table}.{key}": new.get(key) for key in {**old, **new} if old.get(key) != new.get(key)}
    return found


def _chosen(stated: Problem, problem: Problem) -> tuple[str, ...]:
    given = stated.document.get("controller", {})
    return tuple(key for key, value in problem.document.get("controller", {}).items() if given.get(key) != value)


def chosen_findings(stated: Problem, problem: Problem) -> Iterator[Finding]:
    given, found = hardware_of(stated), hardware_of(problem)
    if given.period is None:
        message = f"left open, so it was chosen as {float(found.period or 0):g}. The verdict is for that period alone."
        yield Finding("chosen", "note", message, "sampling.period")
    parts = ["the reference model and its command"] * (given.move is not None) + ["the guard"] * (given.guard is None)
    parts += [f"controller.{key}" for key in _chosen(stated, problem)]
    if parts and found.guard is not None:
        yield Finding("chosen", "note", f"Left open, and chosen: {', '.join(parts)}. --out writes them.")


def settings(stated: Problem, problem: Problem) -> ControllerSettings:
    rule, Ar = adaptation_of(problem), floats(problem.Ar)
    barrier = problem.barrier or problem.error
    return ControllerSettings(
        P=rule.P.tolist(),
        Q=(-Ar.T @ rule.P - rule.P @ Ar).tolist(),
        rate_sign=0,
        Kx_bound=rule.bound,
        Gamma=rule.Gamma.tolist(),
        barrier=1 if barrier is None else barrier.spec,
        projection=problem.projection,
        Kr=rule.Kr.tolist(),
        chosen=_chosen(stated, problem),
    )


def certified(
    design: Design, findings: Iterable[Finding], proved: Proved, reference: Mapping[str, Any] | None = None
) -> CheckResult:
    stated, problem, entries = design._problem, proved.problem, limits(proved)
    findings = [*findings, *chosen_findings(stated, problem)]
    headline = "Proved by the guard's theorem: the sampled loop keeps every limit at all times, between samples too."
    return CheckResult(
        stated.name,
        tuple(findings),
        "certified",
        "\n".join([headline, *([reference["summary"]] if reference else []), *claim(problem, entries)]),
        "guard",
        paper.conditions(_for_paper(stated, problem))
        | {"guard": ConditionResult(_INEQUALITIES, True, "It is proved.")},
        settings(stated, problem),
        assumptions.checklist(stated, findings),
        certificate=proved.certificate,
        design=design.replace(changes(stated, problem)),
        limits=entries,
        reference=reference,
        _bands=cache(lambda: Reach(proved).bands),
        _stated=stated,
        _problem=problem,
        _derivation=cache(partial(paper.derivation, _for_paper(stated, problem))),
    )


def _for_paper(stated: Problem, problem: Problem) -> Problem:
    """The adaptation that was chosen for the sampled loop is not the paper's."""
    return stated if hardware_of(stated).move is None else problem


def undecided(design: Design, findings: Iterable[Finding], failure: Failure, problem: Problem | None) -> CheckResult:
    """`problem` has the guard that came nearest, if there is one."""
    stated, findings = design._problem, list(findings)
    guard = ConditionResult(_INEQUALITIES, False, failure.message, worst_time=failure.time)
    return CheckResult(
        stated.name,
        (*findings, *(chosen_findings(stated, problem) if problem else ())),
        "undecided",
        "\n".join([failure.message, *(f"Try: {remedy}" for remedy in failure.remedies)]),
        None,
        paper.conditions(stated) | {"guard": guard},
        settings(stated, problem) if problem else None,
        assumptions.checklist(stated, findings),
        failure=failure,
        design=design.replace(changes(stated, problem)) if problem else None,
        _stated=stated,
        _problem=problem,
        _derivation=cache(partial(paper.derivation, stated)),
    )
