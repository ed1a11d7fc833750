"""The least change to some limits with which a guard is proved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from verifier.deadline import Deadline
from verifier.methods.guard import goals, limits, search
from verifier.methods.guard.descent import Effort
from verifier.methods.guard.holding import Choice, choices
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Key, Setting
from verifier.proof.checker import Proved
from verifier.proof.guard.loop import SampledLoop
from verifier.proof.refusal import Unproved
from verifier.rational import rounded

_SPARE = 1.0003  # on a multiple, so that `check` can find a proof again for the guard as it is written
_START = Effort(rounds=3, tolerance=0.3)  # enough to scale the programs that follow
_NEARBY = Effort(rounds=4, tolerance=5e-3)
_COMPASS = ((0.5, 0.1), (0.25, 0.05))  # the steps of `own` and of `lean`
_WORTH = 1e-3  # of a limit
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


def lowest(loop: SampledLoop, goal: goals.Stretch, deadline: Deadline, near: Attempt | None = None) -> Attempt | None:
    """The least cost over the choices of holding inputs as well. Raises Unproved if nothing can be bounded.

    `near` is a move's own guard. Its holding inputs are kept, since with less the plant rests short of the setpoint.
    """
    found: list[Attempt] = []
    if near is not None and len((setting := Setting(loop, near.setting.choice)).slabs) == len(near.setting.slabs):
        found += filter(None, [least(replace(near, descent=near.descent.until(deadline)).moved_to(setting), goal)])
    for setting in () if found else search.settings(loop, lean=False):
        for effort in (_START, search.THOROUGH):
            begun = search.begin(setting, deadline, effort)
            if begun is None or (attempt := least(begun, goal, search.QUICK)):
                found += [attempt] if begun and attempt else []
                break
    if not found:
        return None
    best = min(found, key=lambda attempt: _cost(attempt, goal))
    best = least(best, goal) or best
    if loop.hardware.guard is not None or near is not None or not search.input_binds(best):
        return best
    leaning = _best_holding(best, goal)
    return best if leaning is best else least(leaning, goal) or leaning


def _cost(attempt: Attempt, goal: goals.Stretch) -> float:
    return goal.cost(attempt.setting, attempt.point)


def _best_holding(best: Attempt, goal: goals.Stretch) -> Attempt:
    """A compass search. Between the extremes, the holding input and feedback share the work better than at either."""
    loop, tried = best.setting.loop, {best.setting.choice}
    for own, lean in _COMPASS:
        moves = [(0.0, -lean), (0.0, lean)] + [(own, 0.0), (-own, 0.0)] * (len(choices(loop)) > 1)
        for move in moves:
            while not best.descent.deadline.passed:
                at = best.setting.choice
                choice = Choice(round(at.own + move[0], 4), round(at.lean + move[1], 4))
                if choice in tried or not (0 <= choice.own <= 1 and 0 <= choice.lean <= 1):
                    break
                tried.add(choice)
                found = least(best.moved_to(Setting(loop, choice)), goal, _NEARBY)
                if found is None or _cost(found, goal) > _cost(best, goal) - _WORTH:
                    break
                best = found
    return best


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
    changes, written = limits.multiplied(attempt.problem, factors), attempt
    factor = factors.get(("constraints", "", "error"), 1)
    if factor != 1 and attempt.problem.barrier is None:  # the error bound is the barrier, and sets are relative to that
        if "guard" in attempt.problem.document:
            changes["controller.barrier"] = limits.stated(attempt.problem, ("constraints", "", "error"))
        else:
            written = replace(attempt, point=attempt.point.relative_to(factor))
    try:
        return Stretched(attempt, multiples, factors, search.proved(written, changes))
    except Unproved:
        return None
