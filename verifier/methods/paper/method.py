"""The paper's condition, as a method."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from verifier.errors import Finding
from verifier.methods.continuous import NOT_TRIED, ContinuousMethod, Trial
from verifier.results import ConditionResult

if TYPE_CHECKING:
    from verifier.deadline import Deadline
    from verifier.design.model import Problem
    from verifier.search.attempt import Attempt
    from verifier.search.effort import Effort
    from verifier.signals.floats import Array, Index

_LARGEST_FOR_ETA = 30  # states: beyond this the program takes longer than a remark is worth


class Paper(ContinuousMethod):
    name = condition = "paper"
    title = "the paper's condition"
    label = "The paper's condition"
    how = "closed form, as printed"
    inequalities = "C1"
    account = (
        "The paper's condition, C1, is evaluated as printed. Some designs meet it and still break their constraints, "
        "so it never certifies."
    )
    certifies = False
    closed_form = True
    chooses_controller = False

    def applies(self, problem: Problem) -> bool:
        return problem.hardware is None

    def attempt(self, stated: Problem, problem: Problem, effort: Effort) -> Attempt:
        from verifier.methods.paper.attempt import PaperAttempt

        return PaperAttempt(problem, stated)

    def rate_signs(self, problem: Problem) -> tuple[int, ...]:
        return (0,)  # its formula is the same for each

    def margins(self, stated: Problem, trial: Trial = NOT_TRIED) -> dict[str, ConditionResult]:
        """They need no trial, since nothing is searched for."""
        from verifier.methods.paper.margins import gain_bound, paper_conditions

        printed, alpha_form = paper_conditions(stated, gain_bound(stated))
        return {self.condition: printed, "paper_alpha_form": alpha_form}

    def unevaluated(self, reason: str) -> dict[str, ConditionResult]:
        return super().unevaluated(reason) | {"paper_alpha_form": ConditionResult("alpha form", None, reason)}

    def demand_beside(self, stated: Problem, trial: Trial, index: Index) -> Array | None:
        from verifier.methods.paper import formulas

        if trial.leader is None:
            return None
        values = formulas.symbols(stated, trial.leader.problem.Kx_bound or Fraction(0))
        return trial.leader.grid(formulas.demand(stated, values))[index]

    def remarks_on_optimum(self, problem: Problem, deadline: Deadline) -> tuple[Finding, ...]:
        """What a search over Q can do for eta."""
        from verifier.methods.paper.eta import largest_eta

        if problem.P is not None or problem.Q is not None or problem.n > _LARGEST_FOR_ETA:
            return ()
        if (best := largest_eta(problem, deadline)) is None:
            return ()
        message = f"the largest eta over all Q is {best[0]:.6g}, and Q = I attains it."
        return (Finding("chosen", "note", message, "controller.Q"),)
