"""The held reference as a linear function of r's values at its knots."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from verifier.methods.guard.samples import slowest_rate
from verifier.proof.guard.held import Signal
from verifier.proof.guard.loop import SampledLoop
from verifier.rational import floats
from verifier.signals.floats import Array

_KNOTS = 24  # up to the settling time; more gain under a percent, and make r longer to read
_LONGER = 1.25  # times the settling time: by when r has its last value
_BETWEEN = 4  # points that are looked at from one knot to the next
_AFTER = 30  # points after the last knot, over which the model comes to rest


class Path:
    """`moves[g]` takes (the knots' values in turn, 1) to (x_r, r, the next r) at time t[g]."""

    def __init__(self, loop: SampledLoop, time: float) -> None:
        period, n, k = float(loop.period), loop.problem.n, loop.problem.Br.ncols()
        samples = max(round(time / period / _KNOTS), 1)
        self.interval: Fraction = samples * loop.period
        self.knots = math.ceil(_LONGER * time / (samples * period)) + 1
        self.size, self.time, last = self.knots * k, time, (self.knots - 1) * samples
        inner = np.linspace(0, last, (self.knots - 1) * _BETWEEN + 1)
        ends = np.arange(1, self.knots) * samples - 1
        later = last + np.geomspace(0.1, 8, _AFTER) / (slowest_rate(loop.problem) * period)
        places = np.unique(np.r_[inner, ends, later, time / period].astype(int))
        step = np.block(
            [[loop.held.model.step.mid, np.zeros((n, k))], [np.zeros((2 * k, n)), np.kron([[1, 1], [0, 1]], np.eye(k))]]
        )
        values = np.eye(self.size, self.size + 1).reshape(self.knots, k, -1)
        x, moves = np.c_[np.zeros((n, self.size)), floats(loop.problem.xr0)], []
        for place, following in zip(places, [*places[1:], places[-1]], strict=True):
            knot = min(place // samples, self.knots - 1)
            slope = (values[min(knot + 1, self.knots - 1)] - values[knot]) / samples
            r = values[knot] + slope * (place - knot * samples)
            moves.append(np.vstack([x, r, r + slope]))
            x = np.linalg.matrix_power(step, following - place)[:n] @ np.vstack([x, r, slope])
        self.samples, self.t, self.moves = places, places * period, np.array(moves)
        self.rest = -np.linalg.solve(floats(loop.problem.Ar), floats(loop.problem.Br)) @ values[-1]

    def of(self, signal: Signal) -> Array:
        """[time, moment within the sample, row, unknown]."""
        forms = signal.forms.mid
        forms = forms[np.unique(np.linspace(0, len(forms) - 1, 3).round().astype(int))]
        found: Array = forms[None] @ self.moves[:, None]
        return found

    def through(self, times: Array, values: Array) -> Array:
        """The unknowns of the r that passes through these values, a row for each time, with the 1 at the end."""
        knots = np.arange(self.knots) * float(self.interval)
        return np.append(np.column_stack([np.interp(knots, times, column) for column in values.T]), 1)
