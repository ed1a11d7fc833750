"""The paper's condition, as a method."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.methods.base import Method

if TYPE_CHECKING:
    from verifier.design.model import Problem


class Paper(Method):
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

    def applies(self, problem: Problem) -> bool:
        return problem.hardware is None
