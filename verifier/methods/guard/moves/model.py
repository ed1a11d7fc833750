"""The reference model for a move, its scales, and its command as expressions.

The model is the mean plant under a gain, and r enters where the input does. So r can make it do all that plant can.
"""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg import qr, solve_continuous_are

from verifier.control.plants import RANK, corner_matrices
from verifier.design.model import Problem
from verifier.methods.guard.idling import idle_input
from verifier.methods.guard.moves.rest import parts, target
from verifier.rational import floats, rounded
from verifier.signals.floats import Array, sample
from verifier.signals.numbers import plain

_DIGITS = 8  # of the model and of r: the setpoint is then met to far within its band
_REACTION = 0.2  # the most that the model's slowest rate may be, times the loop's dead time
_SCALED = {  # keys whose meaning depends on the scales
    "constraints": ("error", "state", "input"),
    "initial": ("error_bound",),
    "plant": ("Kx_radius", "state_scale", "input_scale"),
    "reference": ("x_bound",),
    "controller": ("P", "Q", "Gamma", "Kx0", "Kx_bound", "Kr_bound"),
}


def scales(problem: Problem, states: Array) -> dict[str, Any]:
    """From the limits; or for a state with none, from how far it goes. None, if the design's meaning would change."""
    if any(key in problem.document.get(table, {}) for table, keys in _SCALED.items() for key in keys):
        return {}
    hardware, start = parts(problem)[0], np.zeros(1)
    sizes = np.maximum(states, 10 * np.array(problem.within, dtype=float))
    for output in hardware.outputs:
        C = floats(output.C)[0]
        ends = [abs(sample(limit.expr, start)[0]) for limit in (output.low, output.high) if limit]
        if np.count_nonzero(C) == 1 and any(ends):
            sizes[C != 0] = np.minimum(max(ends) / abs(C.sum()), 10 * sizes[C != 0] + (sizes[C != 0] < 1e-9) * 1e99)
    sizes = np.where(
        sizes > 1e-7 * sizes.max(), sizes, np.median(sizes[sizes > 1e-7 * sizes.max()]) if sizes.any() else 1
    )
    inputs = [
        max([abs(sample(x.expr, start)[0]) for x in (a.low, a.high) if x], default=1) or 1 for a in hardware.actuators
    ]
    return {
        "plant.state_scale": [rounded(x, 2) for x in sizes.tolist()],
        "plant.input_scale": [rounded(float(x), 4) for x in inputs],
    }


def fastest_rate(problem: Problem) -> float:
    hardware = parts(problem)[0]
    lag = max(float(actuator.lag) for actuator in hardware.actuators)
    return _REACTION / (float(hardware.period or 0) * (hardware.delay + 0.5) + lag)


def _gain(A: Array, B: Array, rate: float) -> Array | None:
    """The least gain that moves each pole slower than `rate` to beyond it. A mode out of the input's reach stays."""
    for slower in 0.5 ** np.arange(30):
        shifted = A + rate * slower * np.eye(len(A))
        weight = np.eye(len(A)) * (0.03 * rate / (np.linalg.norm(B, 2) + 1e-300)) ** 2
        try:
            K: Array = -B.T @ solve_continuous_are(shifted, B, weight, np.eye(B.shape[1]))
        except (np.linalg.LinAlgError, ValueError):
            continue
        if np.linalg.eigvals(shifted + B @ K).real.max() < 0 and np.linalg.norm(B @ K, 2) < 1e5 * (
            np.linalg.norm(A, 2) + rate
        ):
            return K
    return None


def _independent(B: Array) -> Array:
    """Columns that span B. An entry of r that did nothing would be left by the plan at any size."""
    _, R, order = qr(B, mode="economic", pivoting=True)
    strengths = np.abs(np.diag(R))
    return B[:, np.sort(order[: max(np.count_nonzero(strengths > RANK * strengths[0]), 1)])]


def _short(M: Array) -> Array:
    M = np.where(np.abs(M) > 1e-13 * np.abs(M).max(axis=-1, keepdims=True), M, 0.0)
    return np.array([rounded(x, _DIGITS) for x in M.ravel().tolist()]).reshape(M.shape)


@dataclass(frozen=True, eq=False)
class Model:
    """`changes` put it in the design in place of the setpoint, all but r. `first` and `last` hold it at each end."""

    changes: dict[str, Any]
    first: Array
    last: Array


def model(problem: Problem, rate: float) -> Model | None:
    """None if no gain makes the mean plant stable, or the model cannot rest at the setpoint."""
    goal, S = target(problem), np.array(problem.state_scale, dtype=float)[:, None]
    A, B = (each.mean(axis=0) for each in corner_matrices(problem, parts(problem)[0]))
    if (K := _gain(A, B, rate)) is None:
        return None
    Ar, Br = _short(S * (A + B @ K) / S.T) / S * S.T, floats(problem.Bc)
    if not Br.any():
        B = _independent(B)
        steady = -goal.C @ np.linalg.solve(Ar, B)
        square = steady.shape[0] == steady.shape[1] and np.linalg.cond(steady / goal.band[:, None]) < 1e6
        Br = _short(S * (B @ np.linalg.inv(steady) if square else B)) / S  # if it can be, r is a setpoint itself
    rest = -np.linalg.solve(Ar, Br)
    first = np.linalg.lstsq(rest, floats(problem.xr0)[:, 0])[0].astype(float)
    last = first + np.linalg.lstsq(goal.C @ rest, goal.setpoint - goal.C @ rest @ first)[0]
    if (np.abs(goal.C @ rest @ last - goal.setpoint) > 0.1 * goal.band).any():
        return None
    if not floats(problem.Bc).any() and idle_input(problem) is not None:
        Br, first, last = np.pad(Br, ((0, 0), (0, 1))), np.append(first, 1), np.append(last, 1)
    changes: dict[str, Any] = dict.fromkeys(f"reference.{key}" for key in ("track", "setpoint", "settle_time"))
    changes |= {"reference.A": _short(S * Ar / S.T).tolist(), "reference.B": _short(S * Br).tolist()}
    return Model(changes, first, last)


def command(values: Array, interval: Fraction = Fraction(1)) -> list[str]:
    """r, as straight lines through these values: a row for each time, `interval` apart."""
    found = []
    for column in values.T:
        unit = Decimal(1).scaleb(Decimal(float(np.abs(column).max()) or 1).adjusted() + 2 - _DIGITS)
        levels = [Decimal(x).quantize(unit) for x in column.tolist()]
        text = f"{levels[0].normalize():f}"
        for i, (before, after) in enumerate(pairwise(levels)):
            since = f"(t - {plain(i * interval)})" if i else "t"
            ramp = f"{abs(after - before).normalize():f}*min(max({since}/{plain(interval)}, 0), 1)"
            text += "" if after == before else f" {'+' if after > before else '-'} {ramp}"
        found.append(text)
    return found
