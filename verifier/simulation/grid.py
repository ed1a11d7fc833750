"""All that the trials of a sampled run share, at each of its points: the signals, the reference, and the steps."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from verifier.errors import VerifierError
from verifier.signals.floats import sample
from verifier.simulation.hold import Block, follow_reference
from verifier.simulation.linear import forced, held
from verifier.simulation.model import Loop, R, packed
from verifier.simulation.points import BETWEEN, Points

_BLOCK_NUMBERS = 1_000_000


class Grid:
    """The blocks of a run, made one at a time so that memory does not grow with the horizon."""

    def __init__(self, loop: Loop, end: float, sample_time: Fraction, window: tuple[float, float]) -> None:
        self._loop, self._points = loop, Points(sample_time, end, window, [loop.A, loop.Ar], "simulation.sample_time")
        self.samples, self.counted = self._points.samples, self._points.counted
        envelopes = (loop.problem.error, loop.problem.state, loop.problem.barrier)
        narrow = any(signal.variables for signal in loop.d) or any(e and e.kind == "expression" for e in envelopes)
        self._points.follow([*loop.signals[:R], *loop.d], narrow)
        self._length = max(1, _BLOCK_NUMBERS // (self._points.parts * (12 + (3 + len(loop.K0)) * loop.x0.size)))
        self._only = list(self._blocks()) if self.samples <= self._length else None

    def __iter__(self) -> Iterator[Block]:
        return self._blocks() if self._only is None else iter(self._only)

    def _blocks(self) -> Iterator[Block]:
        loop, x_r = self._loop, self._loop.xr0
        for start in range(0, self.samples, self._length):
            stop = min(start + self._length, self.samples)
            times, kinds = self._points.between(start, stop)
            steps, lengths = self._points.steps(times)
            signals = np.stack([sample(signal, times) for signal in loop.signals], axis=1)
            if not np.isfinite(signals).all():
                where = times[~np.isfinite(signals).all(axis=1)][0]
                raise VerifierError(f"simulation: a signal or envelope cannot be evaluated at t = {where:g}.")
            latest = np.maximum.accumulate(np.where(kinds != BETWEEN, np.arange(times.size), 0))
            r = packed(signals[latest, R : R + len(loop.r)])
            path = np.empty((times.size, x_r.size))
            path[0] = x_r
            follow_reference(*held(loop.Ar, loop.Br, steps), lengths, r, path)
            x_r = path[-1]
            pushed = forced(loop.A, loop.E, loop.d, times, steps, lengths)
            if loop.Bc.any():
                pushed += np.vecdot(held(loop.A, loop.Bc, steps)[1][lengths], r[:, None])
            rows = (times, kinds, signals, path, pushed, lengths)
            count = times.size if stop == self.samples else times.size - 1
            yield Block._make([*(array[:count] for array in rows), *held(loop.A, loop.B, steps)])
