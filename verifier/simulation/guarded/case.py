"""One plant, start and set of signals for a guarded design, in scaled units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from verifier.design.hardware import Hardware
from verifier.design.model import Problem
from verifier.rational import floats
from verifier.signals.floats import Array
from verifier.signals.tree import ZERO, Expr
from verifier.simulation.model import evaluated, middle, plant_matrix


@dataclass(frozen=True, eq=False)
class Case:
    A: Array
    B: Array  # with the effectiveness multiplied in
    x0: Array
    r: tuple[Expr, ...]
    E: Array  # the directions in which this case's own d acts
    d: tuple[Expr, ...]
    sensor_error: tuple[Expr, ...] | None  # in the user's units; None draws it at random, within sampling.noise


def hardware_of(problem: Problem) -> Hardware:
    if problem.hardware is None:
        raise ValueError("The design is not a guarded one.")
    return problem.hardware


def plant_at(
    problem: Problem, parameters: Mapping[str, Fraction], effectiveness: Sequence[Fraction], Delta: Array | None = None
) -> tuple[Array, Array]:
    """A and B. The ball enters through B before effectiveness."""
    A = plant_matrix(problem, parameters)
    B = evaluated(floats(problem.B), {} if problem.plant is None else problem.plant.varying_B, parameters)
    return A if Delta is None else A - B @ Delta, B * np.array(effectiveness, dtype=float)


def middle_effectiveness(problem: Problem) -> tuple[Fraction, ...]:
    return tuple(sum(actuator.effectiveness, Fraction(0)) / 2 for actuator in hardware_of(problem).actuators)


def stated_case(problem: Problem) -> Case:
    """What [simulation] states, and otherwise the middle of all that is admitted; 0 for an unstated signal."""
    stated = hardware_of(problem).simulated
    A, B = plant_at(problem, middle(problem), middle_effectiveness(problem))
    d = {index: signal.expr for index, signal in enumerate(problem.d or ()) if signal.expr != ZERO}
    return Case(
        A=A if stated.A is None else floats(stated.A),
        B=B if stated.B is None else floats(stated.B),
        x0=floats(problem.x0).ravel(),
        r=(ZERO,) * problem.Br.ncols() if problem.r is None else tuple(signal.expr for signal in problem.r),
        E=floats(problem.E)[:, list(d)],
        d=tuple(d.values()),
        sensor_error=None if stated.sensor_error is None else tuple(signal.expr for signal in stated.sensor_error),
    )
