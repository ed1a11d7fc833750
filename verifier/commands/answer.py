"""What the four searches share: a proposal becomes an answer only once it has been checked as it will be written."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from verifier.commands import describe
from verifier.commands.check import checked
from verifier.commands.decide import Decision, choices, decide
from verifier.commands.options import CONDITIONS, deadline_for, one_of
from verifier.commands.prepare import Source, prepare
from verifier.commands.words import PROOFS, not_covered
from verifier.conditions.evaluate import paper_conditions
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import Finding, InvalidDesign
from verifier.formats.public import Design
from verifier.results import CheckResult
from verifier.rigorous.alltime import supremum
from verifier.search import explain, fit
from verifier.search.alternatives import alternatives
from verifier.search.attempt import NUMERICAL, Attempt, revised
from verifier.search.barrier import error_envelope
from verifier.search.choose import Chooser
from verifier.search.explore import Explorer, Found
from verifier.search.families import constraint, constraint_key
from verifier.signals.envelopes import envelope
from verifier.signals.floats import value
from verifier.signals.tree import Expr
from verifier.simulation.horizon import duration

# How far a search stays back from the boundary that its samples show: more, each time that a proof fails.
CAUTIONS = (2e-6, 2e-5, 2e-4, 1e-3, 4e-3, 2e-2, 0.1)
ABOUT_THE_ENVELOPE = ("initial-set", "barrier-outside", "reference-outside")  # errors that another envelope may mend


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
        phi = self.problem.phi
        return supremum(phi) if self.error is None and phi is not None else peak(self.problem, self.error)

    def check(self) -> CheckResult:
        self.decision.put_repaired(self.problem, Deadline())
        return checked(self.design, self.findings, self.decision)


def peak(problem: Problem, spec: Any) -> float | None:
    if spec is None:
        return None
    found = envelope(spec, problem.parameters)
    if found.kind in ("ppf", "exponential"):
        return max(value(found.values["initial"]), value(found.values["final"]))
    if found.kind == "table":
        return float(max(piece[0] for piece in found.expr.data.pieces))
    return supremum(found.expr) if found.expr.variables else value(found.expr)


class Request:
    """One call of a search: its design, its condition and its time."""

    def __init__(
        self, source: Source, condition: str | None, time_limit: float | None, mendable: Collection[str]
    ) -> None:
        one_of("condition", condition, CONDITIONS, optional=True)
        self.deadline = deadline_for(time_limit)
        self.searching = self.deadline.share(0.8)
        self.design, self.findings = prepare(source, constrained=False, mendable=mendable)
        self.stated, self.asked = self.design._problem, condition
        self.span = duration(self.stated)
        # The search's own copy keeps the duration, which would otherwise move with the envelopes.
        self.problem = revised(self.stated, {"simulation.duration": self.span})
        self.nearest: Attempt | None = None  # for saying why, if there is no answer
        self.refusal = ""
        self._missed: Attempt | None = None  # the last that was checked as written, and fell short

    @property
    def conditions(self) -> tuple[str, ...]:
        """The repaired condition never asks for less than the sharp one, and stands in only if that finds nothing."""
        return (self.asked,) if self.asked else ("sharp", "repaired")

    def chooser(self, condition: str, everywhere: bool = False, settle: bool = False) -> Chooser:
        return Chooser(condition, self.searching, settle, everywhere)

    def confirm(self, attempt: Attempt, changes: dict[str, Any] | None = None, factor: float = 1.0) -> Answer | None:
        """Write the attempt's controller and error envelope, and these changes, into the design, and check that."""
        sound, limit = attempt.condition != "paper", constraint(attempt.problem)
        written = (choices(attempt.problem) if sound else {}) | (
            {constraint_key(attempt.problem): limit.spec} if limit else {}
        )
        try:
            design, findings = prepare(self.design.replace(written | (changes or {})))
        except InvalidDesign as error:
            self.refusal = str(error)
            return None
        decision = decide(design._problem, self.asked, Deadline(), compare=False)
        if sound and not decision.proved:
            self.refusal, self._missed = next(iter(decision.refusals.values()), ""), decision.leading
            return None
        answer = Answer(design, findings, decision, decision.leading or attempt, factor)
        return (
            answer
            if sound or paper_conditions(answer.problem, attempt.problem.Kx_bound or Fraction(0))[0].holds
            else None
        )

    def with_input(self, attempt: Attempt, shape: str, least_factor: float = 0.0) -> Answer | None:
        """The attempt with the least input bound of this shape; for "scaled", no less than that multiple of its own."""
        stated = attempt.problem.input
        spec = stated.spec if shape == "scaled" and stated else fit.fit(shape, attempt.grid.t, attempt.need, self.span)
        unit = envelope(spec, self.stated.parameters).expr
        least_factor = max(least_factor, 1e-6 if shape == "scaled" else 1) if attempt.need.max() <= 0 else least_factor
        for factor in self._factors(attempt, unit):  # where no input is needed, a bound must still be positive
            raised = max(factor, least_factor)
            new, exact = fit.multiple(spec, raised) if shape == "scaled" else (fit.times_up(spec, raised), raised)
            if answer := self.confirm(attempt, {"constraints.input": new}, float(exact)):
                return answer
        return None

    def _factors(self, attempt: Attempt, unit: Expr) -> Iterator[float]:
        """Multiples of `unit` to try. Each after the first is the last, raised by what intervals show it to lack."""
        sharp = attempt.condition == "sharp"
        try:
            with np.errstate(all="ignore"):
                sampled = float(np.nanmax(attempt.need / attempt.grid(unit)))
            room = 1.02 if self.searching.passed else 1.0008  # a thin margin takes longer to prove
            factor = sampled * room if sharp else attempt.least_multiple(unit, 1e-6)[1] * (1 + CAUTIONS[0])
            for caution in CAUTIONS[1 + sharp :]:
                if not factor < 1e50:
                    return
                yield factor
                missed = self._missed
                if missed and missed.problem.input:  # a loose upper bound is a last resort
                    low, high = missed.least_multiple(missed.problem.input.expr, 1e-4)
                    factor *= max(
                        high if caution > 0.01 or self.searching.passed else min(high, 1.002 * max(low, 1)), 1
                    )
                factor *= 1 + caution
        except NUMERICAL as error:
            self.refusal = str(error)

    def explored(
        self, explorer: Explorer, search: Callable[[], Found], finish: Callable[[Attempt], Answer | None]
    ) -> tuple[Answer, Found] | None:
        """Search and finish, with more caution each time that the proof falls short of what the samples showed."""
        tried: set[int] = set()
        cautions = CAUTIONS[2:] if explorer.chooser.condition == "sharp" else CAUTIONS
        for explorer.caution in cautions:
            found = search()
            if found.score[0] and self.searching.passed and not self.deadline.passed and not self.controller_fixed:
                explorer.hurry(self.deadline)
                found = min(found, search(), key=lambda found: found.score)
            self.nearest = self.nearest or found.attempt
            if found.score[0] or found.attempt is None:
                return None
            if id(found.attempt) not in tried and (answer := finish(found.attempt)):
                return answer, found
            tried.add(id(found.attempt))
        return None

    def _notes(self, more: Iterable[Finding] = ()) -> list[Finding]:
        late = Finding("time-limit", "warning", "The time limit ended the search, so a better answer may exist.")
        return [*more, *[late] * self.searching.passed]

    def found(self, answer: Answer, lines: list[str], least: bool = False) -> dict[str, Any]:
        """The fields that the results of all searches share."""
        problem, proved = answer.problem, answer.decision.proved
        by = proved and proved.certificate.proof.condition
        least = least and not self.searching.passed
        proof = (
            f"Certified by {PROOFS[by]}."
            if by
            else "NOT CERTIFIED: this meets the paper's condition, which does not imply that the constraints hold."
        )
        claim = "" if least else " The search is not convex, so the answer is feasible, and not known to be the least."
        chosen = Finding(
            "chosen",
            "note",
            "What the design left open was chosen by the search, and is written in the answer.",
            "controller",
        )
        open_before = self.stated.document.get("controller", {}).keys() != problem.document.get("controller", {}).keys()
        findings = [*answer.findings, *[chosen] * (open_before and bool(by)), *not_covered(problem)]
        return {
            "name": self.stated.name,
            "findings": tuple(self._notes(findings)),
            "found": True,
            "certified": bool(by),
            "condition": answer.attempt.condition,
            "summary": "\n".join([*lines, proof + claim]),
            "least": least,
            "error": answer.error,
            "state": problem.state and problem.state.spec,
            "input": problem.input and problem.input.spec,
            "design": answer.design,
            "controller": describe.settings(self.stated, answer.attempt.problem),
            "certificate": proved and proved.certificate,
            "_check": cache(answer.check),
            "_stated": self.stated,
        }

    def nothing(self, headline: str, problem: Problem, input_fixed: bool, scalable: bool = False) -> dict[str, Any]:
        """The same fields where there is no answer: why, and what other change would give one."""
        lines, remedies = ["The time limit ended the search. " * self.searching.passed + headline], []
        if self.nearest is not None and (self.nearest.score[0] or (input_fixed and self.nearest.ratio >= 1)):
            why = explain.failure(self.stated, self.nearest)
            lines.append(why.message)
            remedies = alternatives(
                problem, Chooser(self.conditions[0], self.deadline, settle=True), input_fixed, scalable
            )
            general = [remedy for remedy in why.remedies if "`verifier" not in remedy]
            remedies = general[:1] + remedies if why.inequality == "input" else remedies or general
        lines += [self.refusal] * bool(self.refusal) + [f"Try: {remedy}" for remedy in remedies]
        return {
            "name": self.stated.name,
            "findings": tuple(self._notes(self.findings)),
            "found": False,
            "certified": False,
            "condition": self.conditions[0],
            "summary": "\n".join(lines),
            "remedies": tuple(remedies),
            "_stated": self.stated,
        }

    @property
    def controller_fixed(self) -> bool:
        stated = self.stated
        return (stated.P is not None or stated.Q is not None) and not stated.auto_barrier
