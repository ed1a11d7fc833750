"""The test that a run has run away: an unstable mode is beyond what the actuators can ever bring back."""

import math

import numpy as np

from verifier.control.step import Flags
from verifier.design.model import Problem
from verifier.rational import floats
from verifier.signals.floats import Array
from verifier.simulation.guarded.case import Case, hardware_of
from verifier.simulation.runaway import MARGIN, extent, supremum, unstable_modes


class Escape:
    """A mode z = w'x obeys z' = pole z + w'(B a + Bc r + E d). Outside a disc, no value of the last term turns it."""

    def __init__(self, problem: Problem, case: Case) -> None:
        self._modes, poles, doubt = unstable_modes(case.A)
        pull = self._modes @ case.B
        if problem.input is None:
            middle, spread = _box(problem)
            reach = _reach(np.abs(pull), spread)
        else:
            middle, reach = np.zeros(problem.m), np.linalg.norm(pull, axis=1) * supremum(problem.input.expr)
        for W, signals in ((floats(problem.Bc), case.r), (case.E, case.d)):
            reach += _reach(np.abs(self._modes @ W), np.array([supremum(signal) for signal in signals]))
        self._centres, self._radii = -(pull @ middle) / poles, (1 + MARGIN) * reach / poles.real
        self._rounding = doubt / poles.real

    def passed(self, x: Array) -> Flags:
        """For each state along the last axis. One that has overflowed has run away."""
        doubt = np.linalg.norm(x, axis=-1, keepdims=True) * self._rounding
        return (np.abs(x @ self._modes.T - self._centres) > self._radii + doubt).any(axis=-1) | np.isnan(x[..., 0])


def _box(problem: Problem) -> tuple[Array, Array]:
    """The middle and the half-width of all that each actuator may ever deliver, in scaled units."""
    actuators, scale = hardware_of(problem).actuators, np.array(problem.input_scale, dtype=float)
    low = np.array([-math.inf if each.low is None else extent(each.low.expr)[0] for each in actuators]) / scale
    high = np.array([math.inf if each.high is None else extent(each.high.expr)[1] for each in actuators]) / scale
    spread = (high - low) / 2
    return np.add(low, spread, out=np.zeros_like(low), where=np.isfinite(spread)), spread


def _reach(weights: Array, sizes: Array) -> Array:
    """weights @ sizes, where a weight of 0 cancels an infinite size."""
    return (weights * np.where(weights > 0, sizes, 0.0)).sum(axis=1)
