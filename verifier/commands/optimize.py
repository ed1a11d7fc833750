"""`optimize`: P and both envelopes together, and the trade-off between the envelopes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from verifier import progress
from verifier.commands.answer import Answer
from verifier.commands.envelopes import envelope_text, peak
from verifier.commands.kinds import guarded, is_guarded
from verifier.commands.options import checked_front, weights_for
from verifier.commands.prepare import Source, load
from verifier.commands.request import ABOUT_THE_ENVELOPE, Request
from verifier.commands.time_limit import bounded, no_answer
from verifier.design.model import Envelope, Problem
from verifier.errors import Finding, VerifierError
from verifier.methods.continuous import ContinuousMethod
from verifier.results import Condition, FrontPoint, OptimizeResult
from verifier.search import input_fit
from verifier.search.attempt import Attempt
from verifier.search.envelope_search import NO_FORM, Explorer, Found, Goal
from verifier.search.form_search import FormSearch
from verifier.search.revise import constraint, revised
from verifier.signals.envelopes import envelope
from verifier.signals.floats import Array, value

_END_OF_FRONT = 0.1  # a stable plant needs no input at all in a wide enough envelope: stop at this share of the most
_RISES = 2  # of the cost in a row: one alone may be a P that was poorly chosen
_FRONT_CAUTION = 2e-4  # its points get no second search, so they start clear of the boundary


def _family(stated: Envelope) -> str:
    return stated.kind if stated.kind in ("constant", "ppf", "exponential") else "scaled"


class _Pair:
    """The search for the best pair under one condition."""

    def __init__(self, request: Request, problem: Problem, method: ContinuousMethod, weights: dict[str, float]) -> None:
        limit, supply = constraint(problem), problem.input
        assert limit is not None and supply is not None
        self.request, self.weights = request, weights
        self.error_fixed, self.input_fixed = (math.isinf(weights[name]) for name in ("error", "input"))
        self.shape = "scaled" if self.input_fixed else _family(supply)
        self.means = input_fit.mean(limit.expr, request.span), input_fit.mean(supply.expr, request.span)
        chooser = request.chooser(method, all_times=self.shape in ("ppf", "exponential"))
        goal = Goal(self._cost, self.input_fixed)
        self.explorer = Explorer.of(problem, "scaled" if self.error_fixed else _family(limit), chooser, goal)
        self.usual = 1.0 if self.explorer.family.shape == "scaled" else value(limit.expr)
        self._inputs: dict[Attempt, float] = {}

    def input_mean(self, attempt: Attempt) -> float:
        """Of the least input bound of the family, relative to the design's."""
        if attempt not in self._inputs and self.shape != "scaled":
            spec = input_fit.fit(self.shape, attempt.grid.t, attempt.need, self.request.span)
            self._inputs[attempt] = input_fit.mean(envelope(spec).expr, self.request.span) / self.means[1]
        return self._inputs.get(attempt, max(attempt.ratio, 0))

    def _error_cost(self, attempt: Attempt) -> float:
        limit = constraint(attempt.problem)
        assert limit is not None
        if self.error_fixed:
            return 0.0
        weight = 1 if self.input_fixed else self.weights["error"]
        return weight * input_fit.mean(limit.expr, self.request.span) / self.means[0]

    def _cost(self, attempt: Attempt, multiple: float) -> float:
        if self.input_fixed:
            return self._error_cost(attempt)
        return self._error_cost(attempt) + self.weights["input"] * self.input_mean(attempt)

    def _scales(self) -> list[float]:
        narrowest = self.explorer.narrowest(1e-3 * self.usual)
        return np.geomspace(narrowest, 16 * max(self.usual, narrowest), 9).tolist()

    def _worth_trying(self, explorer: Explorer, form: Array) -> Iterator[float]:
        """Those scales, until the error envelope alone costs more than the best pair so far, or costs keep rising."""
        best, rises = math.inf, 0
        for scale in self._scales():
            yield scale
            found = explorer.at(scale, form)
            if found.score.met:
                best, rises = min(best, found.score.amount), rises + 1 if found.score.amount > best else 0
            if rises == _RISES or (found.attempt and self._error_cost(found.attempt) >= best):
                return

    def best(self) -> tuple[Answer, Found] | None:
        finish = self.request.confirm if self.input_fixed else partial(self.request.with_input, shape=self.shape)
        if self.error_fixed:
            return self.request.explored(self.explorer, lambda explorer: explorer.at(1, NO_FORM), finish)
        return self.request.explored(self.explorer, FormSearch(self._worth_trying).best, finish)

    def _seeking(self, cost: Callable[[Attempt], float]) -> Explorer:
        """For the front, on which the input bound is always free."""
        return replace(self.explorer, goal=Goal(lambda attempt, _: cost(attempt), False), caution=_FRONT_CAUTION)

    def front(self, best: Answer, found: Found, count: int) -> list[Answer]:
        """The best envelope's form, at scales from the tightest that any input holds to the one that needs least."""
        form, scales = found.form, sorted({*self._scales(), found.scale})
        explorer = self._seeking(_first_width)
        tightest = explorer.along(form, scales, 0.01)
        little = _END_OF_FRONT * self.input_mean(tightest.attempt or best.attempt)
        wider = [tightest.scale, *(scale for scale in scales if scale > tightest.scale)]
        widest = self._seeking(lambda attempt: round(abs(self.input_mean(attempt) - little), 4)).along(
            form, wider, 0.05
        )
        answers = [best]
        if widest.scale <= 1.01 * tightest.scale:
            return answers
        spread = np.geomspace(tightest.scale * 1.005, widest.scale, count)
        for scale in np.delete(spread, np.abs(np.log(spread / found.scale)).argmin()).tolist():
            if self.request.searching.passed:
                break
            point = explorer.at(scale, form)
            if point.attempt and point.score.met and (answer := self.request.with_input(point.attempt, self.shape)):
                answers.append(answer)
        return answers


def _first_width(attempt: Attempt) -> float:
    limit = constraint(attempt.problem)
    assert limit is not None
    return value(limit.expr)


def _point(answer: Answer, span: float) -> FrontPoint:
    problem = answer.problem
    error = problem.phi if answer.error is None else envelope(answer.error, problem.parameters).expr
    supply = problem.input
    assert error is not None and supply is not None
    return FrontPoint(
        answer.error,
        supply.spec,
        problem.state.spec if problem.state else None,
        {"error": answer.error_peak or 0.0, "input": peak(supply)},
        {"error": input_fit.mean(error, span), "input": input_fit.mean(supply.expr, span)},
        problem.document.get("controller", {}),
    )


def _undominated(points: list[FrontPoint]) -> tuple[FrontPoint, ...]:
    """From the tightest error envelope on, each needs less input than the last, in the mean and at the peak."""
    kept: list[FrontPoint] = []
    for point in sorted(points, key=lambda point: (point.mean["error"], point.mean["input"])):
        if not kept or (point.mean["input"] < kept[-1].mean["input"] and point.peak["input"] < kept[-1].peak["input"]):
            kept.append(point)
    return tuple(kept)


@bounded(no_answer(OptimizeResult))
def optimize(
    design: Source,
    *,
    weights: Mapping[str, float] | None = None,
    front: int = 0,
    condition: Condition | None = None,
    time_limit: float | None = None,
) -> OptimizeResult:
    """Keep each envelope's family, and make the weighted sum of their means least, each relative to the design's.

    An envelope that the design leaves out is a constant, and counts relative to 1.
    """
    design = load(design)
    if is_guarded(design._problem):
        return cast(
            OptimizeResult,
            guarded("optimize")(design, weights=weights, front=front, condition=condition, time_limit=time_limit),
        )
    weighed = weights_for(weights)
    checked_front(front)
    request = Request(design, condition, time_limit, ABOUT_THE_ENVELOPE)
    missing = [
        name
        for name, given in (("error", constraint(request.stated)), ("input", request.stated.input))
        if given is None
    ]
    if any(math.isinf(weighed[name]) for name in missing):
        raise VerifierError("A weight of inf fixes an envelope that the design does not state.")
    problem = revised(request.problem, {f"constraints.{name}": 1 for name in missing})
    for method in request.methods(problem):
        pair = _Pair(request, problem, method, weighed)
        if outcome := pair.best():
            return _result(pair, *outcome, front, method.remarks_on_optimum(problem, request.deadline))
    return OptimizeResult(weights=weighed, **request.nothing("No feasible pair was found.", problem, pair.input_fixed))


def _result(pair: _Pair, answer: Answer, found: Found, front: int, remarks: tuple[Finding, ...]) -> OptimizeResult:
    request = pair.request
    best = _point(answer, request.span)
    points: tuple[FrontPoint, ...] = ()
    kind, limit = ("Error", best.error) if best.state is None else ("State", best.state)
    lines = [f"{kind} envelope: {envelope_text(limit)}.", f"Input bound: {envelope_text(best.input)}."]
    if front:
        progress.offer(OptimizeResult(weights=pair.weights, peak=best.peak, **request.found(answer, lines)))
        points = _undominated([_point(each, request.span) for each in pair.front(answer, found, front)])
        lines.append(f"Trade-off, as peak {kind.lower()} and peak input:")
        for point in points:
            widest = (
                point.peak["error"] if point.state is None else peak(envelope(point.state, request.stated.parameters))
            )
            lines.append(f"  {widest:<12.6g}{point.peak['input']:.6g}")
        if len(points) == 1 < front:
            lines.append("The tightest error envelope also needs the least input, so there is nothing to trade.")
    fields = request.found(answer, lines)
    fields["findings"] += remarks
    return OptimizeResult(weights=pair.weights, peak=best.peak, front=points, **fields)
