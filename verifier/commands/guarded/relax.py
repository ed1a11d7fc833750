"""`relax`: the cheapest weighted widening of a design's limits, and of its settling time, that is certified."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping

from verifier import progress
from verifier.commands.guarded import changed
from verifier.commands.guarded.answer import MENDED_BY_LIMITS, Request
from verifier.commands.guarded.claim import hardware_of
from verifier.commands.guarded.weights import SETTLE_TIME, Weights
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.formats.public import Design
from verifier.methods.guard import limits, widening
from verifier.methods.guard.decide import decide
from verifier.methods.guard.moves import times
from verifier.methods.guard.moves.paces import Pace
from verifier.methods.guard.setting import Key
from verifier.methods.guard.widening import Widened
from verifier.rational import rounded
from verifier.results import RelaxResult
from verifier.simulation.horizon import duration

_SLOWEST = 4.0  # times the first move, where no time is enough without wider limits
_TRIALS = 4  # settling times, beyond the stated one
_CLOSE = 0.1  # a share of the settling time, within which the cost hardly changes
_NEEDS = {"rate": "more rate", "low": "more room below", "high": "more room above"}


def relax(
    design: Design, *, weights: Mapping[str, float] | None, condition: str | None, time_limit: float | None
) -> RelaxResult:
    request = Request(design, condition, time_limit, MENDED_BY_LIMITS)
    weighed = Weights.read(weights, request.stated)
    free = {key: weighed.of(key) for key in limits.every(request.stated) if weighed.frees(key)}
    move = hardware_of(request.stated).move
    if not free and (move is None or move.settle_time is None or math.isinf(weighed.time)):
        raise VerifierError("Every weight is inf, which leaves nothing to change.")
    found = _of_limits(request, free) if move is None else _of_move(request, weighed, free)
    if found is not None:
        return _result(request, weighed, found)
    headline = "No widening of the limits that may change was found to be enough."
    for key in (key for key in free if limits.bound(request.stated, key).expr.rational == 0):
        headline += f" No share of {limits.called(key)} widens it, as it is 0."
    wide = widening.widest(request.stated, free) if move is None else None
    return RelaxResult(weights=weighed.in_full(request.stated), **request.nothing(headline, wide))


def _of_limits(request: Request, free: Mapping[Key, float]) -> Widened | None:
    decision = decide(request.stated, request.searching.share(0.5))
    if decision.proved:
        return Widened(decision.proved)
    attempt = request.least(decision.problem, widening.goal(free))
    return None if attempt is None else widening.proved(attempt, free)


def _of_move(request: Request, weighed: Weights, free: Mapping[Key, float]) -> Widened | None:
    """Between the stated time, which needs the widest limits, and the quickest that the stated limits allow."""
    moving = request.moving(request.stated, widening.goal(free))
    wanted, quickest, answers = moving.wanted, moving.first.settle_time, {}
    if moving.meets_its_time and moving.first.decision.proved:
        return Widened(moving.first.decision.proved)

    def keep(found: Widened | None, time: float) -> float:
        late = _lateness(wanted, time)
        if found is None or (late and math.isinf(weighed.time)):
            return math.inf
        answers[found] = widening.cost(found.shares, free) + (weighed.time * late**2 if late else 0.0)
        progress.offer(_result(request, weighed, min(answers, key=answers.__getitem__)))
        return answers[found]

    def cost(time: float) -> float:
        if (pace := moving.at(time)) is None:
            return math.inf
        paces[time] = pace
        return keep(widening.proved(pace.attempt, free), pace.time)

    known: dict[float, float] = {}
    paces: dict[float, Pace] = {}
    if moving.first.decision.proved and quickest is not None:
        known[quickest] = keep(Widened(moving.first.decision.proved), quickest)
    if free and moving.start is not None:
        least = wanted or moving.start
        most = least if wanted and math.isinf(weighed.time) else max(known, default=_SLOWEST * max(least, moving.start))
        known = {time: x for time, x in known.items() if time <= most} | {least: cost(least)}
        times.cheapest(cost, known, (least, most), _TRIALS, min(math.log(most / least) / 5, _CLOSE))
        if (best := paces.get(min(known, key=known.__getitem__))) and not request.searching.passed:
            keep(widening.proved(moving.polished(best), free), best.time)
    return min(answers, key=answers.__getitem__, default=None)


def _lateness(wanted: float | None, time: float | None) -> float:
    return 0.0 if wanted is None or time is None else rounded(max(time / wanted - 1, 0.0), 7, "up")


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
        named = place == "actuators" and not re.fullmatch(r"\w\d*", name)  # a word, and no mere symbol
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
    lines, gamma, move = list(_sentences(stated, found)), _gamma(stated, found), hardware_of(stated).move
    if move is not None and move.settle_time is not None:
        wanted, time = float(move.settle_time), request.settle_time(found.proved)
        gamma[SETTLE_TIME] = late = _lateness(wanted, time)
        lines += [f"The move needs {_percent(late)} more time: {time:g} in place of {wanted:g}."] * bool(late)
    return RelaxResult(
        weights=weighed.in_full(stated),
        gamma=gamma,
        least=not lines,
        changed=changed.changed(stated, problem, duration(problem)),
        **request.found(found.proved, lines or ["Nothing needs to change."]),
    )
