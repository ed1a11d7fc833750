"""Where each plant rests at the setpoint, and whether the limits let it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

from verifier.design.hardware import Hardware, Move
from verifier.design.model import Envelope, Problem
from verifier.proof.guard.corners import Corner, corners
from verifier.rational import floats
from verifier.signals.floats import Array, sample

BAND = 0.02  # of the move, within which the reference has settled
_LATE = np.array([1e9])  # a time by which every limit has its lasting value


def parts(problem: Problem) -> tuple[Hardware, Move]:
    assert problem.hardware is not None and problem.hardware.move is not None
    return problem.hardware, problem.hardware.move


@dataclass(frozen=True, eq=False)
class Target:
    """C x is to come within `band` of `setpoint`, in the user's units. `moves` marks the outputs that do move."""

    C: Array
    setpoint: Array
    band: Array
    moves: NDArray[np.bool_]


def target(problem: Problem) -> Target:
    """An output that is to stay where it is gets the band of the one that moves most, in scaled units."""
    move = parts(problem)[1]
    C, setpoint = floats(move.C), np.array(move.setpoint, dtype=float)
    distance, sizes = np.abs(setpoint - C @ floats(problem.xr0)[:, 0]), np.linalg.norm(C, axis=1) + 1e-300
    moves = distance > 1e-12 * np.abs(setpoint)
    return Target(C, setpoint, BAND * np.where(moves, distance, sizes * ((distance / sizes).max() or 1)), moves)


def _lasting(limit: Envelope | None, default: float) -> float:
    return default if limit is None else float(sample(limit.expr, _LATE)[0])


def _plant_text(problem: Problem, corner: Corner) -> str:
    named = [f"{name} = {float(value):g}" for name, value in corner.values.items()]
    shares = zip(problem.input_names, corner.effectiveness, strict=True)
    named += [f"{name} delivering {float(100 * share):g} %" for name, share in shares if share != 1]
    return f" with {', '.join(named)}" if named else ""


def obstacle(problem: Problem) -> str:
    """Why some admitted plant cannot rest at the setpoint; empty if each can. It is found in floating point."""
    (hardware, move), goal, n, m = parts(problem), target(problem), problem.n, problem.m
    k = problem.Bc.ncols()
    rows: list[Array] = []
    names = [*problem.input_names, *(output.name for output in hardware.outputs)]
    lows: list[float] = []
    highs: list[float] = []
    for j, actuator in enumerate(hardware.actuators):
        ball = _lasting(problem.input, np.inf) * float(problem.input_scale[j])
        rows.append(np.eye(n + m + k)[n + j] * float(problem.input_scale[j]))
        lows.append(_lasting(actuator.low, -ball))
        highs.append(_lasting(actuator.high, ball))
    for output in hardware.outputs:
        rows.append(np.r_[floats(output.C)[0], np.zeros(m + k)])
        lows.append(_lasting(output.low, -np.inf))
        highs.append(_lasting(output.high, np.inf))
    seen, ends = np.vstack([rows, -np.array(rows)]), np.r_[highs, -np.array(lows)]
    sizes = np.tile(
        [max([abs(x) for x in pair if np.isfinite(x)], default=1.0) or 1.0 for pair in zip(lows, highs, strict=True)], 2
    )
    bounded, tracked = np.flatnonzero(np.isfinite(ends)), ", ".join(move.names)
    for corner in corners(problem, hardware)[:256]:
        balance = np.block(
            [[floats(corner.A), floats(corner.B), floats(problem.Bc)], [goal.C, np.zeros((len(goal.C), m + k))]]
        )
        found = linprog(
            np.eye(n + m + k + 1)[-1],
            np.c_[seen[bounded] / sizes[bounded, None], -np.ones(len(bounded))],
            ends[bounded] / sizes[bounded],
            np.c_[balance, np.zeros(len(balance))],
            np.r_[np.zeros(n), goal.setpoint],
            [(None, None)] * (n + m + k) + [(-1, None)],
        )
        if found.status == 2:  # infeasible
            plant = _plant_text(problem, corner)
            return f"No input, however large, holds {tracked} at the setpoint{plant}: the plant has no rest there."
        if found.status == 0 and found.fun > 1e-7:
            worst = bounded[np.argmax((seen[bounded] @ found.x[:-1] - ends[bounded]) / sizes[bounded])]
            sign, index = (1, worst) if worst < len(names) else (-1, worst - len(names))
            return (
                f"No admitted input can hold {tracked} at the setpoint{_plant_text(problem, corner)}: at rest there, "
                f"{names[index]} is {sign * seen[worst] @ found.x[:-1]:.4g}, and its limit is {sign * ends[worst]:.4g}."
            )
    return ""
