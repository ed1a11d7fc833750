"""The least change to some limits with which a guard is proved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from verifier.methods.guard import goals, limits, search
from verifier.methods.guard.descent import Effort
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Key
from verifier.proof.checker import Proved
from verifier.proof.refusal import Unproved
from verifier.rational import rounded

_SPARE = 1.0003  # on a multiple, so that `check` can find a proof again for the guard as it is written
_TINIEST = 1e-6  # a limit that nothing needs stays above 0


@dataclass(frozen=True, eq=False)
class Stretched:
    attempt: Attempt  # of the design as it was
    multiples: Mapping[str, float]  # of each group
    factors: Mapping[Key, float]  # by which each limit was multiplied
    proved: Proved


def least(attempt: Attempt, goal: goals.Stretch, effort: Effort = search.THOROUGH) -> Attempt | None:
    """None if the other limits cannot be kept, however far these are stretched."""
    found = attempt.towards(goal, effort)
    return found if found is not None and goal.keeps(found.setting, found.point) else None


def proved(attempt: Attempt, goal: goals.Stretch, digits: int = 5) -> Stretched | None:
    """The design with its limits stretched as far as the attempt needs, rounded outwards."""
    found = _proved(attempt, goal, digits)
    for cautious in search.more_cautious(attempt):
        if found is None and (again := least(cautious, goal, Effort(rounds=2, tolerance=0))):
            found = _proved(again, goal, digits)
    return found


def _proved(attempt: Attempt, goal: goals.Stretch, digits: int) -> Stretched | None:
    needed = goal.multiples(attempt.setting, attempt.point)
    if not all(multiple < 1e12 for multiple in needed.values()):
        return None
    multiples = {name: rounded(max(x * _SPARE, _TINIEST), digits, "up") for name, x in needed.items()}
    if goal.weights is not None:
        multiples = {name: 1.0 if needed[name] <= 1 else x for name, x in multiples.items()}
    factors = {}
    for space in attempt.setting.spaces:
        if space.key in goal.groups and space.key not in factors:
            multiple = multiples[goal.groups[space.key]]
            shrinks = goal.weights is not None and goals.side(space) < 0
            factors[space.key] = rounded(2 - multiple, 12) if shrinks else multiple
    try:
        return Stretched(
            attempt, multiples, factors, search.proved(attempt, limits.multiplied(attempt.problem, factors))
        )
    except Unproved:
        return None
