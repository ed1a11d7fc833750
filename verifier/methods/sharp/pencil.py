"""For a fixed P: the least spare input c, and the multipliers, for (U) and (S). Eigenvalues only, so it scales well.

Everything is in coordinates in which P = I and G = P B B'P is diagonal. There 2 |g| <= s + |g|^2/s, with equality at
s = |g|, so the least c is the largest, over s, of the top eigenvalue of M against the diagonal s + G/s.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from verifier.guesses.linear import whitener
from verifier.signals.floats import Array

Points = Mapping[str, Array]  # rho, d, x and r at each of several operating points
Multipliers = dict[str, Array]
# The logarithms of s / b at which c is first worked out: no s is above b, and c changes ever more slowly below it.
_FIRST_LOGS = np.array([-14, -9, -6, -4.5, -3.5, -2.7, -2, -1.4, -0.9, -0.4, 0])
_MOST_STEPS = 60  # of the multipliers; halving steps reach their tolerance in a third of these
_MOST_CUTS, _MOST_BANDS = 16, 300  # past either it is better to raise c a little than to swell the certificate
_QUARTERS = np.arange(-3, 4) / 4  # of the way to the best point's neighbours, for the next look


class Frame:
    """The coordinates y, with e = T y."""

    def __init__(self, P: Array, B: Array) -> None:
        T = whitener(P)
        U, singular, _ = np.linalg.svd(T.T @ P @ B)
        self.T = T @ U
        self.inverse = self.T.T @ P
        self.g = np.append(singular**2, np.zeros(len(P) - len(singular)))
        self.b = float(singular[0])
        self.X = self.T.T @ self.T
        self.l = float(np.linalg.norm(self.T, 2))

    def symmetric(self, A: Array) -> Array:
        M = self.inverse @ A @ self.T
        return M + M.T


@dataclass(frozen=True)
class Best:
    value: Array
    multipliers: Multipliers
    direction: Array  # the top eigenvector, in y


class Pencil:
    """M = drift + rho rate + the sum of weight (lambda U + V/lambda), with each lambda free."""

    def __init__(self, frame: Frame, F: Array, turn: Array, sources: Mapping[str, Array], R: float) -> None:
        unit = np.eye(len(F))
        self.frame, self.drift, self.rate = frame, frame.symmetric(F), frame.symmetric(turn) - 2 * unit
        self.pairs = {name: (unit, (frame.inverse @ W) @ (frame.inverse @ W).T) for name, W in sources.items()}
        if R:
            self.pairs["ball"] = (np.diag(frame.g), R**2 * frame.X)
        self.sizes = {name: np.sqrt([np.trace(V) + 1e-300, np.diag(U).max()]) for name, (U, V) in self.pairs.items()}
        self.scale = float(np.abs(self.drift).max()) + 1e-300

    def top(self, points: Points, shift: Array | float, scale: Array | float, near: Array | None = None) -> Best:
        """Make least, over the multipliers, the top eigenvalue of (M - diag(shift)) against diag(scale).

        It is convex in each log lambda. Steps follow the sign of the slope, and halve when that turns.
        """
        count, n = len(points["rho"]), len(self.drift)
        root = np.broadcast_to(1 / np.sqrt(scale), (count, n))
        base = self.drift + points["rho"][:, None, None] * self.rate
        base[:, np.arange(n), np.arange(n)] -= shift
        if not self.pairs:
            values, vectors = np.linalg.eigh(base * root[:, :, None] * root[:, None, :])
            return Best(values[:, -1], {}, vectors[:, :, -1] * root)
        weights = {name: points.get(name, np.ones(count)) for name in self.pairs}
        logs = {name: np.full(count, np.log(a / b)) for name, (a, b) in self.sizes.items()}
        if near is not None and "ball" in logs:
            logs["ball"] = np.log(self.sizes["ball"][0] / near)
        free = [name for name in logs if weights[name].max() * self.sizes[name].prod() > 1e-10 * self.scale]
        steps, signs = {name: np.ones(count) for name in free}, {name: np.zeros(count) for name in free}
        best = Best(np.full(count, np.inf), {name: np.exp(log) for name, log in logs.items()}, np.zeros((count, n)))
        for _ in range(_MOST_STEPS):
            M = base.copy()
            for name, (U, V) in self.pairs.items():
                M += np.multiply.outer(weights[name] * np.exp(logs[name]), U)
                M += np.multiply.outer(weights[name] * np.exp(-logs[name]), V)
            values, vectors = np.linalg.eigh(M * root[:, :, None] * root[:, None, :])
            y, better = vectors[:, :, -1] * root, values[:, -1] < best.value
            best.value[better], best.direction[better] = values[better, -1], y[better]
            for name in free:
                best.multipliers[name][better] = np.exp(logs[name][better])
                u, v = (np.maximum(((y @ W) * y).sum(1), 1e-300) for W in self.pairs[name])
                gap = np.log(v / u) / 2 - logs[name]  # to the lambda that is best for this y alone
                turned = np.sign(gap) * signs[name] < 0
                steps[name] = np.minimum(np.abs(gap) * 1.001, steps[name] * np.where(turned, 0.4, 1.3)) + 1e-6
                steps[name] = np.where(
                    np.abs(gap) > 50 * steps[name], steps[name] * np.where(turned, 1, 1.5), steps[name]
                )
                signs[name] = np.sign(gap)
                logs[name] = np.clip(logs[name] + signs[name] * np.minimum(steps[name], 3), -300, 300)
            if all((steps[name] * (weights[name] > 0)).max() < 3e-4 for name in free):
                break
        return best

    def excess(self, points: Points) -> Best:
        """The rate at which the error can outgrow the barrier with no input to spare; negative is good."""
        return self.top(points, 0.0, 2.0)

    def _tangents(self, points: Points, s: Array) -> Best:
        tiled = {name: np.repeat(values, s.shape[1]) for name, values in points.items()}
        column = s.reshape(-1, 1)
        return self.top(tiled, 0.0, column + self.frame.g / column, column[:, 0])

    def extreme(self, points: Points, sign: int) -> tuple[Array, Array, Best]:
        """Over s, the greatest (sign 1) or least (sign -1) c; the s that gives it; and the multipliers there."""
        count, rows = len(points["rho"]), np.arange(len(points["rho"]))
        logs = np.tile(np.log(self.frame.b) + _FIRST_LOGS, (count, 1))
        for _ in range(3):
            found = self._tangents(points, np.exp(logs))
            pick = (sign * found.value.reshape(logs.shape)).argmax(1)
            flat, at = rows * logs.shape[1] + pick, logs[rows, pick]
            below, above = logs[rows, np.maximum(pick - 1, 0)], logs[rows, np.minimum(pick + 1, logs.shape[1] - 1)]
            logs = at[:, None] + np.hstack([np.outer(at - below, _QUARTERS[:3]), np.outer(above - at, _QUARTERS[3:])])
        multipliers = {name: values[flat] for name, values in found.multipliers.items()}
        return found.value[flat], np.exp(at), Best(found.value[flat], multipliers, found.direction[flat])

    def unreachable(self, points: Points) -> Best:
        """The excess where g = 0, which no input changes. With square B there is no such place."""
        s = 1e-6 * self.frame.b
        return self.top(points, self.frame.g * self.scale / s**2 * 1e-4, 2.0, np.full(len(points["rho"]), s))

    def cover(
        self, point: Mapping[str, float], c: float, start: float
    ) -> list[tuple[float | None, dict[str, float]]] | None:
        """Bands of s = |g|/phi on each of which (S) holds for this c >= 0, as (upper end, multipliers); or None."""
        b, done = self.frame.b, []
        pending = [(0.0, np.inf)]
        for _ in range(_MOST_CUTS):
            low, high = np.array(pending).T[:, :, None]
            finite = np.where(np.isinf(high), b, high)
            chord = np.where(np.isinf(high), low, (low * finite + self.frame.g) / (low + finite))
            middle = np.maximum(np.sqrt(low * finite), finite / 4)
            points = {name: np.full(len(pending), value) for name, value in point.items()}
            found = self.top(points, 2 * c * chord, middle + self.frame.g / middle, middle[:, 0])
            bands, pending = pending, []
            for i, (a, z) in enumerate(bands):
                if found.value[i] < -1e-6 * c - 1e-13 * self.scale / b:
                    done.append((z, {name: float(values[i]) for name, values in found.multipliers.items()}))
                    continue
                cut = float(f"{self._parting(a, z, start):.6g}")
                if not a < cut < z:
                    return None
                pending += [(a, cut), (cut, z)]
            if not pending:
                return [
                    (None if z == np.inf else z, multipliers)
                    for z, multipliers in sorted(done, key=lambda band: band[0])
                ]
            if len(pending) > _MOST_BANDS:
                break
        return None

    def _parting(self, low: float, high: float, start: float) -> float:
        """Where to cut a band that does not hold. No s is above b, so a last band that starts there is empty."""
        if low == 0:
            return start if high == np.inf else high / 3
        if high == np.inf:
            return min(3 * low, 1.001 * self.frame.b)
        return float(np.sqrt(low * high))
