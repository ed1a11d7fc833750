"""Admitted values of (t, x_r, r), from matrix exponentials."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from tools.soundness.ascent import in_ball
from tools.soundness.model import Model
from tools.soundness.signals import Array, number, signal, switches

_STEP, _SPAN, _LATE_SPAN = 0.025, 70.0, 20.0  # in seconds, to suit the designs that are drawn
_LATE = (1e3, 1e6)
_DIRECTIONS = 96


def _times(model: Model, start: float, end: float, step: float) -> Array:
    edges = np.array([time for spec in model.signals for time in switches(spec, start, end)])
    near = 1e-9 * (1 + edges)
    early = np.geomspace(1e-6, step, 12) if start == 0 else np.empty(0)
    return np.unique(np.concatenate([np.arange(start, end, step), early, edges - near, edges + near]))


def _signal(model: Model, t: Array) -> Array:
    return np.stack([signal(r, t)[0] for r in model.reference["r"]], axis=-1)


def _response(model: Model, t: Array, start: Array) -> Array:
    """Exact in the dynamics, with Gauss's rule for the input on each step."""
    nodes, weights = np.polynomial.legendre.leggauss(3)
    nodes, steps = (nodes + 1) / 2, np.diff(t)
    lengths, which = np.unique(steps.round(10), return_inverse=True)
    flows = expm(model.Ar * lengths[:, None, None])[which]
    kernels = (expm(model.Ar * np.outer(lengths, 1 - nodes)[..., None, None]) @ model.Br)[which]
    r = _signal(model, t[:-1, None] + np.outer(steps, nodes))
    pushes = np.einsum("k,j,kjab,kjb->ka", steps / 2, weights, kernels, r)
    states = [start]
    for flow, push in zip(flows, pushes, strict=True):
        states.append(flow @ states[-1] + push)
    return np.array(states)


class References:
    """`at` maps coordinates in [-1, 1] to the index of a time, x_r and r. The first coordinate is the time."""

    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        self._model, self._known = model, "r" in model.reference
        self.coordinates = 1 if self._known else 2 + model.n + model.Br.shape[1]
        self.t, self._states = self._followed() if self._known else self._reachable(rng)
        self._r = _signal(model, self.t) if self._known else None

    def _followed(self) -> tuple[Array, Array]:
        model = self._model
        times = [_times(model, 0, _SPAN, _STEP)]
        states = [_response(model, times[0], model.xr0)]
        for late in _LATE:  # the start is forgotten by then
            t = _times(model, late - min(25 / model.rate, late), late + _LATE_SPAN, 2 * _STEP)
            times.append(t[t >= late])
            states.append(_response(model, t, np.zeros(model.n))[t >= late])
        return np.concatenate(times), np.concatenate(states)

    def _reachable(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """For each time and direction, where the held signal within r_bound that goes furthest that way takes x_r."""
        model, n, step = self._model, self._model.n, 2 * _STEP
        held = expm(step * np.block([[model.Ar, model.Br], [np.zeros((model.Br.shape[1], n + model.Br.shape[1]))]]))
        powers = [np.eye(n)]
        for _ in range(int(_SPAN / step)):
            powers.append(held[:n, :n] @ powers[-1])
        self._directions = in_ball(1e9 * rng.normal(size=(_DIRECTIONS, n)))
        kernels = np.array(powers[:-1]) @ held[:n, n:]
        best = self._directions @ kernels
        best *= number(model.reference["r_bound"]) / np.maximum(np.linalg.norm(best, axis=-1, keepdims=True), 1e-300)
        forced = np.cumsum(best @ kernels.transpose(0, 2, 1), axis=0)
        self._free = np.concatenate([np.array(powers) @ model.xr0, np.zeros((len(_LATE), n))])
        forced = np.concatenate([0 * forced[:1], forced, *[forced[-1:]] * len(_LATE)])
        return np.concatenate([step * np.arange(len(powers)), _LATE]), forced

    def at(self, points: Array) -> tuple[NDArray[np.intp], Array, Array]:
        k = np.rint(((points[:, 0] + 1) / 2) ** 2 * (len(self.t) - 1)).astype(int)  # early times are sampled more
        if self._r is not None:
            return k, self._states[k], self._r[k]
        n = self._model.n
        direction = (points[:, 2 : 2 + n] @ self._directions.T).argmax(axis=1)
        share = np.minimum(1, 1 + points[:, 1:2])
        r = number(self._model.reference["r_bound"]) * in_ball(2 * points[:, 2 + n :])
        return k, self._free[k] + share * self._states[k, direction], r

    def largest(self) -> Array:
        """The largest |x_r| seen at each time."""
        if self._known:
            return np.linalg.norm(self._states, axis=-1)
        return np.linalg.norm(self._free[:, None] + self._states, axis=-1).max(axis=1)
