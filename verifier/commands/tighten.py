"""`tighten`: the least error envelope for the input bound."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import cast

import numpy as np

from verifier.commands.answer import Answer
from verifier.commands.envelopes import envelope_text
from verifier.commands.kinds import guarded, is_guarded
from verifier.commands.options import SHAPES, one_of
from verifier.commands.prepare import Source, load
from verifier.commands.request import ABOUT_THE_ENVELOPE, Request
from verifier.commands.time_limit import bounded, no_answer
from verifier.errors import VerifierError
from verifier.results import Condition, Shape, TightenResult
from verifier.search import input_fit
from verifier.search.attempt import NUMERICAL, Attempt
from verifier.search.envelope_search import Explorer, Goal
from verifier.search.form_search import FormSearch
from verifier.search.revise import constraint, with_constraint
from verifier.signals.floats import Array, value

SMALLEST = 1e-6  # as a share of the design's envelope: where nothing else limits it, the search stops here


@bounded(no_answer(TightenResult))
def tighten(
    design: Source, *, shape: Shape = "constant", condition: Condition | None = None, time_limit: float | None = None
) -> TightenResult:
    """Find the error envelope of a shape with the least mean; under a state constraint, the state envelope."""
    design = load(design)
    if is_guarded(design._problem):
        return cast(TightenResult, guarded("tighten")(design, shape=shape, condition=condition, time_limit=time_limit))
    one_of("shape", shape, SHAPES)
    replaced = () if shape == "scaled" else ("constraints.error", "constraints.state")
    request = Request(design, condition, time_limit, (*ABOUT_THE_ENVELOPE, *replaced))
    stated = constraint(request.stated)
    if shape == "scaled" and stated is None:
        raise VerifierError("The shape 'scaled' multiplies constraints.error, which the design does not state.")
    problem = request.problem if stated else with_constraint(request.problem, "error", 1)
    usual = 1.0 if shape == "scaled" or stated is None or not 0 < value(stated.expr) < np.inf else value(stated.expr)
    goal = Goal(partial(_mean_width, request.span), input_fixed=True)
    for method in request.methods(problem):
        explorer = Explorer.of(problem, shape, request.chooser(method, any_proof=True), goal)
        if outcome := request.explored(explorer, FormSearch(partial(_scales, usual)).best, request.confirm):
            answer, found = outcome
            limit = constraint(answer.problem)
            assert limit is not None
            lines = [f"Least {'state' if problem.state else 'error'} envelope: {envelope_text(limit.spec)}."]
            if found.scale < 1.01 * SMALLEST * usual:
                lines.append(
                    "Nothing in the design keeps it from being narrower still: state the starts, or a disturbance."
                )
            elif found.scale < 1.01 * explorer.narrowest():
                lines.append("Its start is set by the admitted initial errors.")
            return TightenResult(shape=shape, peak=answer.error_peak, **request.found(answer, lines))
    if stated is not None and shape in ("scaled", stated.kind) and (own := _as_stated(request)):
        lines = [f"No narrower envelope was proved than the design's own: {envelope_text(stated.spec)}."]
        return TightenResult(shape=shape, peak=own.error_peak, **request.found(own, lines))
    headline = "No error envelope of this shape was found that the input bound can hold."
    return TightenResult(shape=shape, **request.nothing(headline, problem, input_fixed=problem.input is not None))


def _as_stated(request: Request) -> Answer | None:
    """For when the samples promise narrower envelopes that no proof bears out, as with next to no input."""
    if request.nearest is None or not request.nearest.keeps_up or request.searching.passed:
        return None
    with suppress(*NUMERICAL):
        attempt = request.chooser(request.methods(request.problem)[0], any_proof=True).best(request.problem)
        return request.confirm(attempt) if attempt.promising else None
    return None


def _mean_width(span: float, attempt: Attempt, multiple: float) -> float:
    limit = constraint(attempt.problem)
    assert limit is not None
    return input_fit.mean(attempt.problem.phi_e or limit.expr, span)


def _scales(usual: float, explorer: Explorer, form: Array) -> Iterator[float]:
    """The design's own scale and the narrowest; down from the first while the loop keeps up; then up if none serves.

    Steps of 1.8 land in most windows of feasible scales. Far from the design's own, longer ones bound the time.
    """
    narrowest = explorer.narrowest(SMALLEST * usual)
    start = max(usual, narrowest)
    yield from (start, narrowest)
    if explorer.at(narrowest, form).score.met:
        return
    scale, last = start, explorer.at(start, form).score
    served = last.met
    while last.keeps_up and (scale := scale / (1.8 if scale > 1e-2 * start else 8)) > narrowest:
        yield scale
        last = explorer.at(scale, form).score
        served |= last.met
    scale = start
    while not served and (scale := scale * (1.8 if scale < 30 * start else 6)) < 2e3 * start:
        yield scale
        served = explorer.at(scale, form).score.met
