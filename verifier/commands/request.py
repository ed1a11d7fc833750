"""What the four searches share: a proposal becomes an answer only once it has been checked as it will be written."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from verifier.commands import advice, describe
from verifier.commands.answer import Answer
from verifier.commands.decide import decide, in_turn
from verifier.commands.options import CONDITIONS, deadline_for, one_of, refuse_guard
from verifier.commands.prepare import Source, prepare
from verifier.commands.summary import not_covered
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import Finding, InvalidDesign
from verifier.methods import table
from verifier.methods.continuous import ContinuousMethod
from verifier.search import input_fit
from verifier.search.attempt import NUMERICAL, Attempt
from verifier.search.chooser import Chooser
from verifier.search.controller import matrix_stated, written
from verifier.search.effort import Effort
from verifier.search.envelope_search import Explorer, Found, best_of
from verifier.search.remedies import Trier
from verifier.search.revise import constraint, constraint_key, revised
from verifier.signals.envelopes import envelope
from verifier.signals.tree import Expr
from verifier.simulation.horizon import duration

_SEARCH_SHARE = 0.8  # of the time limit; the rest is for proving the answer
# How far a search stays back from the boundary that its samples show: more, each time that a proof fails. A method
# whose demand is sampled starts further on.
CAUTIONS: tuple[float, ...] = (2e-6, 2e-5, 2e-4, 1e-3, 4e-3, 2e-2, 0.1)
ABOUT_THE_ENVELOPE = ("initial-set", "barrier-outside", "reference-outside")  # errors that another envelope may mend


def _method_of(attempt: Attempt) -> ContinuousMethod:
    return table.continuous(attempt.problem)[table.named(attempt.method).condition]


class Request:
    """One call of a search: its design, its condition and its time."""

    def __init__(
        self, source: Source, condition: str | None, time_limit: float | None, mendable: Collection[str]
    ) -> None:
        one_of("condition", condition, CONDITIONS, optional=True)
        refuse_guard(condition)
        self.deadline = deadline_for(time_limit)
        self.searching = self.deadline.share(_SEARCH_SHARE)
        self.design, self.findings = prepare(source, constrained=False, mendable=mendable)
        self.stated, self.asked = self.design._problem, condition
        self.span = duration(self.stated)
        # The search's own copy keeps the duration, which would otherwise move with the envelopes.
        self.problem = revised(self.stated, {"simulation.duration": self.span})
        self.nearest: Attempt | None = None  # for saying why, if there is no answer
        self.refusal = ""
        self._missed: Attempt | None = None  # the last that was checked as written, and fell short

    def methods(self, problem: Problem) -> list[ContinuousMethod]:
        """A later one never asks for less than the first, and stands in only if that finds nothing."""
        return in_turn(problem, self.asked)

    def chooser(self, method: ContinuousMethod, all_times: bool = False, any_proof: bool = False) -> Chooser:
        return Chooser(method, Effort(self.searching, any_proof=any_proof, all_times=all_times))

    def confirm(self, attempt: Attempt, changes: dict[str, Any] | None = None, factor: float = 1.0) -> Answer | None:
        """Write the attempt's controller and error envelope, and these changes, into the design, and check that."""
        method = _method_of(attempt)
        edits = written(attempt.problem) if method.chooses_controller else {}
        if (limit := constraint(attempt.problem)) is not None:
            edits[constraint_key(attempt.problem)] = limit.spec
        try:
            design, findings = prepare(self.design.replace(edits | (changes or {})))
        except InvalidDesign as error:
            self.refusal = str(error)
            return None
        decision = decide(design._problem, self.asked, Deadline())
        if method.certifies and not decision.proved:
            self.refusal, self._missed = next(iter(decision.refusals.values()), ""), decision.leading
            return None
        if not method.certifies and not method.margins(design._problem)[method.condition].holds:
            return None
        return Answer(design, findings, decision, decision.leading or attempt, factor)

    def with_input(self, attempt: Attempt, shape: str, least_factor: float = 0.0) -> Answer | None:
        """The attempt with the least input bound of this shape; for "scaled", no less than that multiple of its own."""
        stated = attempt.problem.input
        spec = (
            stated.spec
            if shape == "scaled" and stated
            else input_fit.fit(shape, attempt.grid.t, attempt.need, self.span)
        )
        unit = envelope(spec, self.stated.parameters).expr
        if attempt.need.max() <= 0:  # no input is needed, but a bound must still be positive
            least_factor = max(least_factor, 1e-6 if shape == "scaled" else 1)
        for factor in self._factors(attempt, unit):
            raised = max(factor, least_factor)
            new, exact = (
                input_fit.multiple(spec, raised) if shape == "scaled" else (input_fit.times_up(spec, raised), raised)
            )
            if answer := self.confirm(attempt, {"constraints.input": new}, float(exact)):
                return answer
        return None

    def _factors(self, attempt: Attempt, unit: Expr) -> Iterator[float]:
        """Multiples of `unit` to try. Each after the first is the last, raised by what intervals show it to lack."""
        try:
            if _method_of(attempt).sampled:
                room = 1.02 if self.searching.passed else 1.0008  # a thin margin takes longer to prove
                with np.errstate(all="ignore"):
                    factor, cautions = float(np.nanmax(attempt.need / attempt.grid(unit))) * room, CAUTIONS[2:]
            else:
                factor, cautions = attempt.least_multiple(unit, 1e-6)[1] * (1 + CAUTIONS[0]), CAUTIONS[1:]
            for caution in cautions:
                if not factor < 1e50:
                    return
                yield factor
                missed = self._missed
                if missed and missed.problem.input:
                    low, high = missed.least_multiple(missed.problem.input.expr, 1e-4)
                    last_resort = caution > 0.01 or self.searching.passed  # the upper bound may be loose
                    factor *= max(high if last_resort else min(high, 1.002 * max(low, 1)), 1)
                factor *= 1 + caution
        except NUMERICAL as error:
            self.refusal = str(error)

    def explored(
        self, explorer: Explorer, search: Callable[[Explorer], Found], finish: Callable[[Attempt], Answer | None]
    ) -> tuple[Answer, Found] | None:
        """Search and finish, with more caution each time that the proof falls short of what the samples showed."""
        tried: set[Attempt] = set()
        for caution in CAUTIONS[2:] if explorer.controllers.chooser.method.sampled else CAUTIONS:
            explorer = replace(explorer, caution=caution)
            found = search(explorer)
            if not found.score.met and self.searching.passed and not self.deadline.passed and not self.controller_fixed:
                explorer = explorer.afresh(replace(explorer.effort, deadline=self.deadline, programs=False))
                found = best_of(found, search(explorer))
            self.nearest = self.nearest or found.attempt
            if not found.score.met or found.attempt is None:
                return None
            if found.attempt not in tried and (answer := finish(found.attempt)):
                return answer, found
            tried.add(found.attempt)
        return None

    def _notes(self, findings: Iterable[Finding]) -> tuple[Finding, ...]:
        if not self.searching.passed:
            return tuple(findings)
        late = Finding("time-limit", "warning", "The time limit ended the search, so a better answer may exist.")
        return (*findings, late)

    def found(self, answer: Answer, lines: list[str], least: bool = False) -> dict[str, Any]:
        """The fields that the results of all searches share."""
        problem, proved, method = answer.problem, answer.decision.proved, table.named(answer.attempt.method)
        least, findings = least and not self.searching.passed, list(answer.findings)
        if not matrix_stated(self.stated):  # the answer states a P, but the user did not
            findings = [finding for finding in findings if finding.code != "barrier-narrower"]
        if proved:
            standing = f"Certified by {method.title}."
        else:
            standing = f"NOT CERTIFIED: this meets {method.title}, which does not imply that the constraints hold."
        if not least:
            standing += " The search is not convex, so the answer is feasible, and not known to be the least."
        if proved and self.stated.document.get("controller", {}).keys() != problem.document["controller"].keys():
            message = "What the design left open was chosen by the search, and is written in the answer."
            findings.append(Finding("chosen", "note", message, "controller"))
        return {
            "name": self.stated.name,
            "findings": self._notes([*findings, *not_covered(problem)]),
            "found": True,
            "certified": proved is not None,
            "condition": method.name,
            "summary": "\n".join([*lines, standing]),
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
        method, nearest, remedies = self.methods(problem)[0], self.nearest, []
        lines = [f"The time limit ended the search. {headline}" if self.searching.passed else headline]
        if nearest is not None and (not nearest.keeps_up or (input_fixed and nearest.ratio >= 1)):
            why = advice.failure_of(nearest)
            trier = Trier(problem, Chooser(method, Effort(self.deadline, any_proof=True)), input_fixed)
            remedies = [*why.remedies, *trier.by_switches(), *trier.by_levers(scalable)]
            lines.append(why.message if remedies or self.deadline.passed else f"{why.message} {advice.NOTHING_HELPS}")
        if self.refusal:
            lines.append(self.refusal)
        return {
            "name": self.stated.name,
            "findings": self._notes(self.findings),
            "found": False,
            "certified": False,
            "condition": method.condition,
            "summary": "\n".join([*lines, *(f"Try: {remedy}" for remedy in remedies)]),
            "remedies": tuple(remedies),
            "_stated": self.stated,
        }

    @property
    def controller_fixed(self) -> bool:
        return matrix_stated(self.stated) and not self.stated.auto_barrier
