"""`relax`: the cheapest weighted widening of a design's limits, and of its settling time, that is certified."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from verifier.commands.guarded import changed
from verifier.commands.guarded.answer import MENDED_BY_LIMITS, Request
from verifier.commands.guarded.weights import Weights
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.formats.public import Design
from verifier.methods.guard import limits, widening
from verifier.methods.guard.decide import decide
from verifier.methods.guard.setting import Key
from verifier.methods.guard.widening import Widened
from verifier.rational import rounded
from verifier.results import RelaxResult
from verifier.simulation.horizon import duration

_NEEDS = {"rate": "more rate", "low": "more room below", "high": "more room above"}


def relax(
    design: Design, *, weights: Mapping[str, float] | None, condition: str | None, time_limit: float | None
) -> RelaxResult:
    request = Request(design, condition, time_limit, MENDED_BY_LIMITS)
    weighed = Weights.read(weights, request.stated)
    free = {key: weighed.of(key) for key in limits.every(request.stated) if weighed.frees(key)}
    if not free:
        raise VerifierError("Every weight is inf, which leaves nothing to change.")
    problem = request.with_reference()
    decision = decide(problem, request.searching.share(0.5))
    if decision.proved:
        return _result(request, weighed, Widened(decision.proved))
    attempt = request.least(decision.problem, widening.goal(free))
    if attempt is None or (found := widening.proved(attempt, free)) is None:
        headline = "No widening of the limits that may change was found to be enough."
        wide = widening.widest(problem, free)
        return RelaxResult(weights=weighed.in_full(request.stated), **request.nothing(headline, wide))
    return _result(request, weighed, found)


def _gamma(problem: Problem, found: Widened) -> dict[str, float]:
    """By name, the largest share. `error` and `input` are the constraints' own, or else the largest of their kind."""
    keys = limits.every(problem)
    members = {"error": [key for key in keys if limits.on_error(key)], "input": list(filter(limits.on_commands, keys))}
    members |= {name: [key for key in keys if changed.name_of(key) == name] for name in map(changed.name_of, keys)}
    return {name: max((found.shares.get(key, 0.0) for key in own), default=0.0) for name, own in members.items()}


def _percent(share: float) -> str:
    return f"{rounded(rounded(100 * share, 10), 3, 'up'):g} %"


def _move(stated: Problem, found: Problem, key: Key) -> str:
    old, new = (changed.text_of(limits.stated(problem, key)) for problem in (stated, found))
    return new if limits.bound(stated, key).expr.variables else f"{new} in place of {old}"


def _sentences(stated: Problem, found: Widened) -> Iterator[str]:
    """As in "The elevator needs 12 % more rate: 0.587 in place of 0.524." """
    problem = found.proved.problem
    for key, share in found.shares.items():
        (place, name, which), move = key, _move(stated, problem, key)
        low, high = (place, name, "low"), (place, name, "high")
        both = which in ("low", "high") and found.shares.get(low) == found.shares.get(high)
        named = place == "actuators" and "input_names" in stated.document["plant"]
        subject = f"The {name}" if named else f"The {place.removesuffix('s')} {name}"
        if place == "constraints":
            yield f"The {which} bound must be {_percent(share)} wider: {move}."
        elif which == "error":
            yield f"The bound on the error in {name} must be {_percent(share)} wider: {move}."
        elif not both:
            yield f"{subject} needs {_percent(share)} {_NEEDS[which]}: {move}."
        elif which == "low":
            yield f"{subject} needs {_percent(share)} more range: {move}, and {_move(stated, problem, high)}."


def _result(request: Request, weighed: Weights, found: Widened) -> RelaxResult:
    stated, problem = request.stated, found.proved.problem
    lines = list(_sentences(stated, found))
    return RelaxResult(
        weights=weighed.in_full(stated),
        gamma=_gamma(stated, found),
        least=not lines,
        changed=changed.changed(stated, problem, duration(problem)),
        **request.found(found.proved, lines or ["Nothing needs to change."]),
    )
