"""The two methods for an input constraint alone. Each answers to the name of the condition that it stands in for."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.methods.base import Method

if TYPE_CHECKING:
    from verifier.design.model import Problem


class LevelSet(Method):
    name, condition = "level-set", "repaired"
    title = "a level set of the Lyapunov function"
    label = "Level set"
    how = "of the classical law's Lyapunov function"
    inequalities = "level set"
    account = (
        "With an input constraint alone there is no barrier. A level set of the Lyapunov function holds the state."
    )

    def applies(self, problem: Problem) -> bool:
        return problem.classical


class StablePlant(Method):
    name, condition = "stable-plant", "sharp"
    title = "a Lyapunov matrix that all the plants share"
    label = "Stable plants"
    how = "all share one Lyapunov matrix"
    inequalities = "common Lyapunov matrix"
    account = "Where all the plants share a Lyapunov matrix, any bounded input keeps the state bounded."

    def applies(self, problem: Problem) -> bool:
        return problem.classical
