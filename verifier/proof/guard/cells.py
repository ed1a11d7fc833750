"""All the samples, cut into finitely many cells. A signal is bounded cell by cell, and the last cell has no end."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from verifier.rigorous.curve import table_curve
from verifier.rigorous.enclose import constant, enclose
from verifier.rigorous.interval import Interval, quiet
from verifier.rigorous.tail import settled, tail
from verifier.signals.floats import Array
from verifier.signals.tree import Expr, nodes

_COUNT = 300  # of each spacing: enough to pair a limit with the reference to a fraction of a percent
_LAST = 2.0**50  # the first sample of the last cell; every whole number up to twice this is a float


class Cells:
    """Cell c is the samples from first[c] up to first[c + 1]. The first `head` cells end at the horizon."""

    def __init__(self, period: Fraction, horizon: int) -> None:
        inner = np.concatenate([np.linspace(0, horizon, _COUNT), np.geomspace(1, horizon, _COUNT)]).astype(int)
        early = np.union1d([0], inner[inner < horizon])
        late = np.floor(np.geomspace(horizon, _LAST, _COUNT))
        self.period, self.head = period, len(early)
        self.first: Array = np.concatenate([early, np.union1d([horizon], late[late > horizon])]).astype(float)

    def __len__(self) -> int:
        return len(self.first)

    def touching(self, start: int, end: int | None) -> slice:
        """The cells that hold a sample k with start <= k < end."""
        stop = len(self) if end is None else int(np.searchsorted(self.first, end, side="left"))
        return slice(int(np.searchsorted(self.first, start, side="right")) - 1, stop)

    @quiet
    def over(self, expr: Expr, later: int = 0) -> Interval:
        """The range of a function of time over each cell, both its ends included, `later` samples on."""
        if not expr.variables:
            return constant(expr).map(lambda end: np.full(len(self), end))
        times = Interval(self.first + later) * Interval.of(self.period)
        knots = [table_curve(node).knots for node in nodes(expr) if node.op == "table"]
        mesh = np.unique(np.concatenate([times.lo, times.hi, *knots]))
        mesh = np.append(mesh[mesh <= times.hi[-1]], times.hi[-1])
        boxes = enclose(expr, {0: Interval(mesh[:-1], mesh[1:])}).range
        boxes = boxes.map(lambda end: np.broadcast_to(end, len(mesh) - 1))
        # Of these runs of boxes, every other one reaches from a cell's start to its end.
        runs = np.searchsorted(mesh, np.column_stack([times.lo[:-1], times.hi[1:]]).ravel())
        start = float(times.lo[-1])
        last = tail(settled(expr, start), start).over(start)
        return Interval(
            np.append(np.minimum.reduceat(boxes.lo, runs)[::2], last.lo),
            np.append(np.maximum.reduceat(boxes.hi, runs)[::2], last.hi),
        )
