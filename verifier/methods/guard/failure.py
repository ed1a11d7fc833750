"""Why no guard fits a design, in the design's names and units, and the changes that were proved to help."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from verifier import progress
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.methods.guard import goals, limits, search, stretching, variations
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Key, Space
from verifier.rational import rounded
from verifier.results import Failure

_BINDING = 0.97  # of the fullest limit's share, from which another binds as well
_MOST_ALONE = 4  # limits for which it is tried whether each alone is enough to widen
_MOST_REMEDIES = 4


def figure(number: float) -> str:
    return f"{number + 0.0:.4g}"  # never -0


def _unit(problem: Problem, space: Space) -> float:
    """From the checker's units, in which a low limit has its sign turned, to the user's."""
    place, name, which = space.key
    scale = float(problem.input_scale[problem.input_names.index(name)]) if place == "actuators" else 1.0
    assert problem.hardware is not None
    return {"low": -scale, "rate": scale / float(problem.hardware.period or 1)}.get(which, scale)


def _shortage(attempt: Attempt, space: Space) -> tuple[int, float]:
    """The cell that lacks most, and what is needed there."""
    reach = attempt.point.reach(attempt.setting, space)
    need = space.used + space.phi * reach
    lacking = np.nan_to_num(need - space.limit, nan=np.inf)
    cell = int(np.argmax(lacking >= lacking.max() - 1e-3 * abs(lacking.max()))) if lacking.max() < np.inf else -1
    return cell, float(need[cell])


def binding(attempt: Attempt) -> list[Key]:
    """The limits that the reference alone breaks; or if there are none, those that are fullest."""
    setting, spaces = attempt.setting, goals.open_spaces(attempt.setting)
    broken = [space.key for space in setting.spaces if space.left <= 0 and not space.shut]
    shares = {space: goals.fullest(setting, attempt.point, [space]) for space in spaces}
    most = max(shares.values(), default=0.0)
    fullest = [space.key for space, share in shares.items() if share >= _BINDING * most]
    return list(dict.fromkeys(broken or fullest))


def _group(key: Key) -> Key:
    """An actuator's two ends go together."""
    return (key[0], key[1], "range") if key[0] == "actuators" and key[2] in ("low", "high") else key


def _widening(attempt: Attempt, groups: set[Key]) -> goals.Stretch:
    keys = dict.fromkeys(space.key for space in attempt.setting.spaces if _group(space.key) in groups)
    return goals.Stretch({key: repr(key) for key in keys}, {repr(key): 1.0 for key in keys})


def _widened(attempt: Attempt, groups: set[Key]) -> stretching.Stretched | None:
    goal = _widening(attempt, groups)
    found = stretching.least(attempt, goal, replace(search.THOROUGH, tolerance=0.02))
    return None if found is None else stretching.proved(found, goal, digits=3)


def change_text(problem: Problem, key: Key, factor: float) -> str:
    """As in "the rate limit of elevator from 0.5 to 0.56"."""
    spec = limits.stated(problem, key)
    if isinstance(spec, int | float):
        return f"{limits.called(key)} from {spec:g} to {rounded(spec * factor, 10):.10g}"
    return f"{limits.called(key)} to {factor:g} times what it is"


def _remedy(found: stretching.Stretched) -> str:
    changes = [change_text(found.attempt.problem, key, factor) for key, factor in found.factors.items() if factor != 1]
    return f"Widen {', and '.join(changes)}. That is certified."


def _needs(attempt: Attempt, keys: list[Key]) -> tuple[str, float | None, float]:
    """The sentence, the time if it matters, and the amount that is lacking, for the limit that lacks most."""
    problem = attempt.problem

    def share(space: Space) -> float:
        cell, need = _shortage(attempt, space)
        return (need - space.limit[cell]) / (abs(space.limit[cell]) or abs(need) or 1)

    space = max((space for space in attempt.setting.spaces if space.key in keys), key=share)
    (cell, need), unit = _shortage(attempt, space), _unit(problem, space)
    called, has = limits.called(space.key), float(space.limit[cell])
    if not np.isfinite(need):
        return f"No bound was found on what the reference asks of {called}.", None, np.inf
    if space.room.used is None and space.key[2] != "rate":
        phi = attempt.setting.loop.phi_range.hi[attempt.setting.slabs[space.slab].cells][0]
        unit *= float(phi)
    varies = np.ptp(space.limit) > 0 or np.ptp(space.used) > 1e-3 * abs(has)
    time = float(space.first[cell] * attempt.setting.period) if varies else None
    when = "" if time is None else f" at about t = {time:.3g}" if time < 1e9 else " in the long run"
    text = (
        f"{called[0].upper()}{called[1:]} binds{when}: it is {figure(has * unit)}, and {figure(need * unit)} is needed."
    )
    if space.used[cell] > has:
        text += f" Following the reference alone takes {figure(space.used[cell] * unit)}."
    return text, time if time is None or time < 1e9 else None, abs((need - has) * unit)


def _other_changes(problem: Problem, near: Attempt | None, deadline: Deadline, for_move: bool) -> Iterator[str]:
    """The command of a move is not the user's to change."""
    for text, changes in variations.easier(problem):
        if deadline.passed:
            return
        if not (for_move and "reference.r" in changes) and certifies(problem, changes, near, deadline):
            yield f"{text}. That is certified."


def certifies(problem: Problem, changes: Mapping[str, Any], near: Attempt | None, deadline: Deadline) -> bool:
    with suppress(VerifierError, *search.NUMERICAL):
        attempt = search.nearest(search.revised(problem, changes), deadline, search.QUICK, near)
        return attempt is not None and attempt.fits and bool(search.certified(attempt))
    return False


def _of_stated_guard(problem: Problem, attempt: Attempt | None, deadline: Deadline) -> Failure | None:
    if problem.hardware is None or problem.hardware.guard is None:
        return None
    helps = certifies(problem, {"guard": None}, None, deadline)
    if not helps and attempt is not None and attempt.point.slack > 0:
        return None
    message = (
        "No proof was found for the guard that the design states. A guard is made for one plant and one set of limits."
    )
    remedy = (
        "Delete [guard], and another is found. That is certified." if helps else "Delete [guard] to see what binds."
    )
    return Failure("guard", "", None, None, message, (remedy,))


def explain(problem: Problem, attempt: Attempt | None, deadline: Deadline, for_move: bool = False) -> Failure:
    """`attempt` is the nearest that the search came, if any guard holds the plants at all."""
    progress.doing("Finding what would help")
    if stale := _of_stated_guard(problem, attempt, deadline):
        return stale
    if attempt is None:
        message = (
            "No guard was found that holds every admitted plant, however wide the limits. As a rule the period or the "
            "delay is too long for the plant, or no single feedback gain suits all of its ranges."
        )
        return Failure("(G3)", "", None, None, message, tuple(_other_changes(problem, None, deadline, for_move)))
    keys, attempt = binding(attempt), replace(attempt, descent=attempt.descent.until(deadline))
    groups = sorted(dict.fromkeys(map(_group, keys)), key=lambda group: group[0] != "actuators" and group[2] != "input")
    widened = [found for group in groups[:_MOST_ALONE] if (found := _widened(attempt, {group}))]
    widened.sort(key=lambda found: max(found.multiples.values()))
    if not widened and (together := _widened(attempt, {_group(space.key) for space in attempt.setting.spaces})):
        widened = [together]
    widened = [found for found in widened if max(found.multiples.values()) > 1]
    if widened:
        attempt, keys = widened[0].attempt, [key for key, factor in widened[0].factors.items() if factor != 1]
    message, time, amount = _needs(attempt, keys)
    remedies = [*map(_remedy, widened[: _MOST_REMEDIES - 1])]
    others = _other_changes(attempt.problem, attempt, deadline, for_move)
    remedies += [text for _, text in zip(range(_MOST_REMEDIES - len(remedies)), others, strict=False)]
    on_commands = keys[0][0] == "actuators" or keys[0][2] == "input"
    return Failure("(G5)" if on_commands else "(G6)", "", time, amount, message, tuple(remedies))


def obstacle(problem: Problem, nearest: Attempt | None) -> str:
    """What binds, in a sentence that takes no further search."""
    if "guard" in problem.document and (nearest is None or nearest.point.slack <= 0):
        return "No proof was found for the stated guard."
    if nearest is None or not (keys := binding(nearest)):
        return "No guard was found, however wide the limits."
    names = [limits.called(key) for key in keys]
    text = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
    return f"{text[0].upper()}{text[1:]} bind{'s' * (len(names) == 1)}."
