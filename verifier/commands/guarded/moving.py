"""The move to a setpoint, for a search that changes the limits: its settling time is kept, or traded."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

from verifier.commands.guarded.move import reference
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.methods.guard import search, stretching
from verifier.methods.guard.goals import Stretch
from verifier.methods.guard.moves.paces import Pace, Paces, first_move
from verifier.methods.guard.moves.rest import parts
from verifier.methods.guard.moves.settling import settle_time
from verifier.methods.guard.search import Attempt
from verifier.proof.checker import Proved


class Moving:
    """`goal` has the limits that may change. `first` is what `check` finds, with them as stated."""

    def __init__(self, stated: Problem, goal: Stretch, deadline: Deadline) -> None:
        self._stated, self._goal, self._deadline, self._move = stated, goal, deadline, parts(stated)[1]
        self.wanted = None if self._move.settle_time is None else float(self._move.settle_time)
        self.first = first_move(stated, goal, deadline.share(0.6) if goal.groups else deadline)

    @property
    def meets_its_time(self) -> bool:
        return self.first.settle_time is not None and self.first.settle_time <= (self.wanted or math.inf)

    @property
    def start(self) -> float | None:
        """The time of the first move that was planned, if any was."""
        return None if self.first.trial is None else self.first.trial.plan.time

    @cached_property
    def _paces(self) -> Paces:
        return Paces(self._stated, self.first, self._goal, self._deadline)

    def at(self, time: float) -> Pace | None:
        return None if self.first.trial is None or not self._goal.groups else self._paces.at(time)

    def polished(self, pace: Pace) -> Attempt:
        """The same move, with the guard searched thoroughly."""
        return stretching.lowest(pace.attempt.setting.loop, self._goal, self._deadline, pace.attempt) or pace.attempt

    def held(self) -> Attempt | None:
        """The move that asks least of those limits in the stated time; with none stated, the one that `check` finds."""
        found = self.first.trial.attempt if self.first.trial is not None and self.meets_its_time else None
        if self.start is not None and (self.wanted is not None or not self.first.decision.proved):
            pace = self.at(self.wanted or self.start)
            found = found if pace is None else pace.attempt
        return found

    @property
    def obstacle(self) -> str:
        """For when a search has no answer."""
        if self._deadline.passed:
            return "The time ran out before a move was proved."
        if self.first.obstacle or not self.first.decision.proved:
            return self.first.obstacle or "No move was certified, however slow."
        if self.meets_its_time:
            return ""
        late = f"With the limits as stated, the quickest settles by {self.first.settle_time:g}."
        return f"No move that settles by {self.wanted:g} was certified. {late}"

    def settle_time(self, proved: Proved) -> float:
        assert self.first.trial is not None
        return settle_time(search.loop_of(proved.problem), self.first.trial.search.goal)

    def reference(self, proved: Proved) -> dict[str, Any]:
        """As in `check`'s result. The floor was for the stated limits, so it is left out."""
        found = replace(self.first, settle_time=self.settle_time(proved), floor=None, binding=None)
        return reference(self._move, found, proved)
