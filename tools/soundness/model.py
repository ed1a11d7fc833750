"""A certificate's design as arrays in scaled units, read without the verifier."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tools.soundness.signals import Array, number, signal

Document = dict[str, Any]


def _matrix(entries: Any, size: int = 0) -> Array:
    if not isinstance(entries, list):
        return number(entries) * np.eye(size)
    return np.array([[number(x) for x in row] if isinstance(row, list) else number(row) for row in entries])


class Model:
    def __init__(self, design: Mapping[str, Any]) -> None:
        plant, controller, self.reference = design["plant"], design["controller"], design["reference"]
        self.constraints, self.disturbance = design["constraints"], design.get("disturbance", {})
        B, initial = _matrix(plant["B"]), design.get("initial", {})
        self.n, self.m = B.shape
        self._scale = _matrix(plant.get("state_scale", [1] * self.n))
        down = self._scale[:, None]
        self.B = B * _matrix(plant.get("input_scale", [1] * self.m)) / down
        self.B_plus = np.linalg.pinv(self.B)
        self.Ar = _matrix(self.reference["A"]) * self._scale / down
        self.Br = _matrix(self.reference["B"]) / down
        self.E = _matrix(self.disturbance.get("E", 1), self.n) / down
        self.xr0 = _matrix(self.reference.get("x0", [0] * self.n)) / self._scale
        self.e0 = _matrix(initial["x"]) / self._scale - self.xr0 if "x" in initial else np.zeros(self.n)
        self.start_radius = number(initial.get("error_bound", 0))
        self.rate = float(-np.linalg.eigvals(self.Ar).real.max())

        self.K_bar, self.sign = number(controller["Kx_bound"]), controller["rate_sign"]
        self.Gamma = _matrix(controller.get("Gamma", 1), self.m)
        self.frobenius = controller.get("projection") == "frobenius"
        self.classical = not {"error", "state"} & self.constraints.keys()
        self._barrier = controller.get("barrier", self.constraints.get("error"))
        self.P = _matrix(controller["P"], self.n)
        if not self.classical:
            self.P /= min(1.0, np.linalg.eigvalsh(self.P)[0])
        self.unroot = np.linalg.inv(np.linalg.cholesky(self.P))  # z @ unroot has e'Pe = |z|^2

        self._A = plant.get("A", self.reference["A"])
        self.radius = number(plant.get("Kx_radius", 0)) if "A" in plant else self.K_bar
        given = design.get("parameters", {})
        self.ranges = {name: _matrix(value) for name, value in given.items() if isinstance(value, list)}
        self._fixed = {name: number(value) for name, value in given.items() if name not in self.ranges}

    def plants(self, places: Array) -> Array:
        """A for each row of places, which run from -1 to 1 along each range."""
        values = {
            name: (low + high) / 2 + (high - low) / 2 * place
            for (name, (low, high)), place in zip(self.ranges.items(), places.T, strict=True)
        }
        A = np.empty((len(places), self.n, self.n))
        for i, j in np.ndindex(self.n, self.n):
            entry = self._A[i][j]
            A[:, i, j] = number(entry, values | self._fixed) if isinstance(entry, str) else entry
        return A * self._scale / self._scale[:, None]

    def barrier(self, t: Array) -> tuple[Array, Array]:
        if self._barrier is not None:
            return signal(self._barrier, t)
        state, bound = signal(self.constraints["state"], t), signal(self.reference["x_bound"], t)
        return state[0] - bound[0], state[1] - bound[1]

    def input_bound(self, t: Array) -> Array:
        return signal(self.constraints["input"], t)[0] if "input" in self.constraints else np.full_like(t, np.inf)

    def disturbance_bound(self, t: Array) -> Array:
        if "bound" in self.disturbance:
            return signal(self.disturbance["bound"], t)[0]
        return np.sqrt(sum((signal(d, t)[0] ** 2 for d in self.disturbance.get("d", ())), np.zeros_like(t)))

    @property
    def signals(self) -> list[Any]:
        stated = [*self.constraints.values(), self._barrier, self.disturbance.get("bound")]
        return [spec for spec in (*stated, *self.reference.get("r", ())) if spec is not None]
