"""`tighten`: the least error envelope for the input bound."""

from __future__ import annotations

from functools import partial

import numpy as np

from verifier.commands.answer import ABOUT_THE_ENVELOPE, Request, peak
from verifier.commands.options import SHAPES, one_of
from verifier.commands.prepare import Source
from verifier.commands.words import envelope_text
from verifier.errors import VerifierError
from verifier.results import Condition, Shape, TightenResult
from verifier.search import fit
from verifier.search.attempt import Attempt, revised
from verifier.search.explore import Explorer
from verifier.search.families import constraint
from verifier.signals.floats import Array, value

SMALLEST = 1e-6  # as a share of the design's envelope: where nothing else limits it, the search stops here


def tighten(
    design: Source, *, shape: Shape = "constant", condition: Condition | None = None, time_limit: float | None = None
) -> TightenResult:
    """Find the error envelope of a shape with the least mean. Under a state constraint, X_r is added to it."""
    one_of("shape", shape, SHAPES)
    replaced = () if shape == "scaled" else ("constraints.error", "constraints.state")
    request = Request(design, condition, time_limit, (*ABOUT_THE_ENVELOPE, *replaced))
    stated = constraint(request.stated)
    if shape == "scaled" and stated is None:
        raise VerifierError("The shape 'scaled' multiplies constraints.error, which the design does not state.")
    problem = request.problem if stated else revised(request.problem, {"constraints.error": 1})
    usual = 1.0 if shape == "scaled" or stated is None or not 0 < value(stated.expr) < np.inf else value(stated.expr)
    for name in request.conditions:
        explorer = Explorer(problem, shape, request.chooser(name), lambda attempt: (0, 0))
        explorer.goal = partial(_goal, explorer, request.span)
        if outcome := request.explored(
            explorer, partial(explorer.best, partial(_scales, explorer, usual), True), request.confirm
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
            fields = request.found(answer, lines)
            return TightenResult(shape=shape, peak=peak(problem, fields["error"] or limit.spec), **fields)
    headline = "No error envelope of this shape was found that the input bound can hold."
    return TightenResult(shape=shape, **request.nothing(headline, problem, input_fixed=False))


def _goal(explorer: Explorer, span: float, attempt: Attempt) -> tuple[float, float]:
    problem = attempt.problem
    width = problem.phi_e or (constraint(problem) or problem.input).expr  # type: ignore[union-attr]
    return fit.mean(width, span), attempt.ratio * (1 + explorer.caution) - 1


def _scales(explorer: Explorer, usual: float, form: Array) -> list[float]:
    """Upward from the narrowest, in long strides while that is far below the design's own."""
    scales = [explorer.narrowest(form, SMALLEST * usual)]
    while scales[-1] < 1e3 * max(usual, scales[0]):
        scales.append(scales[-1] * (10 if not 1e-2 * usual < scales[-1] < 30 * max(usual, scales[0]) else 1.8))
    return scales
