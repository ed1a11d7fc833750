"""`optimize`: the bounds on the error and the actuators' limits together, and the trade-off between them."""

from __future__ import annotations

import math
from collections.abc import Mapping

from verifier import progress
from verifier.commands.guarded import changed, result
from verifier.commands.guarded.answer import MENDED_BY_LIMITS, Request
from verifier.commands.guarded.claim import hardware_of
from verifier.commands.guarded.weights import SETTLE_TIME, Weights
from verifier.commands.options import checked_front
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.formats.public import Design
from verifier.methods.guard import forms, limits, search, stretching, trade_off, widening
from verifier.methods.guard.moves import times
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Key
from verifier.methods.guard.trading import Trade, size
from verifier.proof.checker import Proved
from verifier.results import FrontPoint, OptimizeResult
from verifier.simulation.horizon import duration

_NOTHING = "No limits, however wide, were found to be enough."
_SPAN = 8.0  # the settling time is sought within this factor of the first
_TRIALS = 5  # settling times, beyond the first
_CLOSE = 0.15  # a share of the settling time, within which the cost hardly changes
_FAMILIES = ("ppf", "exponential")


def _with_both(problem: Problem, weighed: Weights) -> Problem:
    """A design with no bound on the error, or none on the input, gets one of 1."""
    keys, changes = limits.every(problem), {}
    for name, kind in (("error", limits.on_error), ("input", limits.on_commands)):
        if not any(map(kind, keys)):
            if not weighed.frees(("constraints", "", name)):
                raise VerifierError(f"A weight of inf fixes a bound on the {name}, and the design states none.")
            changes[f"constraints.{name}"] = 1
    return search.revised(problem, changes)


def _varies(problem: Problem, weighed: Weights, key: Key) -> bool:
    """An output's low and high limits vary only if it is named and has no error bound. No limit is moved across 0."""
    asked = key[1] in weighed.given and (*key[:2], "error") not in limits.every(problem)
    kind = limits.on_commands(key) or limits.on_error(key) or asked
    return kind and weighed.frees(key) and limits.grows(problem, key)


def _trade(problem: Problem, weighed: Weights, span: float, among: list[Key] | None = None) -> Trade:
    keys = [key for key in (limits.every(problem) if among is None else among) if _varies(problem, weighed, key)]
    if not keys:
        raise VerifierError("No limit is left to trade: each has a weight of inf, or is not stated.")
    groups = {key: f"{key[0]}.{changed.name_of(key)}" for key in keys}
    return Trade.of(problem, groups, {groups[key]: weighed.of(key) for key in keys}, span)


def _proved(attempt: Attempt | None, trade: Trade) -> Proved | None:
    found = None if attempt is None else stretching.proved(attempt, trade.goal(attempt.problem))
    return None if found is None else found.proved


def _in_families(attempt: Attempt, trade: Trade, free_barrier: bool) -> Attempt:
    """A limit that is a ppf or an exponential may become any other."""
    kinds = {key: limits.bound(attempt.problem, key).kind for key in trade.groups}
    shapes: dict[Key, str] = {key: kind for key, kind in kinds.items() if kind in _FAMILIES}
    errors = [key for key in shapes if limits.on_error(key)]
    errors = [key for key in errors if free_barrier and shapes[key] == shapes[errors[0]]]
    if errors and (found := forms.best_form(attempt, errors, shapes[errors[0]], trade, lambda better: None)):
        attempt = min(attempt, found, key=trade.cost)
    others = {key: shape for key, shape in shapes.items() if key not in errors}
    if others and (found := forms.laid_over(attempt, others, trade)):
        attempt = min(attempt, found, key=trade.cost)
    return attempt


def optimize(
    design: Design, *, weights: Mapping[str, float] | None, front: int, condition: str | None, time_limit: float | None
) -> OptimizeResult:
    checked_front(front)
    request = Request(design, condition, time_limit, MENDED_BY_LIMITS)
    weighed = Weights.read(weights, request.stated)
    if hardware_of(request.stated).move is not None and math.isfinite(weighed.time):
        return _with_time(request, weighed, front)
    if (problem := request.with_reference(lambda key: _varies(request.stated, weighed, key))) is None:
        return OptimizeResult(weights=weighed.in_full(request.stated), **request.nothing(_NOTHING))
    problem = _with_both(problem, weighed)
    trade = _trade(problem, weighed, duration(problem))
    attempt = request.least(problem, trade.goal(problem))
    if attempt is None or (proved := _proved(attempt, trade)) is None:
        wide = widening.widest(problem, trade.groups)
        return OptimizeResult(weights=weighed.in_full(problem), **request.nothing(_NOTHING, wide))
    progress.offer(_result(request, weighed, proved, trade.span))
    shaped = _in_families(attempt, trade, forms.barrier_is_free(request.stated))
    if shaped is not attempt and (better := _proved(shaped, trade)):
        attempt, proved = shaped, better
        progress.offer(_result(request, weighed, proved, trade.span))
    if not front:
        return _result(request, weighed, proved, trade.span)
    both = trade if trade_off.has_two_sides(trade) else _trade(problem, Weights({}), trade.span)
    others = (_proved(each, both) if each is not attempt else proved for each in trade_off.curve(attempt, both, front))
    points = [_point(request, each, trade.span) for each in others if each]
    return _result(request, weighed, proved, trade.span, tuple(points), front)


def _with_time(request: Request, weighed: Weights, front: int) -> OptimizeResult:
    """The settling time against the actuators. The bounds on the error are kept, unless they are given a weight."""
    stated, answers = request.stated, {}
    sought = [key for key in limits.every(stated) if limits.on_commands(key) or weighed.names(key)]
    trade = _trade(stated, weighed, duration(stated), sought)
    moving = request.moving(stated, trade.goal(stated))
    if moving.start is None:
        return OptimizeResult(weights=weighed.in_full(stated), **request.nothing(_NOTHING))
    unit = moving.wanted or moving.start

    def cost(time: float) -> float:
        pace = moving.at(time)
        if pace is None or (proved := _proved(pace.attempt, trade)) is None:
            return math.inf
        answers[pace.time, trade.total(proved.problem)] = proved
        progress.offer(_result(request, weighed, answers[min(answers, key=total)], trade.span))
        return total((pace.time, trade.total(proved.problem)))

    def total(point: tuple[float, float]) -> float:
        return weighed.time * point[0] / unit + point[1]

    known, span = {moving.start: cost(moving.start)}, (moving.start / _SPAN, moving.start * _SPAN)
    times.cheapest(cost, known, span, _TRIALS, _CLOSE)
    while front and len(times.front(answers, total, front)) < front and len(known) < _TRIALS + 2 * front:
        if request.searching.passed or (time := times.widest_gap(known, span)) is None:
            break
        known[time] = cost(time)
    if not answers:
        return OptimizeResult(weights=weighed.in_full(stated), **request.nothing(_NOTHING))
    points = tuple(_point(request, answers[point], trade.span, True) for point in times.front(answers, total, front))
    return _result(request, weighed, answers[min(answers, key=total)], trade.span, points, front)


def _sides(problem: Problem) -> dict[str, list[Key]]:
    """The first bound on the error, and every limit on the commands."""
    keys = limits.every(problem)
    return {"error": list(filter(limits.on_error, keys))[:1], "input": list(filter(limits.on_commands, keys))}


def _point(request: Request, proved: Proved, span: float, timed_front: bool = False) -> FrontPoint:
    problem, constraints = proved.problem, proved.problem.document.get("constraints", {})
    sides = {name: keys for name, keys in _sides(problem).items() if keys}
    ends = {name: [key for key in keys if key[2] != "rate"] or keys for name, keys in sides.items()}
    timed = {} if (time := request.settle_time(proved)) is None or not timed_front else {SETTLE_TIME: time}
    return FrontPoint(
        error=constraints.get("error"),
        input=constraints.get("input"),
        state=constraints.get("state"),
        peak={name: changed.peak(problem, keys) or 0.0 for name, keys in sides.items()} | timed,
        mean={name: max(size(problem, key, span) for key in keys) for name, keys in ends.items()},
        controller=problem.document.get("controller", {}),
        changed=changed.changed(request.stated, problem, span),
        settle_time=time,
        changes=result.changes(request.stated, problem),
    )


def _result(
    request: Request, weighed: Weights, proved: Proved, span: float, points: tuple[FrontPoint, ...] = (), asked: int = 0
) -> OptimizeResult:
    problem, entries = proved.problem, changed.changed(request.stated, proved.problem, span)
    lines = ["The limits that cost least together:", *changed.lines(entries), *changed.table(points)]
    if len(points) == 1 < asked and not request.searching.passed:
        lines.append("No other design was found that does better in one way and worse in another.")
    return OptimizeResult(
        weights=weighed.in_full(problem),
        peak={name: changed.peak(problem, keys) for name, keys in _sides(problem).items()},
        front=points,
        changed=entries,
        **request.found(proved, lines),
    )
