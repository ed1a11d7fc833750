"""`budget`: the least input bound for the error envelope."""

from __future__ import annotations

from contextlib import suppress
from typing import cast

import numpy as np

from verifier import progress
from verifier.commands.answer import Answer, Request, peak
from verifier.commands.kinds import guarded, is_guarded
from verifier.commands.options import SHAPES, one_of
from verifier.commands.prepare import Source, load
from verifier.commands.time_limit import bounded, no_answer
from verifier.commands.words import PARTS, envelope_text
from verifier.conditions import paper
from verifier.conditions.evaluate import down, up
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.rational import printed
from verifier.results import BudgetResult, Condition, Shape
from verifier.rigorous.alltime import supremum
from verifier.search import fit
from verifier.search.attempt import NUMERICAL, Attempt, revised
from verifier.search.choose import least_gain_bound
from verifier.signals.envelopes import envelope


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
    problem = request.problem if shape == "scaled" else revised(request.problem, {"constraints.input": 1})
    for name in request.conditions:
        attempt = _least_demanding(request, problem, name, shape)
        if attempt is not None and (answer := request.with_input(attempt, shape)):
            return _result(request, answer, shape, floor)
    headline = "No input bound, however large, was found to be enough."
    return BudgetResult(shape=shape, **request.nothing(headline, request.problem, input_fixed=False, scalable=True))


def _least_demanding(request: Request, problem: Problem, condition: str, shape: str) -> Attempt | None:
    """For a shape with parameters, P and the shape are improved in turn."""
    free = shape not in ("constant", "scaled")
    chooser, best, lowest = request.chooser(condition, everywhere=free), None, np.inf
    for _ in range(3 if free and not request.controller_fixed and condition != "paper" else 1):
        try:
            attempt = chooser.best(problem)
        except NUMERICAL as error:
            request.refusal = str(error)
            break
        request.nearest = request.nearest or attempt
        if attempt.score[0] or not free:
            return best if attempt.score[0] else attempt
        spec = fit.fit("ppf" if shape == "pointwise" else shape, attempt.grid.t, attempt.need, request.span)
        mean = fit.mean(envelope(spec).expr, request.span)
        gain, best, lowest = lowest / mean, attempt if mean < lowest else best, min(mean, lowest)
        if gain < 1.002 or request.searching.passed:
            break
        problem = revised(problem, {"constraints.input": spec})
    return best


def _result(request: Request, answer: Answer, shape: Shape, floor: bool) -> BudgetResult:
    stated, attempt = request.stated, answer.attempt
    spec = answer.problem.document["constraints"]["input"]
    highest = peak(stated, spec) or 0.0
    lines = [f"Least input bound: {envelope_text(spec)}" + (f" (peak {up(highest)})." if shape != "constant" else ".")]
    tightest = np.array([attempt.ratios(attempt.need).argmax()])
    spent = {name: float(part[0]) for name, part in attempt.parts(tightest).items() if abs(part[0]) > 1e-4 * highest}
    if attempt.need.max() <= 0:
        lines.append("The condition asks for no input at all, so any positive bound will do.")
    elif spent:
        lines.append(
            "Where it is tightest it goes on: "
            + "; ".join(f"{PARTS[name]} {amount:.4g}" for name, amount in spent.items())
            + "."
        )
    progress.offer(BudgetResult(shape=shape, peak=highest, spent=spent, **request.found(answer, lines)))
    asked = lowest = None
    with suppress(*NUMERICAL):
        K_bar = printed(least_gain_bound(stated)) if stated.Kx_bound is None else stated.Kx_bound
        asked = supremum(paper.demand(stated, paper.symbols(stated, K_bar)))
        default = ", with Q = I," * (stated.P is None and stated.Q is None)
        lines.append(f"The paper's condition{default} asks for a peak of {up(asked)}.")
    if floor:
        from verifier.search.floor import floor_share

        progress.doing("Estimating what any controller would need")
        if (share := floor_share(answer.problem, request.deadline)) is not None:
            lowest = share * highest
            lines.append(f"No controller could do with a peak below about {down(lowest)}, the floor.")
    gain_open = attempt.condition == "sharp" and stated.m > 1 and stated.Kx_bound is None
    fixed = attempt.condition == "paper" or (request.controller_fixed and not gain_open)
    least = fixed and shape not in ("ppf", "exponential")
    return BudgetResult(
        shape=shape, peak=highest, floor=lowest, paper_peak=asked, spent=spent, **request.found(answer, lines, least)
    )
