"""The repaired condition, as a method."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.methods.continuous import NOT_TRIED, ContinuousMethod, Trial

if TYPE_CHECKING:
    from verifier.design.model import Problem
    from verifier.results import ConditionResult
    from verifier.search.attempt import Attempt
    from verifier.search.effort import Effort
    from verifier.search.matrix_search import MatrixSearch


class Repaired(ContinuousMethod):
    name = condition = "repaired"
    title = "the repaired condition"
    label = "Repaired condition"
    how = "closed form, checked by intervals"
    inequalities = "(R0) and (R1)"
    account = "The repaired condition keeps the form of the paper's, and closes its gaps."
    closed_form = True
    always_shown = True
    near_miss = 1e-3  # the samples take the upper end of each enclosed constant

    def applies(self, problem: Problem) -> bool:
        return problem.hardware is None and not problem.classical

    def attempt(self, stated: Problem, problem: Problem, effort: Effort) -> Attempt:
        from verifier.methods.repaired.attempt import RepairedAttempt

        return RepairedAttempt(problem)

    def rate_signs(self, problem: Problem) -> tuple[int, ...]:
        return (0,) if problem.m < problem.n else (0, 1)  # with fewer inputs than states, 1 is never better than 0

    def search_matrix(self, search: MatrixSearch) -> None:
        from verifier.methods.repaired.matrix_search import improve

        search.inside_barrier(improve if search.problem.n > 1 else None)  # one state has only one shape

    def margins(self, stated: Problem, trial: Trial = NOT_TRIED) -> dict[str, ConditionResult]:
        from verifier.methods.repaired.margins import margin

        if trial.attempt is None:
            return self.unevaluated(trial.refusal or "It was not evaluated.")
        return {self.condition: margin(trial.attempt, trial.leader)}
