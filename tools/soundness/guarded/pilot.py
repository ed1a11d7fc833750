"""The certified controller, as the attack meets it: the code of `Controller.step`, on many runs at once."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tools.soundness.guarded.loop import Memory
from tools.soundness.model import Document
from tools.soundness.signals import Array
from verifier import Controller
from verifier.control import law, step
from verifier.design.build import build
from verifier.proof.guard.corners import corners
from verifier.rational import floats

_SAMPLES = 6100  # more than the attack looks at


class Certified:
    def __init__(self, design: Document) -> None:
        problem = build(design)
        assert problem.hardware is not None
        self.law = law.law_of(problem)
        self.corners = [(floats(each.A), floats(each.B)) for each in corners(problem, problem.hardware)]
        self._bounds = law.bounds(self.law, np.arange(_SAMPLES))

    def start(self, runs: int) -> Memory:
        return step.start(self.law, (runs,))

    def placed(self, x_r: Array, lagged: Array, past: Array) -> Memory:
        return step.start(self.law, (len(x_r),))._replace(x_r=x_r, lagged=lagged, commands=past)

    def step(self, k: Array, memory: Memory, y: Array, r: Array, wish: Array) -> tuple[Array, Array, Memory]:
        low, high, radius, phi = (part[k] for part in self._bounds)
        now = law.Bounds(low, high, radius[:, None], phi[:, None])
        sample = step.step(self.law, step.Memory(*memory), now, y, r, wish)
        return sample.u, sample.status == step.Status.OUTSIDE, sample.memory

    def departure(self, certificate: Path, run: Sequence[tuple[Array, ...]]) -> float:
        """How far `Controller.step` departs from the commands of a recorded run, in scaled units."""
        controller, period = Controller(certificate), float(self.law.period)
        misses = [controller.step(t, y, r, period, command=wish) - u for t, y, r, wish, u in run]
        return float(np.abs(np.array(misses) / self.law.input_scale).max())
