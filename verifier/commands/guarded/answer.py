"""What the searches for limits share, for a guarded design: where they start, and how they give their answer."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

from verifier import progress
from verifier.commands.guarded import result
from verifier.commands.guarded.check import only_guard
from verifier.commands.guarded.claim import hardware_of
from verifier.commands.guarded.moving import Moving
from verifier.commands.options import CONDITIONS, deadline_for, one_of
from verifier.commands.prepare import prepare
from verifier.design.model import Problem
from verifier.errors import Finding
from verifier.formats.public import Design
from verifier.methods.guard import goals, limits, search, stretching
from verifier.methods.guard.completions import barriers, periods
from verifier.methods.guard.decide import refusal_of
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Key
from verifier.proof.checker import Proved
from verifier.proof.refusal import Unproved

MENDED_BY_LIMITS = ("initial-set", "reference-outside")  # errors that wider limits may mend


class Request:
    """Raises InvalidDesign, unless the errors are `mendable`: about what the search is going to change."""

    def __init__(self, design: Design, condition: str | None, time_limit: Any, mendable: Iterable[str] = ()) -> None:
        one_of("condition", condition, CONDITIONS, optional=True)
        only_guard(condition)
        self.deadline = deadline_for(time_limit)
        self.design, self.findings = prepare(design, mendable=tuple(mendable))
        self.stated, self.searching, self.refusal = self.design._problem, self.deadline.share(0.85), ""
        self._moving: Moving | None = None
        self._near: Attempt | None = None  # the guard that came with the move

    def with_reference(self, changes: Callable[[Key], bool]) -> Problem | None:
        """The design, with a reference model in place of any setpoint. `changes` picks the limits that are sought."""
        if hardware_of(self.stated).move is None:
            return self.stated
        keys = [key for key in limits.every(self.stated) if changes(key) and limits.grows(self.stated, key)]
        self._near = self.moving(self.stated, goals.Stretch(dict.fromkeys(keys, "all"))).held()
        return None if self._near is None else self._near.problem

    def moving(self, problem: Problem, goal: goals.Stretch) -> Moving:
        """Starts the search for a move, of which the answer then tells."""
        self._moving = Moving(problem, goal, self.searching)
        return self._moving

    def settle_time(self, proved: Proved) -> float | None:
        return None if self._moving is None else self._moving.settle_time(proved)

    def least(self, problem: Problem, goal: goals.Stretch) -> Attempt | None:
        """The guard with the least cost, over the holding inputs and the barriers; at the first period that has one."""
        progress.doing("Searching for the guard")
        for period in periods(problem):
            found: list[Attempt] = []
            for barrier in barriers(problem):
                try:
                    loop = search.loop_of(search.revised(problem, period | barrier))
                    found += filter(None, [stretching.lowest(loop, goal, self.searching, self._near)])
                except (Unproved, *search.NUMERICAL) as error:
                    self.refusal = refusal_of(error)
            if found:
                return min(found, key=lambda attempt: goal.cost(attempt.setting, attempt.point))
        return None

    def _late(self) -> list[Finding]:
        message = "The time limit ended the search, so a better answer may exist."
        return [Finding("time-limit", "warning", message)] * self.searching.passed

    def _held(self) -> list[Finding]:
        message = "it is held, and a guard is made for the limits that it came with."
        remedy = "Delete it to have one made for the answer."
        return [Finding("held", "note", message, "guard", remedy)] * ("guard" in self.stated.document)

    def found(self, proved: Proved, lines: Sequence[str]) -> dict[str, Any]:
        """The fields that every search's result has."""
        problem, stated = proved.problem, self.stated
        design = self.design.replace(result.changes(stated, problem))
        constraints: Mapping[str, Any] = problem.document.get("constraints", {})
        move = None if self._moving is None else self._moving.reference(proved)
        return {
            "name": stated.name,
            "findings": (*self.findings, *result.chosen_findings(stated, problem), *self._held(), *self._late()),
            "found": True,
            "certified": True,
            "condition": "guard",
            "summary": "\n".join(
                [*lines, *([move["summary"]] if move else []), "That design is certified by the guard's theorem."]
            ),
            **{key: constraints.get(key) for key in ("error", "state", "input")},
            "settle_time": move and move["settle_time"],
            "design": design,
            "controller": result.settings(stated, problem),
            "certificate": proved.certificate,
            "_check": cache(partial(result.certified, design, self.findings, proved, move)),
            "_stated": stated,
        }

    def nothing(self, headline: str, problem: Problem | None = None) -> dict[str, Any]:
        """`problem` has the limits that were sought made very wide: why that is not certified, and what would help."""
        from verifier.commands.guarded.check import why
        from verifier.methods.guard.decide import nearest

        headline = "The time limit ended the search. " * self.searching.passed + headline
        self.refusal = self.refusal or ("" if self._moving is None else self._moving.obstacle)
        lines, remedies = [headline, self.refusal], tuple[str, ...]()
        if problem is not None and not self.refusal and not self.searching.passed:
            with suppress(Unproved, *search.NUMERICAL):
                decision = nearest(problem, self.searching)
                if decision.attempt is None or not decision.attempt.fits:
                    failure = why(decision, self.searching)
                    lines = [headline, "With those out of the way, this is what remains.", failure.message]
                    remedies = failure.remedies
        return {
            "name": self.stated.name,
            "findings": (*self.findings, *self._held(), *self._late()),
            "found": False,
            "certified": False,
            "condition": "guard",
            "summary": "\n".join([*filter(None, lines), *(f"Try: {remedy}" for remedy in remedies)]),
            "remedies": remedies,
            "_stated": self.stated,
        }
