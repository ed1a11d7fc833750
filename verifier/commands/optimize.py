"""`optimize`: P and both envelopes together, and the trade-off between the envelopes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial
from numbers import Integral
from typing import cast

import numpy as np

from verifier import progress
from verifier.commands.answer import ABOUT_THE_ENVELOPE, Answer, Request, peak
from verifier.commands.kinds import guarded, is_guarded
from verifier.commands.options import weights_for
from verifier.commands.prepare import Source, load
from verifier.commands.time_limit import bounded, no_answer
from verifier.commands.words import envelope_text
from verifier.design.model import Envelope, Problem
from verifier.errors import Finding, VerifierError
from verifier.results import Condition, FrontPoint, OptimizeResult
from verifier.search import fit
from verifier.search.attempt import Attempt, revised
from verifier.search.explore import Explorer, Found
from verifier.search.families import constraint
from verifier.signals.envelopes import envelope
from verifier.signals.floats import Array, value

MOST_POINTS = 100
_END_OF_FRONT = 0.1  # a stable plant needs no input at all in a wide enough envelope: stop at this share of the most


def _family(stated: Envelope) -> str:
    return stated.kind if stated.kind in ("constant", "ppf", "exponential") else "scaled"


class _Pair:
    """The search for the best pair under one condition."""

    def __init__(self, request: Request, problem: Problem, condition: str, weights: dict[str, float]) -> None:
        limit, supply = constraint(problem), problem.input
        assert limit is not None and supply is not None
        self.request, self.weights = request, weights
        self.error_fixed, self.input_fixed = (math.isinf(weights[name]) for name in ("error", "input"))
        self.shape = "scaled" if self.input_fixed else _family(supply)
        self.means = fit.mean(limit.expr, request.span), fit.mean(supply.expr, request.span)
        chooser = request.chooser(condition, everywhere=self.shape in ("ppf", "exponential"))
        self.explorer = Explorer(problem, "scaled" if self.error_fixed else _family(limit), chooser, self._goal)
        self.usual = 1.0 if self.explorer.family.shape == "scaled" else value(limit.expr)
        self._inputs: dict[Attempt, float] = {}

    def input_mean(self, attempt: Attempt) -> float:
        """Of the least input bound of the family, relative to the design's."""
        if attempt not in self._inputs and self.shape != "scaled":
            spec = fit.fit(self.shape, attempt.grid.t, attempt.need, self.request.span)
            self._inputs[attempt] = fit.mean(envelope(spec).expr, self.request.span) / self.means[1]
        return self._inputs.get(attempt, max(attempt.ratio, 0))

    def _error_cost(self, attempt: Attempt) -> float:
        limit = constraint(attempt.problem)
        assert limit is not None
        weight = 1 if self.input_fixed else 0 if self.error_fixed else self.weights["error"]
        return weight * fit.mean(limit.expr, self.request.span) / self.means[0]

    def _goal(self, attempt: Attempt) -> tuple[float, float]:
        if self.input_fixed:
            return self._error_cost(attempt), attempt.ratio * (1 + self.explorer.caution) - 1
        return self._error_cost(attempt) + self.weights["input"] * self.input_mean(attempt), 0

    def _scales(self, form: Array) -> list[float]:
        narrowest = self.explorer.narrowest(form, 1e-3 * self.usual)
        return np.geomspace(narrowest, 16 * max(self.usual, narrowest), 9).tolist()

    def _worth_trying(self, form: Array) -> Iterator[float]:
        """Those scales, up to the first whose error envelope alone costs more than the best pair so far."""
        best = math.inf
        for scale in self._scales(form):
            yield scale
            found = self.explorer.at(scale, form)
            best = min(best, math.inf if found.score[0] else found.score[1])
            if found.attempt and self._error_cost(found.attempt) >= best:
                return

    def _search(self) -> Found:
        return self.explorer.at(1, np.zeros(0)) if self.error_fixed else self.explorer.best(self._worth_trying)

    def best(self) -> tuple[Answer, Found] | None:
        finish = self.request.confirm if self.input_fixed else partial(self.request.with_input, shape=self.shape)
        return self.request.explored(self.explorer, self._search, finish)

    def front(self, best: Answer, found: Found, count: int) -> list[Answer]:
        """The best envelope's form, at scales from the tightest that any input holds to the one that needs least."""
        explorer, form, scales = self.explorer, found.form, sorted({*self._scales(found.form), found.scale})
        explorer.goal = lambda attempt: (value(constraint(attempt.problem).expr), 0)  # type: ignore[union-attr]
        tightest = explorer.along(form, scales, 0.01).scale
        first = explorer.at(tightest, form).attempt or best.attempt
        little = _END_OF_FRONT * self.input_mean(first)
        explorer.goal = lambda attempt: (round(abs(self.input_mean(attempt) - little), 4), 0)
        widest = explorer.along(form, [tightest, *(scale for scale in scales if scale > tightest)], 0.05).scale
        answers = [best]
        if widest > 1.01 * tightest:
            spread = np.geomspace(tightest * 1.005, widest, count)
            for scale in np.delete(spread, np.abs(np.log(spread / found.scale)).argmin()).tolist():
                point = None if self.request.searching.passed else explorer.at(scale, form)
                if (
                    point
                    and point.attempt
                    and not point.score[0]
                    and (answer := self.request.with_input(point.attempt, self.shape))
                ):
                    answers.append(answer)
        return answers


def _point(answer: Answer, span: float) -> FrontPoint:
    problem = answer.problem
    error = problem.phi if answer.error is None else envelope(answer.error, problem.parameters).expr
    supply = problem.input
    assert error is not None and supply is not None
    return FrontPoint(
        answer.error,
        supply.spec,
        problem.state.spec if problem.state else None,
        {"error": answer.error_peak or 0.0, "input": peak(problem, supply.spec) or 0.0},
        {"error": fit.mean(error, span), "input": fit.mean(supply.expr, span)},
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
    if isinstance(front, bool) or not isinstance(front, Integral) or not 0 <= front <= MOST_POINTS:
        raise VerifierError(f"The front has from 0 to {MOST_POINTS} points, not {front!r}.")
    request = Request(design, condition, time_limit, ABOUT_THE_ENVELOPE)
    missing = [
        name
        for name, given in (("error", constraint(request.stated)), ("input", request.stated.input))
        if given is None
    ]
    if any(math.isinf(weighed[name]) for name in missing):
        raise VerifierError("A weight of inf fixes an envelope that the design does not state.")
    problem = revised(request.problem, {f"constraints.{name}": 1 for name in missing})
    for name in request.conditions:
        pair = _Pair(request, problem, name, weighed)
        if outcome := pair.best():
            best = _point(outcome[0], request.span)
            found = {"Error envelope": best.error, "Input bound": best.input, "State envelope": best.state}
            lines = [f"{label}: {envelope_text(spec)}." for label, spec in found.items() if spec is not None]
            progress.offer(OptimizeResult(weights=weighed, peak=best.peak, **request.found(outcome[0], lines)))
            points = (
                _undominated([_point(answer, request.span) for answer in pair.front(*outcome, front)]) if front else ()
            )
            lines += ["Trade-off, as peak error and peak input:"] * bool(points) + [
                f"  {p.peak['error']:<12.6g}{p.peak['input']:.6g}" for p in points
            ]
            lines += ["The tightest error envelope also needs the least input, so there is nothing to trade."] * (
                len(points) == 1 < front
            )
            fields = request.found(outcome[0], lines)
            fields["findings"] += _on_Q(request, problem, name)
            return OptimizeResult(weights=weighed, peak=best.peak, front=points, **fields)
    return OptimizeResult(weights=weighed, **request.nothing("No feasible pair was found.", problem, pair.input_fixed))


def _on_Q(request: Request, problem: Problem, condition: str) -> tuple[Finding, ...]:
    """Under the paper's condition, what a search over Q can do for eta."""
    if condition != "paper" or problem.P is not None or problem.Q is not None or problem.n > 30:
        return ()
    from verifier.search.repaired_matrix import largest_eta

    best = largest_eta(problem, request.deadline)
    return (
        ()
        if best is None
        else (
            Finding(
                "chosen", "note", f"the largest eta over all Q is {best[0]:.6g}, and Q = I attains it.", "controller.Q"
            ),
        )
    )
