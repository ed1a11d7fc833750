"""Rows from the kernels, thinned to a bounded number and turned into a Trajectory.

A row is: t, log(h/phi^2) or NaN where h <= 0, the four ratios, the signals, u, e, x_r and K, all in scaled units.
"""

from dataclasses import dataclass

import numpy as np

from verifier.signals.floats import Array, Index
from verifier.simulation.model import BARRIER, ERROR, INPUT, PHI, PHI_E, PHI_U, PHI_X, STATE, Loop, R
from verifier.simulation.results import Trajectory

TIME, LOG_CLEARANCE, RATIOS, SIGNALS = 0, 1, 2, 6
OVERFLOW, TIME_LIMIT = "the state grew past 1e50", "the time limit passed"
MOST_ROWS = 6000
_MOST_NUMBERS = 4_000_000


def thinned(times: Array, keys: list[Array], slices: int) -> Index:
    """The rows to keep: the last, and of each slice of time the first and those at which a key is largest."""
    index = (times * (slices / max(times[-1], 1e-300))).astype(int)
    fresh = np.diff(index, prepend=-1) != 0
    starts, owner = np.flatnonzero(fresh), np.cumsum(fresh) - 1
    kept = np.append(fresh[:-1], True)
    for key in keys:
        hits = np.flatnonzero(key == np.maximum.reduceat(key, starts)[owner])
        kept[hits[np.diff(owner[hits], prepend=-1) != 0]] = True
    return np.flatnonzero(kept)


class Recorder:
    """Keeps every row of a short run. Of a long one it keeps, for each slice of time, the first and the extreme."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        m, n = loop.K0.shape
        self._inputs = SIGNALS + R + len(loop.r) + len(loop.d)
        self._errors = self._inputs + m
        self.width = self._errors + (2 + m) * n
        self.capacity = max(120, min(MOST_ROWS, _MOST_NUMBERS // self.width))
        self._blocks: list[Array] = []
        self._count = 0

    def add(self, rows: Array) -> None:
        """Take these rows over: the caller may not change them afterwards."""
        self._blocks.append(rows)
        self._count += len(rows)
        if self._count > 4 * self.capacity:
            self._thin()

    def states(self, rows: Array) -> Array:
        """x in each row."""
        n, start = self._loop.x0.size, self._errors
        return rows[:, start : start + n] + rows[:, start + n : start + 2 * n]

    def _thin(self) -> Array:
        rows = self._blocks[0] if len(self._blocks) == 1 else np.concatenate(self._blocks)
        if len(rows) > self.capacity:
            depth = np.fmax(-rows[:, LOG_CLEARANCE], -np.inf)  # which passes over NaN
            keys = [depth, *(rows[:, RATIOS + kind].copy() for kind in (ERROR, STATE, INPUT))]
            rows = rows[thinned(rows[:, TIME], keys, self.capacity // 6 - 1)]
        self._blocks, self._count = [rows], len(rows)
        return rows

    def trajectory(self) -> Trajectory:
        rows, loop, problem = self._thin(), self._loop, self._loop.problem
        twice = np.flatnonzero(np.diff(rows[:, TIME]) == 0)  # both sides of an edge, which differ only at a jump
        if twice.size:
            rows = np.delete(rows, twice[np.isclose(rows[twice], rows[twice + 1], 1e-7, 1e-12, True).all(axis=1)], 0)
        m, n = loop.K0.shape
        x_scale, u_scale = np.array(problem.state_scale, dtype=float), np.array(problem.input_scale, dtype=float)
        signals, u = rows[:, SIGNALS : self._inputs], rows[:, self._inputs : self._errors]
        Z = rows[:, self._errors :].reshape(-1, 2 + m, n)
        e, x_r, phi = Z[:, 0], Z[:, 1], signals[:, PHI]
        log_h = rows[:, LOG_CLEARANCE] + 2 * np.log(phi)
        h = np.where(np.isnan(log_h), phi**2 * (1 - rows[:, RATIOS + BARRIER] ** 2), np.exp(log_h))
        return Trajectory(
            t=rows[:, TIME],
            x=(e + x_r) * x_scale,
            x_r=x_r * x_scale,
            e=e * x_scale,
            u=u * u_scale,
            r=signals[:, R : R + len(loop.r)],
            gain=Z[:, 2:] * u_scale[:, None] / x_scale,
            error_norm=np.linalg.norm(e, axis=1),
            state_norm=np.linalg.norm(e + x_r, axis=1),
            input_norm=np.linalg.norm(u, axis=1),
            phi_e=None if problem.classical else signals[:, PHI_E],
            phi_x=None if problem.state is None else signals[:, PHI_X],
            phi_u=None if problem.input is None else signals[:, PHI_U],
            phi=phi if loop.law.barrier else None,
            h=h if loop.law.barrier else None,
            log_h=log_h if loop.law.barrier else None,
        )


@dataclass(frozen=True)
class Outcome:
    """What one run, or a set of trials, did."""

    recorder: Recorder
    stopped: str  # why it was cut short; empty if it was not
    end: float
    first_violation: float | None
    barrier_time: float | None
    runaway_time: float | None
    peaks: Array  # of each ratio
    p_avg: float | None = None
    p_avg_interval: tuple[float, float] | None = None
    trials: int = 1
    failed_trials: int = 0
    work: float = 0.0
