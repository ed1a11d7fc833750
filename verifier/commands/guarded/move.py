"""`check` of a design that gives a setpoint in place of a reference model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from verifier import progress
from verifier.commands.guarded import result
from verifier.commands.guarded.claim import outwards
from verifier.deadline import Deadline
from verifier.design.hardware import Move
from verifier.errors import Finding
from verifier.formats.public import Design
from verifier.methods.guard import failure, limits
from verifier.methods.guard.moves.quickest import MoveDecision, decide_move
from verifier.methods.guard.moves.rest import parts
from verifier.methods.guard.reach import Reach
from verifier.proof.checker import Proved
from verifier.results import CheckResult, Failure


def _floor_text(floor: float | None) -> str:
    return f" No controller could take less than about {floor:.3g}, the floor (an estimate)." if floor else ""


def _following_text(move: Move, proved: Proved) -> str:
    """The settling time is the reference's. This is what is proved of the plant."""
    errors = {band.name: band.error.max() for band in Reach(proved).bands if band.error is not None}
    near = ", ".join(f"{name} within {outwards(errors[name], 'up')}" for name in move.names)
    return f" The plant keeps {near} of the reference."


def reference(move: Move, found: MoveDecision, proved: Proved) -> dict[str, Any]:
    ends = ", ".join(f"{name} to {float(value):g}" for name, value in zip(move.names, move.setpoint, strict=True))
    summary = f"The reference moves {ends}, and is within 2 % of that move from t = {found.settle_time:g} on."
    return {
        "track": list(move.names),
        "setpoint": [float(value) for value in move.setpoint],
        "settle_time": found.settle_time,
        "floor": found.floor,
        "binding": found.binding and limits.called(found.binding),
        "summary": summary + _floor_text(found.floor) + _following_text(move, proved),
    }


def _result(design: Design, findings: list[Finding], found: MoveDecision) -> CheckResult:
    """For a move that is proved, though it may be slower than the design asks."""
    move, proved = parts(design._problem)[1], found.decision.proved
    assert proved is not None and found.settle_time is not None
    if move.settle_time is None or found.settle_time <= float(move.settle_time):
        return result.certified(design, findings, proved, reference(move, found, proved))
    wanted = float(move.settle_time)
    cause = "the period" if found.binding is None else limits.called(found.binding)
    message = f"No move that settles by {wanted:g} was certified: {cause} stands in the way.{_floor_text(found.floor)}"
    remedy = f"Allow a settle_time of {found.settle_time:g}, or leave it out. That move is certified."
    why = Failure("settle_time", "", None, found.settle_time - wanted, message, (remedy,))
    return replace(result.undecided(design, findings, why, None), reference=reference(move, found, proved))


def check_move(design: Design, findings: list[Finding], deadline: Deadline) -> CheckResult:
    searching = deadline.share(0.9)
    found = decide_move(design._problem, searching, lambda each: progress.offer(_result(design, findings, each)))
    if searching.passed:
        message = "The time limit ended the search, so a quicker move may exist."
        findings = [*findings, Finding("time-limit", "warning", message)]
    if found.decision.proved:
        return _result(design, findings, found)
    if searching.passed:
        why = Failure("", "", None, None, "The time ran out before a move was proved.", ("Allow more time.",))
    elif found.obstacle or found.decision.refusal:
        why = Failure("setpoint", "", None, None, found.obstacle or found.decision.refusal, ())
    else:
        why = failure.explain(found.decision.problem, found.decision.attempt, deadline, for_move=True)
        why = replace(why, message=f"No move was certified, however slow. {why.message}")
    return result.undecided(design, findings, why, None)
