"""`relax`: the cheapest weighted change that makes a pair of envelopes feasible."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import cast

from verifier.commands.answer import Answer
from verifier.commands.envelopes import envelope_text
from verifier.commands.kinds import guarded, is_guarded
from verifier.commands.options import weights_for
from verifier.commands.prepare import Source, load
from verifier.commands.request import ABOUT_THE_ENVELOPE, Request
from verifier.commands.time_limit import bounded, no_answer
from verifier.errors import VerifierError
from verifier.methods.continuous import ContinuousMethod
from verifier.rational import rounded
from verifier.results import Condition, RelaxResult
from verifier.search.attempt import NUMERICAL, Attempt
from verifier.search.envelope_search import NO_FORM, Explorer, Found, Goal
from verifier.search.outcome import Score, Standing
from verifier.search.revise import constraint
from verifier.signals.floats import value

# Outward from 1 on both sides in turn, and closest together where most answers lie.
_FACTORS = (1, 1.05, 0.95, 1.2, 0.8, 1.5, 0.55, 2, 0.3, 0.1, 0.01, 3, 5, 10, 30, 100, 1e3, 1e4)


@bounded(no_answer(RelaxResult))
def relax(
    design: Source,
    *,
    weights: Mapping[str, float] | None = None,
    condition: Condition | None = None,
    time_limit: float | None = None,
) -> RelaxResult:
    """Multiply each envelope by 1 + gamma, so that the sum of weight * gamma^2 is least. A weight of inf fixes one."""
    design = load(design)
    if is_guarded(design._problem):
        return cast(RelaxResult, guarded("relax")(design, weights=weights, condition=condition, time_limit=time_limit))
    weighed = weights_for(weights)
    request = Request(design, condition, time_limit, ABOUT_THE_ENVELOPE)
    problem = request.problem
    if constraint(problem) is None and problem.input is None:
        raise VerifierError("The design states no constraint, so there is nothing to relax.")
    input_fixed = math.isinf(weighed["input"]) or problem.input is None
    for method in request.methods(problem):
        if outcome := _cheapest(request, method, weighed, input_fixed):
            answer, scale = outcome
            gamma = {"error": rounded(rounded(scale, 7) - 1, 10), "input": rounded(answer.factor - 1, 10)}
            lines = _in_words(answer, gamma)
            return RelaxResult(weights=weighed, gamma=gamma, **request.found(answer, lines, not any(gamma.values())))
    headline = "No scaling of the envelopes was found that is enough."
    return RelaxResult(weights=weighed, **request.nothing(headline, problem, input_fixed))


def _cheapest(
    request: Request, method: ContinuousMethod, weights: dict[str, float], input_fixed: bool
) -> tuple[Answer, float] | None:
    def finish(attempt: Attempt) -> Answer | None:
        if attempt.ratio < 1 and (as_it_is := request.confirm(attempt)):
            return as_it_is
        return None if input_fixed else request.with_input(attempt, "scaled", 1.0)

    stated = constraint(request.problem)
    if stated is None:
        try:
            request.nearest = attempt = request.chooser(method).best(request.problem)
        except NUMERICAL:
            return None
        answer = finish(attempt) if attempt.keeps_up else None
        return (answer, 1.0) if answer else None

    def cost(attempt: Attempt, multiple: float) -> float:
        change = value((constraint(attempt.problem) or stated).expr) / value(stated.expr) - 1
        of_error = weights["error"] * change**2 if abs(change) > 1e-12 else 0.0
        return of_error if input_fixed else of_error + weights["input"] * max(multiple - 1, 0) ** 2

    def scales(explorer: Explorer) -> Iterator[float]:
        """Outward from 1, for as long as the change alone costs less than the best so far."""
        narrowest, best, ended = explorer.narrowest(1e-6), math.inf, set()
        for scale in dict.fromkeys(max(factor, narrowest) for factor in _FACTORS):
            if (scale > 1) in ended:
                continue
            yield scale
            if (score := explorer.at(scale, NO_FORM).score).met:
                best = min(best, score.amount)
            if weights["error"] * (scale - 1) ** 2 > best:
                ended.add(scale > 1)

    def search(explorer: Explorer) -> Found:
        unchanged = explorer.at(1, NO_FORM)
        request.nearest = request.nearest or unchanged.attempt
        if math.isinf(weights["error"]) or unchanged.score == Score(Standing.MET, 0):
            return unchanged
        tolerance = 2e-3 if explorer.matrix_free else min(explorer.tolerance, 3e-4)
        found = explorer.widened(explorer.along(NO_FORM, scales(explorer), tolerance))
        noise = Score(Standing.MET, found.score.amount * (1 + 3 * explorer.tolerance))
        as_good = unchanged.score <= noise and abs(found.scale - 1) < 5e-3
        return unchanged if as_good else found  # a change within the search's own noise is none

    explorer = Explorer.of(request.problem, "scaled", request.chooser(method), Goal(cost, input_fixed))
    outcome = request.explored(explorer, search, finish)
    return outcome and (outcome[0], outcome[1].scale)


def _percent(change: float) -> str:
    return f"{rounded(100 * abs(change), 3):g} %"


def _in_words(answer: Answer, gamma: dict[str, float]) -> list[str]:
    problem, lines = answer.problem, []
    if not any(gamma.values()):
        return ["Nothing needs to change."]
    if (limit := constraint(problem)) is not None:
        name, change = f"The {'state' if problem.state else 'error'} envelope", gamma["error"]
        moved = f"is {'widened' if change > 0 else 'narrowed'} by {_percent(change)}, to {envelope_text(limit.spec)}"
        lines.append(f"{name} {moved if change else 'is unchanged'}.")
        if change < 0:
            lines[-1] += (
                " A narrower one needs less input here, since the error has less room to grow before it is stopped."
            )
    if problem.input is not None:
        moved = f"is raised by {_percent(gamma['input'])}, to {envelope_text(problem.input.spec)}"
        lines.append(f"The input bound {moved if gamma['input'] else 'is unchanged'}.")
    return lines
