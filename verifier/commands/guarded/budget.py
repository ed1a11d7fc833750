"""`budget`: the least limits on the commands with which a guard is proved."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from verifier import progress
from verifier.commands.guarded.answer import Request
from verifier.commands.guarded.claim import bound_text, hardware_of, outwards
from verifier.commands.options import SHAPES, one_of
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.formats.public import Design
from verifier.methods.guard import demand, limits, search, stretching
from verifier.methods.guard.floor import least_multiple
from verifier.methods.guard.goals import Stretch
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Key
from verifier.methods.guard.stretching import Stretched
from verifier.results import BudgetResult, Shape
from verifier.rigorous.alltime import supremum
from verifier.search import input_fit
from verifier.signals.envelopes import scaled
from verifier.simulation.horizon import duration

_BALL: Key = ("constraints", "", "input")
_PARTS = {
    "reference": "following the reference",
    "uncertainty": "uncertainty and sampling",
    "disturbance": "the disturbance",
    "envelope": "bringing the starts in",
}


def _ends(problem: Problem) -> list[Key]:
    actuators = hardware_of(problem).actuators
    return [("actuators", each.name, key) for each in actuators for key in ("low", "high") if getattr(each, key)]


def _start(problem: Problem, shape: Shape) -> tuple[Problem, list[Key]]:
    """The design with limits to multiply. One with rates and no ends gets an input's scale for each end."""
    if _ends(problem):
        return problem, _ends(problem)
    if shape == "scaled":
        if problem.input is None:
            raise VerifierError("The shape 'scaled' multiplies limits on the input, and the design states none.")
        return problem, [_BALL]
    if not any(actuator.rate for actuator in hardware_of(problem).actuators):
        size = np.linalg.norm([float(x) for x in hardware_of(problem).u0.entries()])
        stated = problem.input is not None and not problem.input.expr.variables
        return problem if stated else search.revised(problem, {"constraints.input": 1 + float(size)}), [_BALL]
    scales = [float(scale) for scale in problem.input_scale]
    problem = search.revised(problem, {"actuators.high": scales, "actuators.low": [-scale for scale in scales]})
    return problem, _ends(problem)


def budget(
    design: Design, *, shape: Shape, condition: str | None, time_limit: float | None, floor: bool
) -> BudgetResult:
    one_of("shape", shape, SHAPES)
    request = Request(design, condition, time_limit, ("constraints.input",) * (shape != "scaled"))
    if (problem := request.with_reference(lambda key: limits.on_commands(key) and key[2] != "rate")) is None:
        return BudgetResult(shape=shape, **request.nothing("No limits on the input were found to be enough."))
    problem, keys = _start(problem, shape)
    goal = Stretch(dict.fromkeys(keys, "all"))
    attempt = request.least(problem, goal)
    found = stretching.proved(attempt, goal) if attempt else None
    if found is None:
        headline = "No limits on the input, however wide, were found to be enough."
        wide = search.revised(problem, limits.multiplied(problem, dict.fromkeys(keys, 1000)))
        return BudgetResult(shape=shape, **request.nothing(headline, wide))
    shaped = shape not in ("constant", "scaled")
    if shaped:
        progress.offer(_result(request, found, "constant", None))
        found = _shaped(request, found.attempt, goal, shape) or found
    progress.offer(result := _result(request, found, shape, None))
    if not floor:
        return result
    progress.doing("Estimating what any controller would need")
    return _result(request, found, shape, least_multiple(found.proved.problem, request.deadline))


def _shaped(request: Request, attempt: Attempt, goal: Stretch, shape: Shape) -> Stretched | None:
    """Each limit is laid over what the guard asks of it. The guard is then made again for those limits."""
    problem, specs = attempt.problem, {}
    for key in goal.groups:
        scale = 1.0 if key == _BALL else float(problem.input_scale[problem.input_names.index(key[1])])
        times, need = demand.over_time(attempt, key)
        if need.max() > 0 and np.isfinite(need).all():
            spec = input_fit.fit(shape, times, need * scale, duration(problem))
            specs[key] = scaled(spec, Fraction(-1)) if key[2] == "low" else spec
    again = request.least(search.revised(problem, limits.replaced(problem, specs)), goal)
    return stretching.proved(again, goal) if again else None


def _actuators(found: Stretched) -> tuple[dict[str, Any], ...]:
    problem, entries = found.proved.problem, []
    for actuator, scale in zip(hardware_of(problem).actuators, problem.input_scale, strict=True):
        parts = demand.spent(found.attempt, lambda key, name=actuator.name: key[1] == name and key[2] != "rate")  # type: ignore[misc]
        ends = {key: limit and limit.spec for key, limit in (("low", actuator.low), ("high", actuator.high))}
        entries.append({"name": actuator.name, **ends, "spent": {k: x * float(scale) for k, x in parts.items()}})
    return tuple(entries)


def _spent_text(parts: dict[str, float]) -> str:
    """A part is negative where the reference pulls away from the limit that is fullest."""
    spent = "; ".join(f"{amount:.3g} on {_PARTS[name]}" for name, amount in parts.items() if amount > 0) or "nothing"
    return spent + "".join(f", less {-x:.3g} that {_PARTS[name]} gives back" for name, x in parts.items() if x < 0)


def _result(request: Request, found: Stretched, shape: Shape, least: float | None) -> BudgetResult:
    """`least` is the floor, as a multiple of the limits that were found."""
    problem = found.proved.problem
    if problem.input is not None:
        peak, spent = supremum(problem.input.expr), demand.spent(found.attempt, lambda key: key == _BALL)
        lines = [
            f"Least input bound: {bound_text(problem.input)}"
            + (f" (peak {outwards(peak, 'up')})." if problem.input.expr.variables else ".")
        ]
        lines += [f"Where it is tightest it spends about {_spent_text(spent)}."] * bool(spent)
        if least is not None:
            lines.append(f"No controller could do with a peak below about {least * peak:.3g}, the floor (an estimate).")
        floor = None if least is None else least * peak
        return BudgetResult(shape=shape, peak=peak, floor=floor, spent=spent, **request.found(found.proved, lines))
    entries, multiple = _actuators(found), found.multiples["all"]
    own = shape in ("constant", "scaled") and bool(_ends(request.stated))
    lines = [f"Least actuator limits: {multiple:g} times those stated." if own else "Least actuator limits:"]
    for actuator, entry in zip(hardware_of(problem).actuators, entries, strict=True):
        ends = [f"{key} {bound_text(limit)}" for key in ("low", "high") if (limit := getattr(actuator, key))]
        use = f". At its fullest it spends about {_spent_text(entry['spent'])}" * bool(entry["spent"])
        lines += [f"  {actuator.name}: {', '.join(ends)}{use}."] * bool(ends)
    if least is not None:
        share = f"{least * multiple:.3g} times those stated" if own else f"{least:.3g} times these"
        lines.append(f"No controller could do with less than about {share}, the floor (an estimate).")
    peaks = [
        supremum(sign * limit.expr)
        for each in hardware_of(problem).actuators
        for sign, limit in ((-1, each.low), (1, each.high))
        if limit
    ]
    result = BudgetResult(shape=shape, peak=max(peaks), actuators=entries, **request.found(found.proved, lines))
    if least is not None:
        result = replace(result, floor=least * max(peaks), floor_scale=least * multiple if own else None)
    return replace(result, scale=multiple) if own else result
