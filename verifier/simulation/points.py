"""The times at which a sampled run is computed: the samples, points between them, and the signals' own edges."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from verifier import limits
from verifier.errors import VerifierError
from verifier.signals.floats import Array, Index, switches
from verifier.signals.tree import Expr
from verifier.simulation.tables import tabulate

BETWEEN, SAMPLE, COUNTED = range(3)  # kinds of point; a counted sample is one within the window
_TURN = 0.05  # radians of the fastest mode between two points
_MOST_PARTS = 64
_LEAST_POINTS = 2000


class Points:
    """Each sample is cut into equal parts, enough for the fastest mode of these matrices."""

    def __init__(
        self, period: Fraction, end: float, window: tuple[float, float], matrices: list[Array], place: str
    ) -> None:
        """`place` is the key that states the period."""
        self.period, self.end = period, end
        self.samples = max(1, math.ceil(Fraction(repr(end)) / period))
        if self.samples > limits.SAMPLES:
            raise VerifierError(
                f"{place}: a run to t = {end:g} takes {self.samples:.3g} samples, and the limit is "
                f"{limits.SAMPLES:.3g}. Sample less often, or shorten simulation.duration."
            )
        first, last = (Fraction(repr(edge)) / period for edge in window)
        self._counted = math.ceil(first), min(math.floor(last), self.samples - 1)
        self.counted = self._counted[1] - self._counted[0] + 1
        if self.counted < 1:
            raise VerifierError(f"window: no sample lies between {window[0]:g} and {window[1]:g}. Widen it.")
        radius = max(np.abs(np.linalg.eigvals(matrix)).max() for matrix in matrices)
        self.parts = math.ceil(min(max(float(period) * radius / _TURN, _LEAST_POINTS / self.samples), _MOST_PARTS))
        self.step = float(period) / self.parts
        self._extras = np.empty(0)

    def follow(self, signals: list[Expr], narrow: bool) -> None:
        """Add the times at which these switch; with `narrow`, also where they change too fast for the equal parts.

        The signals begin with `model.envelopes`.
        """
        edges = switches(signals, self.end)
        if narrow:
            cuts = np.concatenate([table.edges for table in tabulate(signals, self.end)])
            short = np.flatnonzero(np.diff(cuts) < 8 * self.step)
            edges = np.unique(np.append(edges, np.linspace(cuts[short], cuts[short + 1], 9)))
        self._extras = edges[np.abs(edges - np.round(edges / self.step) * self.step) > 4 * np.spacing(edges)]

    def between(self, start: int, stop: int) -> tuple[Array, NDArray[np.int64]]:
        """The times and kinds of the points from one sample to another, both included."""
        ticks = np.arange(start * self.parts, stop * self.parts + 1)
        times = ticks * float(self.period.numerator) / float(self.period.denominator * self.parts)
        kinds = np.full(ticks.size, BETWEEN, dtype=np.int64)
        index = np.arange(start, stop + 1)
        kinds[:: self.parts] = np.where((index >= self._counted[0]) & (index <= self._counted[1]), COUNTED, SAMPLE)
        if stop == self.samples:
            kept = np.append(times[:-1] < self.end, False)
            times, kinds = np.append(times[kept], self.end), np.append(kinds[kept], BETWEEN)
        extras = self._extras[(self._extras > times[0]) & (self._extras < times[-1])]
        places = np.searchsorted(times, extras)
        return np.insert(times, places, extras), np.insert(kinds, places, BETWEEN)

    def steps(self, times: Array) -> tuple[Array, Index]:
        """The distinct steps between these points, the regular one first; and for each point, which one follows it."""
        steps = np.diff(times)
        odd = np.abs(steps - self.step) > 4 * np.spacing(times[-1])
        distinct, which = np.unique(steps[odd], return_inverse=True)
        lengths = np.zeros(times.size, dtype=np.int64)
        lengths[:-1][odd] = which + 1
        return np.append(self.step, distinct), lengths
