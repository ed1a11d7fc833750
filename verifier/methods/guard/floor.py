"""What any controller at all would need, for one plant that it knows in advance. It is an estimate, never a verdict.

The plant is stepped exactly under held commands, and the limits are asked at the steps alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np
from scipy.linalg import expm

from verifier.deadline import Deadline
from verifier.design.model import Envelope, Problem
from verifier.proof import bounds
from verifier.proof.guard.corners import corners
from verifier.rational import floats
from verifier.search.solve import solve
from verifier.signals.floats import Array, sample
from verifier.simulation.horizon import duration

_STEPS = 150  # enough for a figure of two digits
_MOST_CASES = 8


@dataclass(frozen=True, eq=False)
class Case:
    A: Array
    B: Array
    start: Array
    push: Array  # the disturbance's direction


def held_step(A: Array, B: Array, step: float) -> tuple[Array, Array]:
    """F and G, with x+ = F x + G u for a held u."""
    n, m = B.shape
    joint = expm(np.block([[A, B], [np.zeros((m, n + m))]]) * step)
    return joint[:n, :n], joint[:n, n:]


def with_lags(problem: Problem, A: Array, B: Array) -> tuple[Array, Array]:
    """The plant, with a state for each lagged actuator."""
    assert problem.hardware is not None
    lagged, (n, m) = problem.hardware.lagged, B.shape
    rates = np.array([1 / float(problem.hardware.actuators[j].lag) for j in lagged])
    direct = B * [j not in lagged for j in range(m)]
    whole = np.block([[A, B[:, lagged]], [np.zeros((len(lagged), n)), -np.diag(rates)]])
    return whole, np.vstack([direct, rates[:, None] * np.eye(m)[lagged]])


def first_state(problem: Problem, x: Array) -> Array:
    assert problem.hardware is not None
    return np.r_[x, floats(problem.hardware.u0)[problem.hardware.lagged, 0]]


def _at(limit: Envelope, t: Array) -> Array:
    return sample(limit.expr, t)


def command_rules(problem: Problem, u: Any, t: Array, multiple: Any = 1.0) -> list[Any]:
    """Of commands, a column for each time. One that stands for several samples may be the mean of any that are."""
    import cvxpy as cp

    hardware, rules = problem.hardware, []
    assert hardware is not None
    first, step = floats(hardware.u0), t[1] - t[0]
    changes = cp.diff(cp.hstack([first, u]), axis=1)
    for j, (actuator, scale) in enumerate(zip(hardware.actuators, map(float, problem.input_scale), strict=True)):
        rules += [u[j] >= multiple * (_at(actuator.low, t) / scale)] if actuator.low else []
        rules += [u[j] <= multiple * (_at(actuator.high, t) / scale)] if actuator.high else []
        rules += [cp.abs(changes[j]) <= float(actuator.rate) * step / scale] if actuator.rate else []
    if problem.input is not None:
        rules.append(cp.norm(u, axis=0) <= multiple * _at(problem.input, t))
    return rules


def state_rules(problem: Problem, x: Any, t: Array, x_r: Array | None) -> list[Any]:
    """With no reference, the bounds on the error are left out."""
    import cvxpy as cp

    assert problem.hardware is not None
    rules = [cp.norm(x, axis=0) <= _at(problem.state, t)] if problem.state else []
    if problem.error is not None and x_r is not None:
        rules.append(cp.norm(x - x_r, axis=0) <= _at(problem.error, t))
    for output in problem.hardware.outputs:
        size = float(np.linalg.norm(floats(output.C))) or 1.0
        C = floats(output.C)[0] / size
        rules += [C @ x >= _at(output.low, t) / size] if output.low else []
        rules += [C @ x <= _at(output.high, t) / size] if output.high else []
        if output.error is not None and x_r is not None:
            rules.append(cp.abs(C @ (x - x_r)) <= _at(output.error, t) / size)
    return rules


def _leading(A: Array) -> Array:
    """The unit direction that most excites the least stable mode."""
    values, vectors = np.linalg.eig(A.T)
    vector = vectors[:, values.real.argmax()]
    return np.linalg.svd(np.column_stack([vector.real, vector.imag]))[0][:, 0]


def _cases(problem: Problem, x_r: Array, r: Array) -> Iterator[Case]:
    """The plants that take most input to hold on the reference, pushed both ways along their least stable mode."""
    assert problem.hardware is not None
    Ar, Br, E = floats(problem.Ar), floats(problem.Br - problem.Bc), floats(problem.E)
    plants = [(floats(corner.A), floats(corner.B)) for corner in corners(problem, problem.hardware)]
    efforts = [
        (np.abs(np.linalg.pinv(B) @ ((Ar - A) @ x_r + Br @ r)).max(), np.linalg.eigvals(A).real.max(), -np.abs(B).sum())
        for A, B in plants
    ]
    ranked = sorted(range(len(plants)), key=efforts.__getitem__, reverse=True)
    for index, side in product(ranked, (1, -1)):
        (A, B), box = plants[index], np.array(problem.within, dtype=float)
        mode = side * _leading(A)
        start = floats(problem.x0)[:, 0] + float(problem.error_bound) * mode + box * np.sign(mode)
        yield Case(A, B, start, E @ (E.T @ mode) / (np.linalg.norm(E.T @ mode) or 1))


def _reference(problem: Problem, t: Array) -> tuple[Array, Array]:
    Ar, Br = floats(problem.Ar), floats(problem.Br)
    if problem.r is not None:
        r = np.array([sample(signal.expr, t) for signal in problem.r])
    else:  # the constant that moves the model furthest
        r = np.outer(np.linalg.svd(np.linalg.solve(Ar, Br))[2][0], np.full(len(t), float(problem.r_bound or 0)))
    (F, G), states = held_step(Ar, Br, t[1]), [floats(problem.xr0)[:, 0]]
    for column in r.T[:-1]:
        states.append(F @ states[-1] + G @ column)
    return np.array(states).T, r


def least_multiple(problem: Problem, deadline: Deadline) -> float | None:
    """Of the limits on the commands. None if no case was solved."""
    import cvxpy as cp

    assert problem.hardware is not None and problem.hardware.period is not None
    period = float(problem.hardware.period)
    t = np.arange(_STEPS + 1) * period * max(1, round(duration(problem) / _STEPS / period))
    (x_r, r), found = _reference(problem, t), []
    for case in islice(_cases(problem, x_r, r), _MOST_CASES if problem.n <= 12 else 2):
        A, B = with_lags(problem, case.A, case.B)
        others = np.pad(np.c_[floats(problem.Bc), case.push], ((0, len(A) - problem.n), (0, 0)))
        with np.errstate(all="ignore"):
            F, G = held_step(A, np.hstack([B, others]), t[1])
        if not np.isfinite(F).all():
            continue
        x, u, multiple = cp.Variable((len(A), len(t))), cp.Variable((problem.m, len(t))), cp.Variable(nonneg=True)
        drive = cp.vstack([u, r, sample(bounds.d_bar(problem), t)[None]])
        rules = [x[:, 0] == first_state(problem, case.start), x[:, 1:] == F @ x[:, :-1] + G @ drive[:, :-1]]
        rules += command_rules(problem, u, t, multiple) + state_rules(problem, x[: problem.n], t, x_r)
        if solve(cp.Problem(cp.Minimize(multiple), rules), deadline) == "solved":
            found.append(float(multiple.value) if multiple.value > 1e-7 else 0.0)  # type: ignore[arg-type, operator]
    return max(found, default=None)
