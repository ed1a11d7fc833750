"""Commands that cancel in the plant, and keep redundant actuators away from their limits.

Two opposed thrusters that can only push must both run a little, or feedback could lower neither. A holding input is
linear in the reference, so that takes an entry of r which is 1, and whose column of reference.B is 0.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from verifier.control.plants import RANK, corner_matrices
from verifier.design.model import Problem
from verifier.rational import floats
from verifier.signals.floats import Array, value

_WORTH = 0.1  # of an actuator's half range: less would not repay another entry of r


def sharing(B: Array, sizes: Array) -> Array:
    """The inverse of B by which actuators share the work according to their sizes."""
    return sizes[:, None] * np.linalg.pinv(B * sizes, RANK)


def idle_input(problem: Problem) -> Array | None:
    """Of the inputs that the mean plant does not feel, the nearest to the middle of the limits. None if that is 0."""
    assert problem.hardware is not None
    lows, highs = [], []
    for actuator, scale in zip(problem.hardware.actuators, problem.input_scale, strict=True):
        low, high = (None if x is None else value(x.expr) / float(scale) for x in (actuator.low, actuator.high))
        lows.append(low if low is not None else min(-1.0, (high or 0) - 1))
        highs.append(high if high is not None else max(1.0, (low or 0) + 1))
    middle, half = np.add(highs, lows) / 2, np.subtract(highs, lows) / 2
    if not (middle.any() and (half > 0).all()):
        return None
    B = corner_matrices(problem, problem.hardware)[1].mean(axis=0)
    idle: Array = middle - sharing(B, half) @ B @ middle
    return idle if (np.abs(idle) > _WORTH * half).any() else None


def has_idle_entry(problem: Problem) -> bool:
    """Whether the last entry of a known r reaches neither the reference model nor the plant."""
    reaches = floats(problem.Br)[:, -1:].any() or floats(problem.Bc)[:, -1:].any()
    return problem.r is not None and len(problem.r) > 1 and not reaches


def with_idle_entry(problem: Problem) -> dict[str, Any]:
    """The changes to the document that add such an entry. There are none where it would not serve."""
    reference = problem.document["reference"]
    if problem.r is None or has_idle_entry(problem) or idle_input(problem) is None:
        return {}
    stated = {"reference.B": reference["B"], "plant.Br": problem.document["plant"].get("Br")}
    changes = {key: [[*row, 0] for row in rows] for key, rows in stated.items() if rows is not None}
    return changes | {"reference.r": [*np.array(reference["r"], dtype=object).ravel(), 1], "reference.r_bound": None}
