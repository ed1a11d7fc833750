"""The errors of the measurements. Each trial has streams of its own, so it does not matter how trials are batched."""

import math

import numpy as np

from verifier.design.model import Problem
from verifier.signals.floats import Array
from verifier.simulation.guarded.case import Case, hardware_of
from verifier.simulation.guarded.motion import sampled


def is_random(problem: Problem, case: Case) -> bool:
    return bool(problem.noise_variance) or (case.sensor_error is None and any(hardware_of(problem).noise))


class Sensor:
    """In the user's units: the case's own error, or else one drawn evenly within sampling.noise; plus [noise]."""

    def __init__(self, problem: Problem, case: Case, seed: int, trial: int) -> None:
        self._stated = case.sensor_error
        self._bound = np.array(hardware_of(problem).noise, dtype=float) * np.array(problem.state_scale, dtype=float)
        self._spread = math.sqrt(problem.noise_variance or 0)
        self._even, self._normal = (np.random.Generator(np.random.SFC64([seed, trial, kind])) for kind in (0, 1))

    def errors(self, times: Array) -> Array:
        shape = (times.size, self._bound.size)
        if self._stated is not None:
            errors = sampled(self._stated, times)
        else:
            errors = self._bound * self._even.uniform(-1, 1, shape) if self._bound.any() else np.zeros(shape)
        return errors + self._spread * self._normal.standard_normal(shape) if self._spread else errors
