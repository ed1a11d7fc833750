"""The cheapest widening of some limits: the least sum of weight * share^2. A low and a high limit count as one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from verifier.design.model import Problem
from verifier.methods.guard import limits, search, stretching
from verifier.methods.guard.goals import Stretch
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Key
from verifier.proof.checker import Proved
from verifier.rational import rounded

_WIDE = 1000  # times a limit, to see what else is in the way
_NEGLIGIBLE = 0.01  # of the cost's root: a share that the solver left, as it costs next to nothing


@dataclass(frozen=True, eq=False)
class Widened:
    proved: Proved
    shares: Mapping[Key, float] = field(default_factory=dict)  # of its size, for each limit that was widened


def _group(key: Key) -> str:
    return repr(key[:2] if key[2] in ("low", "high") else key)


def goal(weights: Mapping[Key, float]) -> Stretch:
    return Stretch({key: _group(key) for key in weights}, {_group(key): weight for key, weight in weights.items()})


def cost(shares: Mapping[Key, float], weights: Mapping[Key, float]) -> float:
    groups: dict[str, float] = {}
    for key, share in shares.items():
        groups[_group(key)] = max(groups.get(_group(key), 0.0), weights[key] * share**2)
    return sum(groups.values())


def _each(weights: Mapping[Key, float]) -> Stretch:
    return Stretch({key: repr(key) for key in weights}, {repr(key): weight for key, weight in weights.items()})


def shares(attempt: Attempt, weights: Mapping[Key, float]) -> dict[Key, float]:
    """What the attempt needs of each limit that it does not keep."""
    multiples = _each(weights).multiples(attempt.setting, attempt.point)
    return {key: multiples[repr(key)] - 1 for key in weights if multiples[repr(key)] > 1}


def _pruned(attempt: Attempt, weights: Mapping[Key, float]) -> tuple[Attempt, Mapping[Key, float]]:
    """With only those limits free whose widening matters, if the others can then be kept."""
    needed = shares(attempt, weights)
    least = _NEGLIGIBLE**2 * cost(needed, weights)
    slight = [key for key, share in needed.items() if weights[key] * share**2 < least and share < _NEGLIGIBLE]
    fewer = {key: weights[key] for key in needed if key not in slight}
    found = stretching.least(attempt, goal(fewer), search.QUICK) if 0 < len(fewer) < len(weights) else None
    allowed = cost(needed, weights) * (1 + 2 * _NEGLIGIBLE) + 1e-6 * min(weights.values())
    return (found, fewer) if found and cost(shares(found, fewer), fewer) < allowed else (attempt, weights)


def proved(attempt: Attempt, weights: Mapping[Key, float]) -> Widened | None:
    """Each limit is widened only as far as the guard needs, so one end of a range may stay."""
    for each, free in (_pruned(attempt, weights), (attempt, weights)):
        if found := stretching.proved(each, _each(free)):
            moved = {key: rounded(abs(factor - 1), 10) for key, factor in found.factors.items() if factor != 1}
            return Widened(found.proved, moved)
    return None


def widened(problem: Problem, multiples: Mapping[Key, float]) -> Problem:
    """Each limit moves outwards by (multiple - 1) times its size, on whichever side of 0 it lies."""
    factors = {key: x if limits.grows(problem, key) else rounded(2 - x, 12) for key, x in multiples.items()}
    return search.revised(problem, limits.multiplied(problem, factors))


def widest(problem: Problem, keys: Iterable[Key]) -> Problem:
    """With these limits out of the way."""
    return widened(problem, dict.fromkeys(keys, _WIDE))
