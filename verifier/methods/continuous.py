"""A method for a continuous design: it serves the shared searches, and accounts for what they find."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from verifier.methods.base import Method
from verifier.results import ConditionResult
from verifier.search.proposer import Proposer

if TYPE_CHECKING:
    from verifier.deadline import Deadline
    from verifier.design.model import Problem
    from verifier.errors import Finding
    from verifier.search.attempt import Attempt
    from verifier.signals.floats import Array, Index


@dataclass(frozen=True)
class Trial:
    """What came of one method on one design."""

    attempt: Attempt | None = None  # its best controller
    refusal: str = ""  # what the search or the checker said, where it was not yes
    proved: bool = False  # the checker granted its certificate
    leader: Attempt | None = None  # the controller that the result is about, which may be another method's
    certified: bool = False  # by any method


NOT_TRIED = Trial()


class ContinuousMethod(Method, Proposer):
    always_shown = False  # it is quick, so a result gives its margins even where another method decides
    near_miss = 0.0  # a sampled demand this share above the input bound is still put to the checker

    @abstractmethod
    def margins(self, stated: Problem, trial: Trial = NOT_TRIED) -> dict[str, ConditionResult]:
        """Its entries in a result's `conditions`."""

    def unevaluated(self, reason: str) -> dict[str, ConditionResult]:
        """The same entries, with no figures."""
        return {self.condition: ConditionResult(self.inequalities, None, reason)}

    def demand_beside(self, stated: Problem, trial: Trial, index: Index) -> Array | None:
        """For a plot: its demand at these places of the leader's grid, if it is always shown."""
        import numpy as np

        if not self.always_shown or trial.attempt is None or trial.leader is None:
            return None
        return np.interp(trial.leader.grid.t[index], trial.attempt.grid.t, trial.attempt.need)

    def remarks_on_optimum(self, problem: Problem, deadline: Deadline) -> tuple[Finding, ...]:
        """What `optimize` adds to an answer that was found under this method."""
        return ()
