"""The two methods for an input constraint alone. Each answers to the name of the condition that it stands in for."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.methods.continuous import NOT_TRIED, ContinuousMethod, Trial
from verifier.results import ConditionResult

if TYPE_CHECKING:
    from verifier.design.model import Problem
    from verifier.search.attempt import Attempt
    from verifier.search.effort import Effort
    from verifier.search.matrix_search import MatrixSearch


class _Classical(ContinuousMethod):
    def applies(self, problem: Problem) -> bool:
        return problem.classical

    def search_matrix(self, search: MatrixSearch) -> None:
        from verifier.methods.classical.matrix_search import search_matrix

        search_matrix(search)


class LevelSet(_Classical):
    name, condition = "level-set", "repaired"
    title = "a level set of the Lyapunov function"
    label = "Level set"
    how = "of the classical law's Lyapunov function"
    inequalities = "level set"
    account = (
        "With an input constraint alone there is no barrier. A level set of the Lyapunov function holds the state."
    )
    always_shown = True
    near_miss = 1e-3  # as for the repaired condition, whose formulas it uses

    def attempt(self, stated: Problem, problem: Problem, effort: Effort) -> Attempt:
        from verifier.methods.classical.attempt import LevelAttempt

        return LevelAttempt(problem)

    def margins(self, stated: Problem, trial: Trial = NOT_TRIED) -> dict[str, ConditionResult]:
        """Beside another method's certificate it is put to the checker too, as it has no margins without that."""
        from verifier.methods.searched import margin
        from verifier.search.attempt import NUMERICAL

        if trial.attempt is None:
            return {self.condition: ConditionResult(self.inequalities, None, trial.refusal or "It was not evaluated.")}
        if trial.certified and not trial.proved and trial.attempt.promising:
            with suppress(*NUMERICAL):
                trial.attempt.certify()
                trial = replace(trial, proved=True)
        return {self.condition: margin(trial, self.inequalities)}


class StablePlant(_Classical):
    name, condition = "stable-plant", "sharp"
    title = "a Lyapunov matrix that all the plants share"
    label = "Stable plants"
    how = "all share one Lyapunov matrix"
    inequalities = "common Lyapunov matrix"
    account = "Where all the plants share a Lyapunov matrix, any bounded input keeps the state bounded."

    def attempt(self, stated: Problem, problem: Problem, effort: Effort) -> Attempt:
        """Plants that share no matrix are left to the level set."""
        from verifier.methods.classical.attempt import LevelAttempt, StableAttempt
        from verifier.methods.classical.shared_matrix import common_lyapunov
        from verifier.proof.loop import Loop

        data = common_lyapunov(Loop(problem), effort.deadline)
        return LevelAttempt(problem) if data is None else StableAttempt(problem, data)

    def margins(self, stated: Problem, trial: Trial = NOT_TRIED) -> dict[str, ConditionResult]:
        from verifier.methods.searched import margin

        shared = trial.attempt is not None and trial.attempt.method == self.name
        return {self.condition: margin(trial, self.inequalities if shared else LevelSet.inequalities)}
