"""Floating-point guesses that the enclosure of the reference model starts from. None of them is trusted.

A poor guess here makes tube.py prove a wide radius, or nothing; it cannot make it prove something false.
"""

import math
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg

from verifier.rigorous.interval import Interval
from verifier.rigorous.taylor import ORDER
from verifier.signals.floats import Array

_NODES = np.linspace(-1, 1, ORDER + 1)
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))
_SIGNS = (-1.0) ** np.arange(ORDER + 1)
# Coefficients about the middle of a cell to coefficients about its start.
_SHIFT = np.array([[math.comb(j, k) * (-1.0) ** (j - k) for j in range(ORDER)] for k in range(ORDER)])
Cell = tuple[float, Array, Interval]  # its end, the state's coefficients [k, row, column], and the forcing's


def contraction(A: Array, share: float) -> tuple[Array, float, float]:
    """R, sigma and R's condition after balancing, such that |R z| should decay at the rate sigma along z' = A z."""
    balanced, (scale, _) = linalg.matrix_balance(A, permute=False, separate=True)
    decay = -float(np.linalg.eigvals(balanced).real.max())
    with warnings.catch_warnings(action="ignore"):
        S = linalg.solve_continuous_lyapunov((balanced + share * decay * np.eye(len(A))).T, -np.eye(len(A)))
    R = np.linalg.cholesky((S + S.T) / 2).T
    R /= np.linalg.norm(R, 2)
    return R / scale, 0.99 * share * decay, float(np.linalg.cond(R))


def periodic_start(A: Array, period: float, end_from_rest: Array) -> Array:
    return np.linalg.solve(np.eye(len(A)) - linalg.expm(A * period), end_from_rest)


class Marcher:
    """Fits one polynomial to z' = A z + B r on each cell, with cells as wide as the accuracy allows."""

    def __init__(self, A: Array, B: Array, R: Array, sigma: float, accuracy: float) -> None:
        self.A, self.B, self.R, self.sigma, self.accuracy = A, B, R, sigma, accuracy
        self.RA, self.RB = R @ A, R @ B
        self._steps: dict[float, Array] = {}

    def _fit(self, width: float, z: Array, forcing: Array) -> Array:
        """Through the exact response to the polynomial forcing, at evenly spaced nodes."""
        n, k = self.B.shape
        width = float(f"{width:.13g}")
        if width not in self._steps:
            if len(self._steps) * (n + ORDER * k) ** 2 > 2e7:
                self._steps.clear()
            joint = linalg.block_diag(self.A * width / 2, np.kron(np.diag(np.arange(1.0, ORDER), 1), np.eye(k)))
            gain = max(np.abs(self.B).max() * width / 2, 1e-300)  # kept out of the exponential, whose error is normwise
            joint[:n, n : n + k] = self.B * width / 2 / gain
            step = linalg.expm(joint * 2 / ORDER)
            step[:n, n:] *= gain
            self._steps[width] = step
        states = [np.vstack([z, np.tile((_SHIFT @ forcing[:ORDER]).reshape(-1, 1), z.shape[1])])]
        for _ in range(ORDER):
            states.append(self._steps[width] @ states[-1])
        coefficients = np.tensordot(_FIT, np.array(states)[:, :n] - z, 1)
        coefficients[0] += z - np.tensordot(_SIGNS, coefficients, 1)
        return coefficients

    def cells(self, z: Array, forcing: Callable[[float, float], Interval], stops: Array, size: float) -> Iterator[Cell]:
        """March from t = 0. Each stop ends a cell, and the last ends the march. `size` is a first scale for |R z|."""
        time, width = 0.0, 2.0 ** math.floor(-math.log2(np.linalg.norm(self.A, 1)))
        for stop in stops.tolist():
            while time < stop:
                end = stop if time + 1.01 * width >= stop else time + width
                h, r = end - time, forcing(time, end)
                c = self._fit(h, z, np.nan_to_num(r.mid))
                residual = -self.RA @ c - (r.mid @ self.RB.T)[:, :, None]
                residual[:-1] += self.R @ c[1:] * (np.arange(1, ORDER + 1) * 2 / h)[:, None, None]
                error = np.linalg.norm(residual, axis=(1, 2)).sum() + np.linalg.norm(
                    np.abs(self.RB) @ (r.hi - r.lo).sum(0)
                )
                size = max(size, float(np.linalg.norm(self.R @ z)))
                noise = np.linalg.norm(np.abs(self.RA) @ np.abs(z)) * 100 + size / h * 1000
                allowed = self.accuracy * size * max(self.sigma, 1e-3 / h) + 1e-13 * noise
                if not error <= allowed and h > max(4e-12 * end, 1e-40):
                    width = 2.0 ** math.floor(math.log2(h) - 0.5)
                    continue
                if error < allowed / 200 and h >= 0.99 * width:
                    width *= 2
                time, z = end, c.sum(0)
                yield end, c, r
