"""`check`: the search for a guard; and where none is proved, what would help, and a case that fails."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from verifier import progress
from verifier.commands.guarded import result
from verifier.commands.guarded.claim import hardware_of
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import Finding, VerifierError
from verifier.formats.public import Design
from verifier.methods.guard import failure, search
from verifier.methods.guard.decide import Decision, decide
from verifier.results import CheckResult, Failure

_LATE = Finding("time-limit", "warning", "The time limit ended the search for a certificate.")


def only_guard(condition: str | None) -> None:
    if condition not in (None, "guard"):
        raise VerifierError(
            f"The condition '{condition}' speaks of a continuous loop, and this one is sampled. Leave it out."
        )


def check(
    design: Design, findings: list[Finding], condition: str | None, deadline: Deadline, witness: bool, remedies: bool
) -> CheckResult:
    stated = design._problem
    if condition not in (None, "guard"):
        message = f"Only the guard's theorem certifies a sampled loop, and the condition '{condition}' was asked for."
        return result.undecided(
            design, findings, Failure("", "", None, None, message, ("Leave the condition out.",)), None
        )
    if hardware_of(stated).move is not None:
        from verifier.commands.guarded.move import check_move

        return check_move(design, findings, deadline)

    def offer(found: Decision) -> None:
        if found.proved:
            progress.offer(result.certified(design, findings, found.proved))

    searching = deadline.share(0.9)
    decision = decide(stated, searching, offer)
    if decision.proved:
        return result.certified(design, findings, decision.proved)
    if searching.passed:
        late = Failure("", "", None, None, "The time ran out before a guard was proved.", ("Allow more time.",))
        return result.undecided(design, [*findings, _LATE], late, None)
    if remedies or decision.refusal:
        reason = why(decision, deadline.share(0.7))
    else:
        reason = Failure("", "", None, None, failure.obstacle(decision.problem, decision.attempt), ())
    found = result.undecided(design, findings, reason, nearest_controller(decision))
    progress.offer(found)
    return _with_witness(found, deadline) if witness else found


def why(decision: Decision, deadline: Deadline) -> Failure:
    if decision.refusal:
        return Failure("proof", "", None, None, decision.refusal, ())
    return failure.explain(decision.problem, decision.attempt, deadline)


def nearest_controller(decision: Decision) -> Problem | None:
    """A complete problem that is not certified, to be run all the same."""
    with suppress(VerifierError, *search.NUMERICAL):
        return search.with_controller(decision.problem, decision.attempt)
    return None


def _with_witness(found: CheckResult, deadline: Deadline) -> CheckResult:
    if found._problem is None or found._stated is None or found.failure is None:
        return found
    from verifier.simulation.guarded.witness import find_witness

    progress.doing("Looking for a case that fails")
    witness = find_witness(found._problem, deadline, found.failure.time)
    if witness is None:
        return found
    lines = [witness.description]
    if hardware_of(found._stated).guard is None:
        lines.append("That is with the best guard that was found; another controller is not ruled out.")
    return replace(found, verdict="refuted", witness=witness, summary="\n".join([*lines, found.summary]))
