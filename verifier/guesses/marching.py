"""A piecewise polynomial near the solution of z' = A z + B r."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from verifier.guesses.linear import Array, exponential

Forcing = Callable[[float, float], tuple[Array, Array]]  # on a cell, the least and greatest coefficients [k, row] of r
Cell = tuple[float, Array]  # its end, and the state's coefficients [k, row, column]


class Marcher:
    """Fits one polynomial to z' = A z + B r on each cell, with cells as wide as the accuracy allows."""

    def __init__(self, A: Array, B: Array, R: Array, sigma: float, accuracy: float, order: int) -> None:
        self.A, self.B, self.R, self.sigma, self.accuracy = A, B, R, sigma, accuracy
        self.RA, self.RB = R @ A, R @ B
        self.order, powers = order, range(order)
        self._from_nodes = np.linalg.inv(np.vander(np.linspace(-1, 1, order + 1), increasing=True))
        self._about_start = np.array([[math.comb(j, k) * (-1.0) ** (j - k) for j in powers] for k in powers])
        self._steps: dict[float, Array] = {}

    def _fit(self, width: float, z: Array, forcing: Array) -> Array:
        """Through the exact response to the polynomial forcing, at evenly spaced nodes."""
        (n, k), order = self.B.shape, self.order
        width = float(f"{width:.13g}")
        if width not in self._steps:
            if len(self._steps) * (n + order * k) ** 2 > 2e7:
                self._steps.clear()
            joint = np.zeros((n + order * k,) * 2)
            joint[:n, :n], joint[n:, n:] = self.A * width / 2, np.kron(np.diag(np.arange(1.0, order), 1), np.eye(k))
            gain = max(np.abs(self.B).max() * width / 2, 1e-300)  # kept out of the exponential, whose error is normwise
            joint[:n, n : n + k] = self.B * width / 2 / gain
            step = exponential(joint * 2 / order)
            step[:n, n:] *= gain
            self._steps[width] = step
        states = [np.vstack([z, np.tile((self._about_start @ forcing[:order]).reshape(-1, 1), z.shape[1])])]
        for _ in range(order):
            states.append(self._steps[width] @ states[-1])
        coefficients = np.tensordot(self._from_nodes, np.array(states)[:, :n] - z, 1)
        coefficients[0] += z - np.tensordot((-1.0) ** np.arange(order + 1), coefficients, 1)
        return coefficients

    def cells(self, z: Array, forcing: Forcing, stops: Array, size: float, care: float = 1) -> Iterator[Cell]:
        """March from t = 0. Each stop ends a cell, and the last ends the march.

        `size` is a first scale for |R z|. `care` divides the error that is put down to rounding.
        """
        time, width = 0.0, 2.0 ** math.floor(-math.log2(np.linalg.norm(self.A, 1)))
        for stop in stops.tolist():
            while time < stop:
                end = stop if time + 1.01 * width >= stop else time + width
                h, (low, high) = end - time, forcing(time, end)
                r = low / 2 + high / 2
                c = self._fit(h, z, np.nan_to_num(r))
                residual = -self.RA @ c - (r @ self.RB.T)[:, :, None]
                residual[:-1] += self.R @ c[1:] * (np.arange(1, self.order + 1) * 2 / h)[:, None, None]
                error = np.linalg.norm(residual, axis=(1, 2)).sum() + np.linalg.norm(
                    np.abs(self.RB) @ (high - low).sum(0)
                )
                size = max(size, float(np.linalg.norm(self.R @ z)))
                noise = np.linalg.norm(np.abs(self.RA) @ np.abs(z)) * 100 + size / h * 1000
                allowed = self.accuracy * size * max(self.sigma, 1e-3 / h) + 1e-13 * noise / care
                if not error <= allowed and h > max(4e-12 * end, 1e-40):
                    width = 2.0 ** math.floor(math.log2(h) - 0.5)
                    continue
                if error < allowed / 200 and h >= 0.99 * width:
                    width *= 2
                time, z = end, c.sum(0)
                yield end, c
