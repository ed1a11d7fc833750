"""A guarded design as arrays in the user's own units, read without the verifier."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from tools.soundness.model import Document
from tools.soundness.signals import Array, number, signal

PARTS = 4  # of a sample, at whose ends the loop is watched
_PLANTS = 24  # with a gain ball, about this many points of its surface are tried
_INNER = 3  # plants from inside the ranges


@dataclass(frozen=True)
class Plant:
    """x' = (A - B Delta) x + B a + ..., with the effectiveness multiplied into B."""

    A: Array
    B: Array
    Delta: Array


def matrix(entries: Any, parameters: dict[str, float] | None = None) -> Array:
    if isinstance(entries, list):
        return np.array([matrix(entry, parameters) for entry in entries])
    return number(entries, parameters) if isinstance(entries, str) else np.float64(entries)


def unit(vectors: Array) -> Array:
    return vectors / (length(vectors)[..., None] + 1e-300)


def length(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


class Model:
    """It covers the first `samples` samples. A function of time is an array [sample, end of a part]."""

    def __init__(self, design: Document, samples: int) -> None:
        plant, self.reference, sampling = design["plant"], design["reference"], design["sampling"]
        self.design, self.samples, initial = design, samples, design.get("initial", {})
        n, m = self.n, self.m = len(plant["B"]), len(plant["B"][0])
        self.S, self.U = matrix(plant.get("state_scale", [1] * n)), matrix(plant.get("input_scale", [1] * m))
        self.Ar, self.Br = matrix(self.reference["A"]), matrix(self.reference["B"])
        self.Bc = matrix(plant["Br"]) if "Br" in plant else np.zeros_like(self.Br)
        self.xr0 = matrix(self.reference.get("x0", [0] * n))
        self.x0 = matrix(initial["x"]) if "x" in initial else self.xr0
        self.within, self.start_radius = matrix(initial.get("within", [0] * n)), initial.get("error_bound", 0)
        self.u0, self.noise = matrix(initial.get("u", [0] * m)), matrix(sampling.get("noise", [0] * n))

        period, self.delay = Fraction(str(sampling["period"])), sampling.get("delay", 0)
        self.period = float(period)
        parts = np.arange(samples + self.delay + 1)[:, None] * PARTS + np.arange(PARTS + 1.0)
        self.t = parts * period.numerator / (PARTS * period.denominator)
        self.lag = matrix(self.of_actuators("lag", 0))
        self.lagged = np.flatnonzero(self.lag)
        self.stride = matrix(self.of_actuators("rate", np.inf)) * self.period

        disturbance = design.get("disturbance", {})
        self.E = matrix(disturbance["E"]) if "E" in disturbance else np.eye(n)
        sizes = [disturbance["bound"]] if "bound" in disturbance else disturbance.get("d", [0])
        bound = np.sqrt(sum(self.over_time(size) ** 2 for size in sizes))
        self.d_bar = bound.min(axis=1) - np.abs(np.diff(bound, 2)).max(axis=1) / 4  # it may dip within a part

    def over_time(self, spec: Any) -> Array:
        return signal(spec, self.t)[0] if isinstance(spec, str | dict) else np.full_like(self.t, spec)

    def of_actuators(self, key: str, default: float) -> list[Any]:
        given = self.design.get("actuators", {}).get(key, default)
        return [
            default if each == "none" else each for each in (given if isinstance(given, list) else [given] * self.m)
        ]

    def plants(self, random: np.random.Generator) -> list[Plant]:
        """Each corner of the ranges and a few inner points, with gains from the surface of the ball."""
        plant, parameters = self.design["plant"], self.design.get("parameters", {})
        shares = np.broadcast_to(matrix(plant.get("effectiveness", [1, 1])), (self.m, 2))
        ranges = [sorted(set(ends)) for ends in (*map(matrix, parameters.values()), *shares)]
        points = list(product(*ranges))
        points += [[random.uniform(each[0], each[-1]) for each in ranges] for _ in range(_INNER * (len(points) > 1))]
        radius, found = matrix(plant.get("Kx_radius", 0) if "A" in plant else self.design["controller"]["Kx_bound"]), []
        pairs = 1 if self.n * self.m == 1 else max(_PLANTS // (2 * len(points)), 2)
        for point in points:
            values, share = dict(zip(parameters, point, strict=False)), np.array(point[-self.m :])
            A, B = matrix(plant.get("A", self.reference["A"]), values), matrix(plant["B"], values) * share
            if not radius:
                found.append(Plant(A, B, np.zeros((self.m, self.n))))
                continue
            left, _, right = np.linalg.svd(random.standard_normal((pairs, self.m, self.n)), full_matrices=False)
            gains = radius * (self.U / share)[:, None] * (left @ right) / self.S
            found += [Plant(A, B, Delta) for Delta in (*gains, *-gains)]
        return found

    def starts(self, count: int, random: np.random.Generator) -> Array:
        """Points on the edge of the box and the ball together."""
        outward = unit(random.standard_normal((count, self.n)))
        return self.x0 + self.within * np.sign(outward) + self.start_radius * self.S * outward
