"""A search's answer: a design as it will be written, with what `check` decides of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from verifier.commands.check import checked
from verifier.commands.decide import Decision
from verifier.commands.envelopes import peak
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import Finding
from verifier.formats.public import Design
from verifier.results import CheckResult
from verifier.rigorous.alltime import supremum
from verifier.search.attempt import Attempt
from verifier.search.barriers import error_envelope
from verifier.signals.envelopes import envelope


@dataclass(frozen=True)
class Answer:
    design: Design
    findings: list[Finding]
    decision: Decision
    attempt: Attempt
    factor: float = 1.0  # by which the input bound that was proposed had to be multiplied

    @property
    def problem(self) -> Problem:
        return self.design._problem

    @property
    def error(self) -> Any:
        """The envelope that holds |e|, if it can be written. Under a state constraint, only the barrier's does."""
        problem = self.problem
        return problem.barrier.spec if problem.state and problem.barrier else error_envelope(problem)

    @property
    def error_peak(self) -> float | None:
        if self.error is not None:
            return peak(envelope(self.error, self.problem.parameters))
        return None if self.problem.phi is None else supremum(self.problem.phi)

    def check(self) -> CheckResult:
        self.decision.compare(self.problem, Deadline())
        return checked(self.design, self.findings, self.decision)
