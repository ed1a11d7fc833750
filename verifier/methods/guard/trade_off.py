"""The curve along which tighter bounds on the error are bought with wider limits on the commands."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

from verifier import progress
from verifier.methods.guard import limits, stretching
from verifier.methods.guard.descent import Effort
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.trading import Trade

_EFFORT = Effort(rounds=8, tolerance=0.01)
_DEAREST = math.log(30)  # of one side against the other, at the curve's ends
_DISTINCT = 0.01  # a gain below this share is no reason to list another point
_NARROW = 0.05  # a gap in the logarithm of the price, across which the curve has a straight piece


@dataclass(frozen=True, eq=False)
class _Point:
    attempt: Attempt
    price: float  # the logarithm of the factor on the error's weights
    error: float  # each side's cost, at the weights as given
    commands: float


def _commands(trade: Trade) -> set[str]:
    return {group for key, group in trade.groups.items() if limits.on_commands(key)}


def has_two_sides(trade: Trade) -> bool:
    return 0 < len(_commands(trade)) < len(trade.weights)


def _measured(attempt: Attempt, price: float, trade: Trade) -> _Point:
    commands = trade.cost(attempt, _commands(trade))
    return _Point(attempt, price, max(trade.cost(attempt) - commands, 1e-30), max(commands, 1e-30))


def _undominated(points: list[_Point]) -> list[_Point]:
    """From the tightest on. Of points that hardly differ, the one that was found first stays."""
    kept: list[_Point] = []
    for point in points:
        near = 1 + _DISTINCT
        if not any(other.error <= near * point.error and other.commands <= near * point.commands for other in kept):
            kept = [other for other in kept if other.error < point.error or other.commands < point.commands] + [point]
    return sorted(kept, key=lambda point: point.error)


def _gap(pair: tuple[_Point, _Point]) -> float:
    one, other = pair
    return math.hypot(math.log(one.error / other.error), math.log(one.commands / other.commands))


def curve(best: Attempt, trade: Trade, count: int) -> list[Attempt]:
    """Up to `count`, with the best among them. The price is halved in whichever gap of the curve is widest."""
    points, commands = [_measured(best, 0.0, trade)], _commands(trade)
    ends = [_DEAREST, -_DEAREST] * has_two_sides(trade)
    for _ in range(2 * count + 2):
        found = len(_undominated(points))
        pairs = pairwise(sorted(points, key=lambda point: point.price))
        wide = [pair for pair in pairs if pair[1].price - pair[0].price > _NARROW and _gap(pair) > 3 * _DISTINCT]
        if found >= count or best.descent.deadline.passed or not (ends or wide):
            break
        price = ends.pop(0) if ends else sum(point.price for point in max(wide, key=_gap)) / 2
        progress.doing(f"Finding point {found + 1} of the trade-off")
        progress.share(found / count)
        near = min(points, key=lambda point: abs(point.price - price))
        weights = {group: w * (1 if group in commands else math.exp(price)) for group, w in trade.weights.items()}
        attempt = stretching.least(near.attempt, trade.weighted(weights).goal(best.problem), _EFFORT)
        points.append(_measured(attempt or near.attempt, price, trade))
    return [point.attempt for point in _undominated(points)]
