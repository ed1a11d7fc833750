"""Sample times for the searches: dense where signals move, and on out to where they have settled."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from verifier.design.model import Problem
from verifier.proof.hypotheses import envelopes
from verifier.proof.phases import late_form, waves
from verifier.proof.reference import Reference, reference_of
from verifier.signals.floats import Array, sample, switches
from verifier.signals.tree import Expr, nodes
from verifier.simulation.horizon import duration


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

    def __call__(self, expr: Expr, given: dict[Expr, Array] | None = None) -> Array:
        """The expression at each time, with the given values for some of its nodes."""
        known = {node: self._length(node) for node in nodes(expr) if node.op == "length"}
        return sample(expr, self.t, known=known | (given or {}))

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
