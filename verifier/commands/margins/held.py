"""The period and the move that `check` chooses where a design leaves them open. Every margin is for those."""

from __future__ import annotations

from dataclasses import dataclass

from verifier.commands.guarded.claim import hardware_of
from verifier.commands.guarded.moving import Moving
from verifier.commands.guarded.result import changes
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import Finding
from verifier.formats.public import Design
from verifier.methods.guard.decide import nearest
from verifier.methods.guard.goals import Stretch
from verifier.methods.guard.search import Attempt


@dataclass(frozen=True, eq=False)
class Held:
    design: Design
    findings: tuple[Finding, ...] = ()
    near: Attempt | None = None  # the guard that came with the move
    obstacle: str = ""  # why there is no move to hold


def _period(stated: Problem, problem: Problem) -> tuple[Finding, ...]:
    message = f"left open, so it was chosen as {float(hardware_of(problem).period or 0):g}."
    return (Finding("chosen", "note", message, "sampling.period"),) * (hardware_of(stated).period is None)


def hold(design: Design, deadline: Deadline) -> Held:
    stated = design._problem
    if stated.hardware is None or (stated.hardware.move is None and stated.hardware.period is not None):
        return Held(design)
    if stated.hardware.move is None:
        problem = nearest(stated, deadline).problem
        return Held(
            design.replace({"sampling.period": problem.document["sampling"]["period"]}), _period(stated, problem)
        )
    moving = Moving(stated, Stretch({}), deadline)
    if (near := moving.held()) is None:
        return Held(design, obstacle=moving.obstacle)
    message = f"the move that `check` chooses is held. It settles by {moving.first.settle_time:g}."
    if moving.wanted is None:
        message += " That is the quickest, which leaves little to spare; state a settle_time for a slower one."
    findings = (Finding("chosen", "note", message, "reference.track"), *_period(stated, near.problem))
    return Held(design.replace(changes(stated, near.problem)), findings, near)
