"""The repaired condition, as a method."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.methods.base import Method

if TYPE_CHECKING:
    from verifier.design.model import Problem


class Repaired(Method):
    name = condition = "repaired"
    title = "the repaired condition"
    label = "Repaired condition"
    how = "closed form, checked by intervals"
    inequalities = "(R0) and (R1)"
    account = "The repaired condition keeps the form of the paper's, and closes its gaps."
    closed_form = True

    def applies(self, problem: Problem) -> bool:
        return problem.hardware is None and not problem.classical
