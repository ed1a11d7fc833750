"""How far the exported code departs from the law in extended precision, each in a closed loop of its own."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any
from unittest.mock import patch

import mpmath
import numpy as np

from benchmarks.exported import PUBLISHED, Published, Step, exported, library, published, stepper
from verifier.control import step
from verifier.control.law import Law, bounds
from verifier.signals.floats import Array

LONG = np.longdouble


def _exact(number: Any) -> Any:
    number = Fraction(str(number))
    return mpmath.mpf(number.numerator) / number.denominator


def _matrix(rational: Any) -> Any:
    return mpmath.matrix([[_exact(entry) for entry in row] for row in rational.tolist()])


def _long(matrix: Any) -> Array:
    return np.array([[LONG(mpmath.nstr(entry, 30)) for entry in row] for row in matrix.tolist()])


@mpmath.workdps(40)
def _extended(design: Published) -> Law:
    """The guard's constants, worked out again to 40 digits."""
    problem, law, hardware = design.problem, design.law, design.problem.hardware
    n, p, period, guard = problem.n, problem.Br.ncols(), _exact(law.period), hardware.guard
    joint = mpmath.zeros(2 * n + p)
    joint[:n, :n], joint[:n, n : n + p] = period * _matrix(problem.Ar), period * _matrix(problem.Br)
    joint[n + p :, :n] = mpmath.eye(n)
    flow = _long(mpmath.expm(joint))
    S, U = (
        _long(mpmath.matrix(list(map(_exact, scale))))[:, 0] for scale in (problem.state_scale, problem.input_scale)
    )
    units = np.concatenate([S, U[law.lagged], np.tile(U, law.delay + 1)])
    F = np.pad(_long(_matrix(guard.F)), ((0, 0), (0, law.F.shape[1] - guard.F.ncols())))
    decays = [mpmath.exp(-period / _exact(hardware.actuators[j].lag)) for j in law.lagged]
    return replace(
        law,
        Phi=S[:, None] * flow[:n, :n] / S,
        Psi=S[:, None] * flow[:n, n : n + p],
        Phi_mean=S[:, None] * flow[n + p :, :n] / S,
        Psi_mean=S[:, None] * flow[n + p :, n : n + p],
        K0=U[:, None] * _long(_matrix(guard.K0)) / S,
        L0=U[:, None] * _long(_matrix(guard.L0)),
        F=U[:, None] * F / units[: F.shape[1]],
        root=_long(mpmath.cholesky(_matrix(guard.X0)) ** -1) / units,
        gamma=LONG(guard.gamma.numerator) / guard.gamma.denominator,
        decay=np.array([LONG(mpmath.nstr(decay, 30)) for decay in decays], dtype=LONG),
    )


def _exact_stepper(law: Law) -> Step:
    """Of a design whose limits are constant."""
    memory, now = step.Memory._make(part.astype(LONG) for part in step.start(law)), bounds(law, 0)

    def take(x: Array, r: Array, command: Array | None) -> Array:
        nonlocal memory
        with patch.object(step, "INSET", LONG(1e-15)):  # the exact law aims at the very edge
            taken = step.step(law, memory, now, x, r.astype(LONG), command)
        memory = taken.memory
        return taken.u

    return take


def rows() -> Iterator[tuple[str, list[tuple[float, float]], float]]:
    """The largest departure of u, over its limit, and of x, over the guard's set; then the estimate of `export`.

    For double and then single precision, each with the adaptive command and then with pushes that the guard must stop.
    """
    if np.finfo(LONG).eps >= np.finfo(float).eps:
        raise SystemExit("This processor has no arithmetic wider than double, to measure rounding against.")
    for name in PUBLISHED:
        design = published(name)
        law, n, found = _extended(design), design.problem.n, []
        runs = [(each, design.loop(_exact_stepper(law), each)) for each in ([None] * len(design.r), design.pushes())]
        for dtype in (np.float64, np.float32):
            with exported(design, dtype is np.float32) as (folder, result):
                code = library(folder)
            for commands, (exact_x, exact_u) in runs:
                x, u = design.loop(stepper(code, design.problem.m, dtype), commands)
                moved = np.linalg.norm(((x - exact_x) @ law.root[:n, :n].T).astype(float), axis=1) / bounds(law, 0).phi
                found.append((float(np.abs((u - exact_u) / design.limit).max()), float(moved.max())))
        yield name, found, result.rounding
