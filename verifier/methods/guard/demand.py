"""What a guard asks of the actuators: over time, and where that is most, on what it is spent."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from verifier.methods.guard.point import FLOW, root
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Key, Space
from verifier.signals.floats import Array

_LEAST = 0.005  # of the whole: a part that is worth naming


def _need(attempt: Attempt, space: Space) -> Array:
    need: Array = space.used + space.phi * attempt.point.reach(attempt.setting, space)
    return need


def over_time(attempt: Attempt, key: Key) -> tuple[Array, Array]:
    """Times, and what a limit must be at each, in scaled units. For a low limit the sign is turned."""
    setting = attempt.setting
    first, need = setting.loop.cells.first, np.full(len(setting.loop.cells), -np.inf)
    for space in (space for space in setting.spaces if space.key == key):
        cells = setting.slabs[space.slab].cells
        need[cells] = np.maximum(need[cells], _need(attempt, space))
    times = (first + setting.loop.hardware.delay) * setting.period
    return np.r_[0, times[1:]], np.maximum(need, np.r_[need[0], need[:-1]])  # each time ends one cell and starts one


def spent(attempt: Attempt, wanted: Callable[[Key], bool]) -> dict[str, float]:
    """In scaled units, at the fullest place of these limits. Feedback's part is shared out as the proof weighs it."""
    setting, best = attempt.setting, None
    for space in (space for space in setting.spaces if wanted(space.key) and space.limit.any()):
        shares = np.nan_to_num(_need(attempt, space) / np.where(space.limit > 0, space.limit, np.inf))
        if best is None or shares.max() > best[0]:
            best = shares.max(), space, int(shares.argmax())
    if best is None:
        return {}
    _, space, cell = best
    feedback, held = float(_need(attempt, space)[cell] - space.used[cell]), float(space.used[cell])
    unsure = min(max(_unsure(attempt, space, cell), 0.0), max(held, 0.0))
    parts = {"reference": held - unsure, "uncertainty": unsure, "disturbance": 0.0, "envelope": 0.0}
    for name, share in _shares(attempt, space.slab).items():
        parts[name] += share * feedback
    return {name: float(part) for name, part in parts.items() if abs(part) > _LEAST * abs(held + feedback)}


def _unsure(attempt: Attempt, space: Space, cell: int) -> float:
    """How much more the most demanding plant's holding input is than the feedforward."""
    holding = attempt.setting.holding
    place = attempt.setting.slabs[space.slab].cells.start + cell
    return float(np.linalg.norm(space.C @ holding.offset[place]) + holding.ball[place])


def _shares(attempt: Attempt, slab: int) -> dict[str, float]:
    """Feedback must shrink the error at the rate of each push, and at that of the plant's and the envelope's own."""
    setting, point = attempt.setting, attempt.point
    stage, part, whitening = setting.stages[slab], point.parts[slab], np.linalg.inv(root(point.X0))
    sizes = [sum(np.linalg.norm(whitening @ W, 2) for W in pushes.values()) for pushes in stage.pushes]
    corner = int(np.argmax(np.array(sizes)))
    growth = np.linalg.eigvals(setting.flows[corner][: setting.n, : setting.n]).real.max()
    rates = {"envelope": 2 * max(growth - stage.rho, 0.0), "uncertainty": 0.0, "disturbance": 0.0}
    for name, weight in part.flows[corner][0].items():
        rates["disturbance" if name == "disturbance" else "uncertainty"] += weight * point.rates[slab, FLOW]
    total = sum(rates.values())
    return {name: rate / total for name, rate in rates.items()} if total else {"envelope": 1.0}
