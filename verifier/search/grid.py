"""Sample times for the searches: dense where signals move, and on out to where they have settled."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from verifier.design.model import Problem
from verifier.proof.hypotheses import envelopes
from verifier.proof.phases import late_form, waves
from verifier.proof.reference import Reference, reference_of
from verifier.signals.floats import Array, sample, switches
from verifier.signals.tree import ANGLE, Expr, nodes
from verifier.simulation.horizon import duration

_ANGLES = np.linspace(0, np.pi, 21)[:, None]


class Grid:
    def __init__(self, reference: Reference, span: float, marks: tuple[float, ...], periods: tuple[float, ...]) -> None:
        parts = [np.linspace(0, span, 600), np.geomspace(span * 1e-7, span * 1e2, 400), span * 10.0 ** np.arange(3, 13)]
        parts += [np.array(marks) * (1 + side) for side in (-1e-9, 1e-9)]
        start = max((0, *marks))
        if not reference.at_rest:
            response = reference.response
            knots, start = response.head.knots, max(start, response.horizon)
            shares = np.linspace(0, 1, int(np.clip(4000 // len(knots), 2, 64)), endpoint=False)
            parts.append((knots[:-1, None] + np.diff(knots)[:, None] * shares).ravel())
            periods += tuple(float(part.cycle.period.mid) for part in response.steady)
        elif reference.r is not None:
            periods += tuple(float(cycle.period.mid) for cycle in waves(*reference.r).values())
        if periods:
            window = max(periods) * (1 if len(set(periods)) == 1 else 20)
            count = int(min(200 * window / min(periods), 3000))
            parts.append(np.arange(0, span, max(min(periods) / 100, span / 3000)))
            parts += [(start + window) * 4.0**k + np.linspace(0, window, count) for k in (0, 1, 2, 4, 7, 11)]
        self.t = np.unique(np.concatenate(parts))
        self._lengths: dict[Expr, Array] = {}

    def __call__(self, expr: Expr, given: dict[Expr, Array] | None = None, index: Any = slice(None)) -> Array:
        """The expression at these of the times, with given values for some nodes, and at its greatest over ANGLE."""
        known = {node: self._length(node)[index] for node in nodes(expr) if node.op == "length"} | (given or {})
        values = sample(expr, self.t[index], known=known | {ANGLE: _ANGLES})
        if values.ndim == 1:
            return values
        top = np.clip(values.argmax(0), 1, len(values) - 2)
        before, middle, after = np.take_along_axis(values, top + np.array([[-1], [0], [1]]), 0)
        bend = np.maximum(2 * middle - before - after, np.abs(after - before) + 1e-300)
        return np.maximum(values.max(0), middle + (after - before) ** 2 / (8 * bend))  # the crest of a parabola

    def _length(self, node: Expr) -> Array:
        if node not in self._lengths:
            early, late = np.split(self.t, [np.searchsorted(self.t, node.data.horizon)])
            form, cycles = late_form(node)
            phases = [late % float(cycle.period.mid) for cycle in cycles]
            self._lengths[node] = np.concatenate([sample(node, early), sample(form, late, *phases)])
        return self._lengths[node]


_cached = lru_cache(maxsize=4)(Grid)


def grid_of(problem: Problem) -> Grid:
    exprs = [envelope.expr for envelope in envelopes(problem).values()]
    span = 2.0 ** math.ceil(math.log2(duration(problem)))
    periods = sorted({float(cycle.period.mid) for cycle in waves(*exprs).values()})
    return _cached(reference_of(problem), span, tuple(switches(exprs, 1e9 * span, 200).tolist()), tuple(periods))
