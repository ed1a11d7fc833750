"""A run of the continuous loop that needs no compilation, so that a first report does not wait for it.

It serves the usual nominal run, which keeps clear of its barrier and its constraints and takes few steps. Any other is
given up, for `continuous.py` to run. The law is that of `law.py`, with Proj written out on the tangent cone.
"""

import math
import warnings
from operator import itemgetter

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from verifier.signals.floats import Array
from verifier.simulation.model import BARRIER, PHI, PHI_E, PHI_U, PHI_X, RHO, Law, Loop, R
from verifier.simulation.recorder import RATIOS, TIME, Outcome, Recorder
from verifier.simulation.runaway import escape_of
from verifier.simulation.tables import tabulate

_TOLERANCE = 1e-6
_ROWS = 4000
_MOST_SLOPES = 100_000  # about two seconds' worth
_EARLY = 0.3  # the share of those that the first moments may take; a run that will need too many is given up soon
_MOST_UNKNOWNS = 400  # a stiff step takes a slope for each
_LEAST_CLEARANCE = 1e-3  # h/phi^2; nearer to the barrier the gain swings too fast for this method
_LAYER = 1e-4  # as a share of the bound on the gain
_LARGEST = 1e12


class _NotGentle(Exception):
    pass


def run_gently(loop: Loop, end: float) -> Outcome | None:
    """The run over [0, end], or None if it is not a gentle one."""
    if loop.K0.size + 2 * loop.x0.size > _MOST_UNKNOWNS or not loop.law.bound > 0:
        return None
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="error", category=ODEintWarning):
            rows = _Run(loop, end).rows()
    except (_NotGentle, ODEintWarning, OverflowError, np.linalg.LinAlgError):
        return None
    recorder = Recorder(loop)
    recorder.add(rows)
    if escape_of(loop).first(rows[:, TIME], recorder.states(rows)) is not None:
        return None
    peaks = rows[:, RATIOS : RATIOS + 4].max(axis=0)
    return Outcome(recorder, "", end, None, None, None, peaks, p_avg=1.0 if loop.law.barrier else None)


class _Run:
    """The state z is (e, x_r, K), flattened. One product gives all that is linear in e, x_r and the signals."""

    def __init__(self, loop: Loop, end: float) -> None:
        self._loop, self._end, self._slopes = loop, end, 0
        law, n = loop.law, loop.x0.size
        e, x_r, signals = np.split(np.eye(2 * n + len(loop.signals)), [n, 2 * n])
        r, d = np.split(signals[R:], [len(loop.r)])
        reference = loop.Ar @ x_r + loop.Br @ r
        drift = np.vstack([loop.A @ (e + x_r) + loop.Bc @ r + loop.E @ d - reference, reference])
        parts = [drift, e + x_r, law.root @ e, -law.Gamma @ law.BP @ e, law.Kr @ r, law.rate @ e, signals[:R]]
        ends = np.cumsum([0, *map(len, parts)]).tolist()
        self._linear, self._parts = np.vstack(parts), itemgetter(*map(slice, ends, ends[1:]))

    def rows(self) -> Array:
        """Those of `recorder.py`. No step crosses the edge of a piece of the signals."""
        loop, rows = self._loop, []
        z, n = np.concatenate([loop.x0 - loop.xr0, loop.xr0, loop.K0.ravel()]), loop.x0.size
        for table in tabulate(loop.signals, self._end):
            for start, stop, piece in zip(table.edges, table.edges[1:], table.pieces, strict=False):
                if stop - start <= 1e-12 * stop:  # too short for a step, and for anything to happen
                    continue
                places = np.linspace(-1, 1, 9 + int(_ROWS * (stop - start) / self._end))
                times, powers = start + (places + 1) * (stop - start) / 2, np.arange(piece.shape[1] - 1.0, -1, -1)
                signals = places[:, None] ** powers @ piece.T
                linear = np.hstack([self._linear[:, : 2 * n], self._linear[:, 2 * n :] @ piece])
                error = signals[:, PHI].min() / np.linalg.norm(loop.law.root, 2) if loop.law.barrier else 1e-3
                floor = 0.01 * _TOLERANCE * np.repeat([error, loop.law.bound], [2 * n, loop.K0.size])
                constants = (linear, powers, (start + stop) / 2, 2 / (stop - start))
                path = odeint(
                    self._slope, z, times, constants, rtol=_TOLERANCE, atol=floor, tcrit=times[-1:], mxstep=_MOST_SLOPES
                )
                z = path[-1]
                rows.append(self._rows(times, path, signals))
        return np.vstack(rows)

    def _slope(self, z: Array, t: float, linear: Array, powers: Array, middle: float, scale: float) -> Array:
        law, own = self._loop.law, len(linear[0]) - len(powers)
        drift, x, image, push, u, rate, envelopes = self._parts(
            linear.dot(np.concatenate([z[:own], ((t - middle) * scale) ** powers]))
        )
        signals, K = envelopes.tolist(), z[own:].reshape(u.size, x.size)
        h = signals[PHI] ** 2 - float(image.dot(image)) if law.barrier else 1.0
        self._slopes += 1
        if self._slopes > _MOST_SLOPES * (_EARLY + (1 - _EARLY) * t / self._end):
            raise _NotGentle
        u += K.dot(x) + signals[RHO] * rate
        if law.saturates and (size := math.sqrt(u.dot(u))) > signals[PHI_U]:
            u *= signals[PHI_U] / size
        drift[: x.size] += self._loop.B.dot(u)
        weight = 1 / max(h, _LEAST_CLEARANCE / 2 * signals[PHI] ** 2) if law.barrier else 1.0
        return np.concatenate([drift, _projected(law, K, (weight * push)[:, None] * x).ravel()])

    def _rows(self, times: Array, path: Array, signals: Array) -> Array:
        law, (m, n) = self._loop.law, self._loop.K0.shape
        _, x, image, _, u, rate, _ = (
            part.T for part in self._parts(self._linear @ np.hstack([path[:, : 2 * n], signals]).T)
        )
        u = u + np.vecdot(path[:, 2 * n :].reshape(-1, m, n), x[:, None]) + signals[:, RHO, None] * rate
        if law.saturates:
            u /= np.maximum(np.linalg.norm(u, axis=1) / signals[:, PHI_U], 1)[:, None]
        watched = ((image, PHI), (path[:, :n], PHI_E), (x, PHI_X), (u, PHI_U))  # in the order of the ratios
        ratios = np.stack([np.linalg.norm(vector, axis=1) / signals[:, limit] for vector, limit in watched], axis=1)
        clearance = 1 - ratios[:, BARRIER] ** 2 if law.barrier else np.full(times.size, math.nan)
        near = law.barrier and not (clearance.min() > _LEAST_CLEARANCE and ratios[:, self._loop.constraint].max() < 1)
        if near or not np.abs(x).max() < _LARGEST:
            raise _NotGentle
        return np.column_stack([times, np.log(clearance), ratios, signals, u, path])


def _projected(law: Law, K: Array, change: Array) -> Array:
    """The change, less what would take K out of its ball, in the metric of Gamma. It sets in over a thin layer."""
    inner, normal, size = (1 - _LAYER) * law.bound, K, math.sqrt(np.vdot(K, K))
    if size > inner and law.spectral and min(K.shape) > 1:
        left, sizes, right = np.linalg.svd(K, full_matrices=False)
        if sizes[1] > inner:  # an edge of the ball, where there is no one normal
            raise _NotGentle
        normal, size = np.outer(left[:, 0], right[0]), sizes[0]
    if not size > inner:
        return change
    back, depth = law.Gamma @ normal, (size - inner) / (_LAYER * law.bound)
    return change - depth * max(float(np.vdot(normal, change)), 0.0) / np.vdot(normal, back) * back
