"""The sharp condition, as a method."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.methods.base import Method

if TYPE_CHECKING:
    from verifier.design.model import Problem
    from verifier.proof.certificate import Slabs


class Sharp(Method):
    name = condition = "sharp"
    title = "the sharp condition"
    label = "Sharp condition"
    how = "matrix inequalities, checked exactly"
    inequalities = "(U) and (S)"
    account = "The sharp condition uses matrix inequalities, and as a rule needs less input than the repaired one."

    def applies(self, problem: Problem) -> bool:
        return problem.hardware is None and not problem.classical

    def contents(self, proof: Slabs) -> str:
        plants, spans = len(proof.slabs[0].plants), len(proof.slabs)
        corners = "1 corner plant" if plants == 1 else f"{plants} corner plants"
        times = "1 span" if spans == 1 else f"{spans} spans"
        return f"{self.label}, for {corners} over {times} of time"
