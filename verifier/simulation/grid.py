"""The times at which a sampled run is computed: the samples, points between them, and the signals' own edges."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm
from threadpoolctl import ThreadpoolController

from verifier import limits
from verifier.errors import VerifierError
from verifier.signals.floats import Array, sample, switches
from verifier.simulation.hold import BETWEEN, COUNTED, SAMPLE, Block, follow_reference
from verifier.simulation.model import Loop, R, packed
from verifier.simulation.tables import tabulate

_GAUSS = (1 + np.polynomial.legendre.leggauss(3)[0]) / 2
_DERIVATIVES = np.linalg.inv(_GAUSS[:, None] ** np.arange(3) / [1, 1, 2])  # of the parabola through them, at 0
_TURN = 0.05  # radians of the fastest mode between two points
_MOST_PARTS = 64
_LEAST_POINTS = 2000
_BLOCK_NUMBERS = 1_000_000
_LIBRARIES = ThreadpoolController()


def _exponential(M: Array) -> Array:
    """On one thread: the library's others would wake for a small matrix, and then spin on the trials' processors."""
    with _LIBRARIES.limit(limits=1, user_api="blas"), np.errstate(over="ignore", invalid="ignore"):
        return expm(M)


def held(A: Array, B: Array, steps: Array) -> tuple[Array, Array]:
    """For each step, the matrices of x <- Phi x + Psi u with u held."""
    n, m = B.shape
    flows = _exponential(steps[:, None, None] * np.block([[A, B], [np.zeros((m, n + m))]]))
    return packed(flows[:, :n, :n]), packed(flows[:, :n, n:])


class Grid:
    """The blocks of a run, made one at a time so that memory does not grow with the horizon."""

    def __init__(self, loop: Loop, end: float, sample_time: Fraction, window: tuple[float, float]) -> None:
        self._loop, self._end, self._period, self._window = loop, end, sample_time, window
        self.samples = max(1, math.ceil(Fraction(repr(end)) / sample_time))
        if self.samples > limits.SAMPLES:
            raise VerifierError(
                f"simulation.sample_time: a run to t = {end:g} takes {self.samples:.3g} samples, and the limit is "
                f"{limits.SAMPLES:.3g}. Sample less often, or shorten simulation.duration."
            )
        first, last = (Fraction(repr(edge)) / sample_time for edge in window)
        self._counted = math.ceil(first), min(math.floor(last), self.samples - 1)
        self.counted = self._counted[1] - self._counted[0] + 1
        if self.counted < 1:
            raise VerifierError(f"window: no sample lies between {window[0]:g} and {window[1]:g}. Widen it.")
        radius = max(np.abs(np.linalg.eigvals(matrix)).max() for matrix in (loop.A, loop.Ar))
        parts = max(float(sample_time) * radius / _TURN, _LEAST_POINTS / self.samples)
        self._parts = math.ceil(min(parts, _MOST_PARTS))
        self._step = float(sample_time) / self._parts
        self._extras = self._signal_edges()
        self._length = max(1, _BLOCK_NUMBERS // (self._parts * (12 + (3 + len(loop.K0)) * loop.x0.size)))
        self._only = list(self._blocks()) if self.samples <= self._length else None

    def __iter__(self) -> Iterator[Block]:
        return self._blocks() if self._only is None else iter(self._only)

    def _signal_edges(self) -> Array:
        """Times off the regular grid at which d or an envelope switches, or changes too fast for that grid."""
        loop, problem = self._loop, self._loop.problem
        signals = [*loop.signals[:R], *loop.d]
        envelopes = (problem.error, problem.state, problem.barrier)
        edges = switches(signals, self._end)
        if any(signal.variables for signal in loop.d) or any(e and e.kind == "expression" for e in envelopes):
            cuts = np.concatenate([table.edges for table in tabulate(signals, self._end)])
            short = np.flatnonzero(np.diff(cuts) < 8 * self._step)
            edges = np.unique(np.append(edges, np.linspace(cuts[short], cuts[short + 1], 9)))
        return edges[np.abs(edges - np.round(edges / self._step) * self._step) > 4 * np.spacing(edges)]

    def _points(self, start: int, stop: int) -> tuple[Array, NDArray[np.int64]]:
        """The times and kinds of the points from one sample to another, both included."""
        ticks = np.arange(start * self._parts, stop * self._parts + 1)
        times = ticks * float(self._period.numerator) / float(self._period.denominator * self._parts)
        kinds = np.full(ticks.size, BETWEEN, dtype=np.int64)
        index = np.arange(start, stop + 1)
        kinds[:: self._parts] = np.where((index >= self._counted[0]) & (index <= self._counted[1]), COUNTED, SAMPLE)
        if stop == self.samples:
            kept = np.append(times[:-1] < self._end, False)
            times, kinds = np.append(times[kept], self._end), np.append(kinds[kept], BETWEEN)
        extras = self._extras[(self._extras > times[0]) & (self._extras < times[-1])]
        places = np.searchsorted(times, extras)
        return np.insert(times, places, extras), np.insert(kinds, places, BETWEEN)

    def _blocks(self) -> Iterator[Block]:
        loop, x_r = self._loop, self._loop.xr0
        for start in range(0, self.samples, self._length):
            stop = min(start + self._length, self.samples)
            times, kinds = self._points(start, stop)
            steps = np.diff(times)
            odd = np.abs(steps - self._step) > 4 * np.spacing(times[-1])
            distinct, which = np.unique(steps[odd], return_inverse=True)
            steps, lengths = np.append(self._step, distinct), np.zeros(times.size, dtype=np.int64)
            lengths[:-1][odd] = which + 1
            signals = np.stack([sample(signal, times) for signal in loop.signals], axis=1)
            if not np.isfinite(signals).all():
                where = times[~np.isfinite(signals).all(axis=1)][0]
                raise VerifierError(f"simulation: a signal or envelope cannot be evaluated at t = {where:g}.")
            latest = np.maximum.accumulate(np.where(kinds != BETWEEN, np.arange(times.size), 0))
            path = np.empty((times.size, x_r.size))
            path[0] = x_r
            follow_reference(
                *held(loop.Ar, loop.Br, steps), lengths, packed(signals[latest, R : R + len(loop.r)]), path
            )
            x_r = path[-1]
            rows = (times, kinds, signals, path, self._forced(times, steps, lengths), lengths)
            count = times.size if stop == self.samples else times.size - 1
            yield Block._make([*(array[:count] for array in rows), *held(loop.A, loop.B, steps)])

    def _forced(self, times: Array, steps: Array, lengths: NDArray[np.int64]) -> Array:
        """The plant's exact response, over each step, to the parabola through three values of d."""
        loop = self._loop
        n, k = loop.E.shape
        forced = np.zeros((times.size, n))
        if not k:
            return forced
        nodes = times[:, None] + steps[lengths][:, None] * _GAUSS
        shape = np.stack([sample(signal, nodes) @ _DERIVATIVES.T for signal in loop.d], axis=2).reshape(-1, 3 * k)
        chain = np.zeros((n + 3 * k, n + 3 * k))
        chain[n : n + 2 * k, n + k :] = np.eye(2 * k)
        order = np.argsort(lengths, kind="stable")
        groups = np.split(order, np.searchsorted(lengths[order], np.arange(1, steps.size)))
        for step, chosen in zip(steps, groups, strict=True):
            chain[:n, : n + k] = step * np.hstack([loop.A, loop.E])
            forced[chosen] = shape[chosen] @ _exponential(chain)[:n, n:].T
        return forced
