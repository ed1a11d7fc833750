"""`budget`: the least input bound for the error envelope."""

from __future__ import annotations

from contextlib import suppress
from typing import cast

import numpy as np

from verifier import progress
from verifier.commands.answer import Answer
from verifier.commands.claim import actuators
from verifier.commands.envelopes import envelope_text, peak
from verifier.commands.kinds import guarded, is_guarded
from verifier.commands.options import SHAPES, one_of
from verifier.commands.prepare import Source, load
from verifier.commands.request import Request
from verifier.commands.time_limit import bounded, no_answer
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.figures import down, listed, up
from verifier.methods.continuous import ContinuousMethod
from verifier.methods.paper.margins import peak_demand
from verifier.results import BudgetResult, Condition, Shape
from verifier.search import input_fit
from verifier.search.attempt import NUMERICAL, Attempt
from verifier.search.controller import matrix_stated
from verifier.search.revise import with_constraint
from verifier.signals.envelopes import envelope

_ALTERNATIONS, _WORTH_ANOTHER = (
    3,
    1.002,
)  # of P and the input bound's shape; a smaller gain is within the search's accuracy
_PARTS = {
    "reference": "holding the reference",
    "envelope": "the envelope",
    "rate": "its rate",
    "uncertainty": "uncertainty",
    "disturbance": "disturbance",
    "direction": "the direction of a saturated input",
}


@bounded(no_answer(BudgetResult))
def budget(
    design: Source,
    *,
    shape: Shape = "constant",
    condition: Condition | None = None,
    time_limit: float | None = None,
    floor: bool = True,
) -> BudgetResult:
    """Find the least input bound of a shape. With floor=False, what any controller would need is not estimated."""
    design = load(design)
    if is_guarded(design._problem):
        return cast(
            BudgetResult,
            guarded("budget")(design, shape=shape, condition=condition, time_limit=time_limit, floor=floor),
        )
    one_of("shape", shape, SHAPES)
    request = Request(design, condition, time_limit, () if shape == "scaled" else ("constraints.input",))
    if shape == "scaled" and request.stated.input is None:
        raise VerifierError("The shape 'scaled' multiplies constraints.input, which the design does not state.")
    problem = request.problem if shape == "scaled" else with_constraint(request.problem, "input", 1)
    for method in request.methods(problem):
        attempt = _least_demanding(request, problem, method, shape)
        if attempt is not None and (answer := request.with_input(attempt, shape)):
            return _result(request, method, answer, shape, floor)
    headline = "No input bound, however large, was found to be enough."
    return BudgetResult(shape=shape, **request.nothing(headline, request.problem, input_fixed=False, scalable=True))


def _least_demanding(request: Request, problem: Problem, method: ContinuousMethod, shape: str) -> Attempt | None:
    """For a shape with parameters, P and the shape are improved in turn."""
    shaped = shape not in ("constant", "scaled")
    chooser, best, lowest = request.chooser(method, all_times=shaped), None, np.inf
    for _ in range(_ALTERNATIONS if method.chooses_controller and not request.controller_fixed else 1):
        try:
            attempt = chooser.best(problem)
        except NUMERICAL as error:
            request.refusal = str(error)
            break
        request.nearest = request.nearest or attempt
        if not attempt.keeps_up:
            break
        if not shaped:
            return attempt
        spec = input_fit.fit("ppf" if shape == "pointwise" else shape, attempt.grid.t, attempt.need, request.span)
        mean = input_fit.mean(envelope(spec).expr, request.span)
        if mean < lowest:
            best = attempt
        if lowest < _WORTH_ANOTHER * mean or request.searching.passed:
            break
        lowest, problem = mean, with_constraint(problem, "input", spec)
    return best


def _result(request: Request, method: ContinuousMethod, answer: Answer, shape: Shape, floor: bool) -> BudgetResult:
    stated, attempt, supply = request.stated, answer.attempt, answer.problem.input
    assert supply is not None
    highest = peak(supply)
    lines = [
        f"Least input bound: {envelope_text(supply.spec)}" + ("." if shape == "constant" else f" (peak {up(highest)}).")
    ]
    if set(stated.input_scale) != {1}:
        reaches = listed([f"{name} {text}" for name, text in actuators(answer.problem)])
        lines.append(f"That is in units of plant.input_scale: {reaches}.")
    parts = attempt.parts(np.array([attempt.tightest]))
    spent = {name: float(part[0]) for name, part in parts.items() if abs(part[0]) > 1e-4 * highest}
    if attempt.need.max() <= 0:
        lines.append("The condition asks for no input at all, so any positive bound will do.")
    elif spent:
        shares = "; ".join(f"{_PARTS[name]} {amount:.4g}" for name, amount in spent.items())
        lines.append(f"Where it is tightest it goes on: {shares}.")
    progress.offer(BudgetResult(shape=shape, peak=highest, spent=spent, **request.found(answer, lines)))
    asked = lowest = None
    with suppress(*NUMERICAL):
        asked = peak_demand(stated)
        default = "" if matrix_stated(stated) else ", with Q = I,"
        lines.append(f"The paper's condition{default} asks for a peak of {up(asked)}.")
    if floor:
        from verifier.search.floor import floor_share

        progress.doing("Estimating what any controller would need")
        if (share := floor_share(answer.problem, request.deadline)) is not None:
            lowest = share * highest
            lines.append(f"No controller could do with a peak below about {down(lowest)}, the floor.")
    gain_open = method.steers and stated.m > 1 and stated.Kx_bound is None
    fixed = not method.chooses_controller or (request.controller_fixed and not gain_open)
    least = fixed and shape not in ("ppf", "exponential")
    return BudgetResult(
        shape=shape, peak=highest, floor=lowest, paper_peak=asked, spent=spent, **request.found(answer, lines, least)
    )
