"""The floor: the least time in which any controller could move the slowest plant. It is an estimate.

For one plant, known in advance, with no disturbance, whether a time will do is a linear program.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.methods.guard import floor
from verifier.methods.guard.moves.rest import parts, target
from verifier.proof.guard.corners import corners
from verifier.rational import floats
from verifier.search.solve import solve
from verifier.signals.floats import Array

_STEPS = 50  # up to the time that is tried, which is then known to about 2 %
_STAYS = 1.5  # times that time: how long the plant is followed, and by when it rests
_MOST_PLANTS = 8
_DOUBLINGS = 24


@dataclass(frozen=True, eq=False)
class Floor:
    time: float
    states: Array  # the largest size of each, in that move


def _move(problem: Problem, A: Array, B: Array, time: float, deadline: Deadline) -> Array | None:
    """The states of a move that has settled by then. None if there is none."""
    import cvxpy as cp

    hardware, goal, n = parts(problem)[0], target(problem), problem.n
    period = float(hardware.period or 0)
    time -= hardware.delay * period
    step = max(time / _STEPS, period)
    settled = int(time / step + 1e-9)
    if settled < 1:
        return None
    t = np.arange(int(_STAYS * settled) + n + 1, dtype=np.float64) * step
    A, B = floor.with_lags(problem, A, B)
    B = np.hstack([B, np.pad(floats(problem.Bc), ((0, len(A) - n), (0, 0)))])
    with np.errstate(all="ignore"):
        F, G = floor.held_step(A, B, step)
    if not np.isfinite(F).all():
        return None
    x, u, miss = cp.Variable((len(A), len(t))), cp.Variable((B.shape[1], len(t))), cp.Variable(nonneg=True)
    rules = [
        x[:, 0] == floor.first_state(problem, floats(problem.xr0)[:, 0]),
        x[:, 1:] == F @ x[:, :-1] + G @ u[:, :-1],
    ]
    rules += [cp.abs((goal.C / goal.band[:, None]) @ x[:n, settled:] - (goal.setpoint / goal.band)[:, None]) <= miss]
    rules += [x[:, -1] == x[:, -2], *floor.command_rules(problem, u[: problem.m], t)]
    rules += floor.state_rules(problem, x[:n, 1:], t[1:], None)
    solved = solve(cp.Problem(cp.Minimize(miss), rules), deadline) == "solved"
    return np.asarray(x.value)[:n] if solved and miss.value <= 1 else None  # type: ignore[operator]


def least_time(problem: Problem, deadline: Deadline) -> Floor | None:
    """For a problem with its period. None if some plant was not moved in any time."""
    hardware = parts(problem)[0]
    plants = sorted(((floats(c.A), floats(c.B)) for c in corners(problem, hardware)), key=lambda p: np.abs(p[1]).sum())
    period, found = float(hardware.period or 0), None
    for A, B in plants[:_MOST_PLANTS]:
        low = 0.0 if found is None else found.time
        high = found.time if found else 16 * period * (hardware.delay + 1)
        for _ in range(_DOUBLINGS):
            if (states := _move(problem, A, B, high, deadline)) is not None or deadline.passed:
                break
            low, high = high, high * (3 if found is None else 1.3)
        if states is None:
            return None
        while high - low > max(0.01 * high, 0.5 * period):
            middle = (low + high) / 2
            if (quicker := _move(problem, A, B, middle, deadline)) is None:
                low = middle
            else:
                high, states = middle, quicker
        if found is None or high > found.time:
            found = Floor(high, np.abs(states).max(axis=1))
    return None if deadline.passed else found
