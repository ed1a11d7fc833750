"""The guard, as a method. Its search is its own, and the commands for a guarded design call that."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.methods.base import Method

if TYPE_CHECKING:
    from verifier.design.model import Problem


class Guard(Method):
    name = condition = "guard"
    title = "the guard's theorem"
    label = "Guard"
    how = "matrix inequalities for the sampled loop, checked exactly"
    inequalities = "(G0) to (G6)"
    account = (
        "A guard stands between the adaptive law and the actuators. It passes a safe command, and moves any other "
        "towards a backup gain, so the proof holds whatever the law asks for."
    )

    def applies(self, problem: Problem) -> bool:
        return problem.hardware is not None
