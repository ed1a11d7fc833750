"""The sharp condition, as a method."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.methods.continuous import NOT_TRIED, ContinuousMethod, Trial

if TYPE_CHECKING:
    from verifier.design.model import Problem
    from verifier.proof.certificate import Slabs
    from verifier.results import ConditionResult
    from verifier.search.attempt import Attempt
    from verifier.search.effort import Effort
    from verifier.search.matrix_search import MatrixSearch


class Sharp(ContinuousMethod):
    name = condition = "sharp"
    title = "the sharp condition"
    label = "Sharp condition"
    how = "matrix inequalities, checked exactly"
    inequalities = "(U) and (S)"
    account = "The sharp condition uses matrix inequalities, and as a rule needs less input than the repaired one."
    sampled = True
    steers = True

    def applies(self, problem: Problem) -> bool:
        return problem.hardware is None and not problem.classical

    def contents(self, proof: Slabs) -> str:
        plants, spans = len(proof.slabs[0].plants), len(proof.slabs)
        corners = "1 corner plant" if plants == 1 else f"{plants} corner plants"
        times = "1 span" if spans == 1 else f"{spans} spans"
        return f"{self.label}, for {corners} over {times} of time"

    def attempt(self, stated: Problem, problem: Problem, effort: Effort) -> Attempt:
        from verifier.methods.sharp.attempt import SharpAttempt

        return SharpAttempt(problem, effort)

    def search_matrix(self, search: MatrixSearch) -> None:
        from verifier.methods.sharp.matrix_search import improve

        search.inside_barrier(improve)

    def margins(self, stated: Problem, trial: Trial = NOT_TRIED) -> dict[str, ConditionResult]:
        from verifier.methods.searched import margin

        return {self.condition: margin(trial, self.inequalities)}
