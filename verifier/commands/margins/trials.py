"""One design of a margin's search, judged as `check` would judge it, but with no witness and no remedies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from verifier import progress
from verifier.commands import advice
from verifier.commands import decide as continuous
from verifier.commands.guarded.result import changes
from verifier.commands.kinds import is_guarded
from verifier.commands.prepare import prepare
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import InvalidDesign
from verifier.formats.public import Design
from verifier.methods.guard import decide as sampled
from verifier.methods.guard import failure, search
from verifier.methods.guard.descent import Effort
from verifier.methods.guard.setting import Setting
from verifier.proof.checker import Proved
from verifier.proof.refusal import Unproved
from verifier.search.controller import written

_NEARBY = Effort(rounds=6, tolerance=0.01)


@dataclass(frozen=True, eq=False)
class Trial:
    """If it is proved, `design` has its controller written in. If not, `obstacle` is a sentence on why."""

    design: Design | None = None
    proved: Proved | None = None
    obstacle: str = ""
    attempt: search.Attempt | None = None  # the guard that was proved
    hasty: bool = False  # a refusal that `check` might overturn


def trial(design: Design, changed: Mapping[str, Any], deadline: Deadline, near: search.Attempt | None = None) -> Trial:
    """With `near`, only guards like that one are searched, which refuses several times sooner."""
    with progress.quietly():
        try:
            design = prepare(design.replace(changed))[0]
        except InvalidDesign as error:
            first = next(finding for finding in error.findings if finding.severity == "error")
            return Trial(obstacle=f"The design is then invalid: {first.place}: {first.message}")
        return _sampled(design, deadline, near) if is_guarded(design._problem) else _continuous(design, deadline)


def _continuous(design: Design, deadline: Deadline) -> Trial:
    decision = continuous.decide(design._problem, None, deadline)
    if decision.proved:
        return Trial(design.replace(written(decision.proved.problem)), decision.proved)
    why = advice.failure(decision)
    return Trial(obstacle=why.message if why and why.message else "No proof was found.")


def _like(near: search.Attempt, stated: Problem, deadline: Deadline) -> sampled.Decision:
    barrier = near.problem.barrier
    problem = search.revised(stated, {} if barrier is None else {"controller.barrier": barrier.spec})
    try:
        setting = Setting(search.loop_of(problem), near.setting.choice)
        return sampled.Decision(problem, attempt=search.begin(setting, deadline, _NEARBY, near))
    except (Unproved, *search.NUMERICAL) as error:
        return sampled.Decision(problem, refusal=sampled.refusal_of(error))


def _sampled(design: Design, deadline: Deadline, near: search.Attempt | None) -> Trial:
    decision = sampled.nearest(design._problem, deadline) if near is None else _like(near, design._problem, deadline)
    hasty = near is not None
    if decision.attempt is None or not decision.attempt.fits:
        return Trial(obstacle=decision.refusal or failure.obstacle(design._problem, decision.attempt), hasty=hasty)
    try:
        proved = search.certified(decision.attempt)
    except (Unproved, *search.NUMERICAL) as error:
        return Trial(obstacle=sampled.refusal_of(error), hasty=hasty)
    return Trial(design.replace(changes(design._problem, proved.problem)), proved, attempt=decision.attempt)
