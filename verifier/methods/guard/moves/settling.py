"""When the held reference has come within its band of the setpoint, for good."""

from __future__ import annotations

import numpy as np

from verifier.methods.guard.moves.rest import Target
from verifier.proof.guard.loop import SampledLoop
from verifier.rational import printed_matrix
from verifier.signals.floats import Array


def settle_time(loop: SampledLoop, goal: Target) -> float:
    """A whole number of periods, from the checker's enclosure of the reference. Infinite if it may never settle."""
    held = loop.held
    if not goal.moves.any() or (signal := held.signal(printed_matrix(goal.C[goal.moves]), None, None)) is None:
        return np.inf if goal.moves.any() else 0.0
    setpoint, band, ranges = goal.setpoint[goal.moves], goal.band[goal.moves], held.ranges(signal)
    off: Array = np.maximum(ranges.hi - setpoint, setpoint - ranges.lo)
    outside = np.flatnonzero(~(off <= band).all(axis=1))
    if not len(outside):
        return 0.0
    if outside[-1] >= loop.cells.head:
        return np.inf
    # Within the last cell that is outside, each sample is as far from its float as the cell's enclosure allows.
    first, end = (int(loop.cells.first[cell]) for cell in (outside[-1], outside[-1] + 1))
    seen = np.abs(np.einsum("jrc,kc->kjr", signal.forms.mid, held.points[first:end]) - setpoint).max(axis=1)
    late = np.flatnonzero((seen + (off[outside[-1]] - seen.max(axis=0)) > band).any(axis=1))
    return float((first + int(late[-1]) + 1 if len(late) else end) * loop.period)
