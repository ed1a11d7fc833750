"""`tighten`: the least error envelope for the input bound."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import cast

import numpy as np

from verifier.commands.answer import ABOUT_THE_ENVELOPE, Answer, Request
from verifier.commands.kinds import guarded, is_guarded
from verifier.commands.options import SHAPES, one_of
from verifier.commands.prepare import Source, load
from verifier.commands.time_limit import bounded, no_answer
from verifier.commands.words import envelope_text
from verifier.errors import VerifierError
from verifier.results import Condition, Shape, TightenResult
from verifier.search import fit
from verifier.search.attempt import NUMERICAL, Attempt, revised
from verifier.search.explore import Explorer
from verifier.search.families import constraint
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
    problem = request.problem if stated else revised(request.problem, {"constraints.error": 1})
    usual = 1.0 if shape == "scaled" or stated is None or not 0 < value(stated.expr) < np.inf else value(stated.expr)
    for name in request.conditions:
        explorer = Explorer(problem, shape, request.chooser(name, settle=True), lambda attempt: (0, 0))
        explorer.goal = partial(_goal, explorer, request.span)
        if outcome := request.explored(
            explorer, partial(explorer.best, partial(_scales, explorer, usual)), request.confirm
        ):
            answer, found = outcome
            limit = constraint(answer.problem)
            assert limit is not None
            lines = [f"Least {'state' if problem.state else 'error'} envelope: {envelope_text(limit.spec)}."]
            if found.scale < 1.01 * SMALLEST * usual:
                lines.append(
                    "Nothing in the design keeps it from being narrower still: state the starts, or a disturbance."
                )
            elif found.scale < 1.01 * explorer.narrowest(found.form, 0):
                lines.append("Its start is set by the admitted initial errors.")
            return TightenResult(shape=shape, peak=answer.error_peak, **request.found(answer, lines))
    if stated is not None and shape in ("scaled", stated.kind) and (own := _as_stated(request)):
        lines = [f"No narrower envelope was proved than the design's own: {envelope_text(stated.spec)}."]
        return TightenResult(shape=shape, peak=own.error_peak, **request.found(own, lines))
    headline = "No error envelope of this shape was found that the input bound can hold."
    return TightenResult(shape=shape, **request.nothing(headline, problem, input_fixed=problem.input is not None))


def _as_stated(request: Request) -> Answer | None:
    """For when the samples promise narrower envelopes that no proof bears out, as with next to no input."""
    if request.nearest is None or request.nearest.score[0] or request.searching.passed:
        return None
    with suppress(*NUMERICAL):
        attempt = request.chooser(request.conditions[0], settle=True).best(request.problem)
        return request.confirm(attempt) if attempt.promising else None
    return None


def _goal(explorer: Explorer, span: float, attempt: Attempt) -> tuple[float, float]:
    problem = attempt.problem
    width = problem.phi_e or (constraint(problem) or problem.input).expr  # type: ignore[union-attr]
    return fit.mean(width, span), attempt.ratio * (1 + explorer.caution) - 1


def _scales(explorer: Explorer, usual: float, form: Array) -> Iterator[float]:
    """The design's own scale and the narrowest; down from the first while the loop keeps up; then up if none serves."""
    narrowest = explorer.narrowest(form, SMALLEST * usual)
    start = max(usual, narrowest)
    yield from (start, narrowest)
    ranks = [explorer.at(scale, form).score[0] for scale in (narrowest, start)]
    scale = start
    while ranks[0] and ranks[-1] < 2 and (scale := scale / (1.8 if scale > 1e-2 * start else 8)) > narrowest:
        yield scale
        ranks.append(explorer.at(scale, form).score[0])
    scale = start
    while min(ranks) and (scale := scale * (1.8 if scale < 30 * start else 6)) < 2e3 * start:
        yield scale
        ranks.append(explorer.at(scale, form).score[0])
