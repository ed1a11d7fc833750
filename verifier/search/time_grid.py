"""Sample times for the searches: dense where signals move, and on out to where they have settled."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from verifier.design.model import Problem
from verifier.diagnosis.hypotheses import envelopes
from verifier.proof.reference import Reference, reference_of
from verifier.rigorous.phases import late_form, waves
from verifier.signals.floats import Array, sample, switches
from verifier.signals.tree import ANGLE, Expr, nodes
from verifier.simulation.horizon import duration

# Offsets from the best angle so far: the half circle, then twice more closely.
_ZOOMS = [
    np.pi * np.array(steps)[:, None]
    for steps in (np.arange(-6, 7) / 12, np.array([-3, -2, -1, 1, 2, 3]) / 48, np.array([-2, -1, 1, 2]) / 144)
]


def _without_angle(expr: Expr) -> list[Expr]:
    """The greatest parts that do not depend on ANGLE."""
    turning = [node for node in nodes(expr) if ANGLE.data in node.variables]
    return [arg for node in turning for arg in node.args if ANGLE.data not in arg.variables and arg.variables]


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
        times = self.t[index]
        if ANGLE.data not in expr.variables:
            return sample(expr, times, known=known)
        known |= {node: sample(node, times, known=known) for node in _without_angle(expr)}
        best, angle = np.full(len(times), -np.inf), np.full(len(times), np.pi / 2)
        for offsets in _ZOOMS:
            angles = np.clip(angle + offsets, 0, np.pi)
            values = sample(expr, times, known=known | {ANGLE: angles})
            top = values.argmax(0)[None]
            found = np.take_along_axis(values, top, 0)[0]
            best, angle = np.maximum(best, found), np.where(found > best, np.take_along_axis(angles, top, 0)[0], angle)
        return best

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
