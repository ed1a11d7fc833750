"""What a guard's certificate claims, as shares that pass 1 where a claim is broken."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.interpolate import BPoly
from scipy.optimize import nnls

from tools.soundness.guarded.model import PARTS, Model, Plant, length, matrix
from tools.soundness.model import Document
from tools.soundness.signals import Array

Entries = Sequence[Mapping[str, Any]]  # a result's `limits`
_ROUNDING = 1e-14  # of a scaled state or input. The proof takes arithmetic as exact, so its set may be thinner.


class Sets:
    """The ellipsoid that the state is in at each sample, and the tube that it is in between samples."""

    def __init__(self, model: Model, proof: Document) -> None:
        design, lagged = model.design, model.U[model.lagged]
        self.model, self.proof = model, proof
        self.remembered = model.delay or int(np.isfinite(model.stride).any())
        barrier = design.get("controller", {}).get("barrier", design.get("constraints", {}).get("error", 1))
        self.phi = model.over_time(barrier)
        view = np.concatenate([model.S, lagged, np.tile(model.U, self.remembered)])
        state = np.concatenate([model.S, lagged, np.tile(model.U, model.delay + 1)])
        self.root = view[:, None] * np.linalg.cholesky(np.array(proof["X"]))
        self.unroot = np.linalg.inv(self.root)
        self.ends = np.array([slab["until"] for slab in proof["slabs"][:-1]], dtype=int)
        tubes = [_tube(matrix(design["guard"]["X0"]), slab["tube"]) for slab in proof["slabs"]]
        self.untube = np.linalg.inv(np.linalg.cholesky(np.array(tubes))) / state
        self._slack = [_ROUNDING * np.abs(M).max() for M in (self.unroot * view, self.untube * state)]

    def holding(self, plant: Plant, corners: Sequence[tuple[Array, Array]]) -> tuple[Array, float]:
        """The gain on (xbar, r) of the input about which a plant's sets lie; and how far it is from the corners' hull.

        The corners are the certificate's own, in scaled units. They only say which of its gains belongs to which plant.
        """
        model, guard = self.model, self.model.design["guard"]
        own = np.hstack([plant.A * model.S, plant.B * model.U]) / model.S[:, None]
        size = np.abs(own).max()
        points = np.array([np.r_[np.hstack(corner).ravel() / size, 1] for corner in corners])
        weights, distance = nnls(points.T, np.r_[own.ravel() / size, 1])
        pairs = [(each["K"], each["L"]) for each in self.proof["holding"]] or [(guard["K0"], guard["L0"])] * len(
            corners
        )
        gains = np.array([np.hstack([matrix(K) / model.S, matrix(L)]) for K, L in pairs]) * model.U[:, None]
        weights = weights[:, None] * np.array([length(B.T) + 1e-200 for _, B in corners])
        gain = np.einsum("ij,ijc->jc", weights / weights.sum(axis=0), gains)
        gain[:, : model.n] += self.proof["sigma"] * plant.Delta
        return gain, float(distance)

    def in_tube(self, k: Array, z: Array) -> Array:
        slabs = np.searchsorted(self.ends, k, side="right")
        whitened = np.empty_like(z)
        for slab in np.unique(slabs):
            rows = slabs == slab
            whitened[rows] = (z[rows].swapaxes(0, 1) @ self.untube[slab].swapaxes(1, 2)).swapaxes(0, 1)
        return ((length(whitened) - self._slack[1]) / self.phi[k]).max(axis=1)

    def in_set(self, k: Array, view: Array) -> Array:
        return (length(view @ self.unroot.T) - self._slack[0]) / self.phi[k, 0]


def _tube(X0: Array, pieces: list[Document]) -> list[Array]:
    ends = np.cumsum([0, *(piece["share"] for piece in pieces)])
    curves, last = [], X0
    for piece, start, end in zip(pieces, ends, ends[1:], strict=False):
        coefficients = np.array([last, *piece["coefficients"]])
        curves.append(BPoly(coefficients[:, None], [start, end]))
        last = coefficients[-1]
    return [curves[np.searchsorted(ends[1:-1], time)](time) for time in np.linspace(0, ends[-1], PARTS + 1)]


class Limits:
    """The limits that the design states, and the ranges that the result says are kept, each with a name."""

    def __init__(self, model: Model, entries: Entries) -> None:
        self.model, constraints, outputs = model, model.design.get("constraints", {}), model.design.get("outputs", {})
        states = {f"x{i + 1}": row for i, row in enumerate(np.eye(model.n))}
        C = states | {name: matrix(output["C"]) for name, output in outputs.items() if "C" in output}
        ranges = {each["name"]: each for each in entries if each["kind"] != "actuator"}
        rows = []  # name, C on x, C on x_r, the limit, and the distance against which a miss is measured
        for name, claimed in ranges.items():
            stated, off = outputs.get(name, {}), claimed["error_reaches"]
            width = off if 0 < off < np.inf else 1
            for sign, key, reach in zip((-1, 1), ("low", "high"), claimed["reaches"], strict=True):
                row = sign * C[name]
                rows += [("reaches", row, 0 * row, sign * model.over_time(reach), width)]
                rows += [("reaches", row, -row, model.over_time(off), width)]
                rows += [("output", row, 0 * row, sign * model.over_time(stated[key]), width)] if key in stated else []
                rows += [("output", row, -row, model.over_time(stated["error"]), width)] if "error" in stated else []
        assert outputs.keys() <= ranges.keys(), "the result leaves an output out of its limits"
        names, on_x, on_reference, limits, widths = map(np.array, zip(*rows, strict=True))
        self.rows = on_x / widths[:, None]
        self._on_reference, self._limits = on_reference / widths[:, None], np.moveaxis(limits, 0, -1) / widths
        self._norms = {key: model.over_time(constraints[key]) for key in ("error", "state") if key in constraints}

        def acting(spec: Any, tighter: np.ufunc) -> Array:
            return tighter.reduce(model.over_time(spec)[model.delay :, [0, -1]], axis=1)

        self._low = np.stack([acting(each, np.maximum) for each in model.of_actuators("low", -np.inf)], axis=-1)
        self._high = np.stack([acting(each, np.minimum) for each in model.of_actuators("high", np.inf)], axis=-1)
        self._ball = acting(constraints.get("input", np.inf), np.minimum)
        self._reaches = np.array([each["reaches"] for each in entries if each["kind"] == "actuator"], dtype=float).T
        self.names = [*names.tolist(), *self._norms, "actuator", "rate", "reaches"]

    def shares(self, k: Array, x: Array, x_r: Array, u: Array, last: Array) -> Array:
        """An array [run, name]."""
        model = self.model
        found = [1 + (x @ self.rows.T + x_r @ self._on_reference.T - self._limits[k]).max(axis=1)]
        for key, bound in self._norms.items():
            found.append((length((x - x_r if key == "error" else x) / model.S) / bound[k]).max(axis=1))
        box = 1 + (np.maximum(self._low[k] - u, u - self._high[k]) / model.U).max(axis=1)
        found.append(np.maximum(box, length(u / model.U) / self._ball[k]))
        found.append((np.abs(u - last) / model.stride).max(axis=1))
        found.append(1 + (np.maximum(self._reaches[0] - u, u - self._reaches[1]) / model.U).max(axis=1))
        return np.column_stack(found)
