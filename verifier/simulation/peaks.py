"""The ratios that a continuous run watches, at the ends of a step and inside it."""

import math

from verifier.signals.floats import Array
from verifier.simulation.dense import row_dot
from verifier.simulation.jit import routine
from verifier.simulation.model import BARRIER, ENVELOPES, ERROR, STATE, Law
from verifier.simulation.stepper import read_signals

PARTS = 8


@routine
def watch(law: Law, Z: Array, F: Array, watched: Array) -> None:
    """Put root e, e and x in watched[0], and their slopes in watched[1]."""
    for k in range(2):
        source = F if k else Z
        for i in range(Z.shape[1]):
            watched[k, BARRIER, i] = row_dot(law.root, i, source[0])
            watched[k, ERROR, i] = source[0, i]
            watched[k, STATE, i] = source[0, i] + source[1, i]


@routine
def trace(ends: Array, piece: Array, span: tuple[float, float], dt: float, signals: Array, ratios: Array) -> None:
    """Fill ratios[kind, k] at PARTS + 1 even times along a step, from the cubic through its watched ends."""
    for k in range(PARTS + 1):
        s = k / PARTS
        late = s * s * (3 - 2 * s)
        leaving, arriving = dt * s * (1 - s) ** 2, dt * s * s * (s - 1)
        read_signals(piece, span[0] + s * span[1], signals)
        for kind in range(3):
            size = 0.0
            for i in range(ends.shape[3]):
                level = (1 - late) * ends[0, 0, kind, i] + late * ends[1, 0, kind, i]
                size += (level + leaving * ends[0, 1, kind, i] + arriving * ends[1, 1, kind, i]) ** 2
            ratios[kind, k] = math.sqrt(size) / signals[ENVELOPES[kind]]


@routine
def inner_peak(ratios: Array, record: float, margin: float) -> float:
    """The share of the step at which a ratio peaks above both ends and the record, by more than the margin; else 1."""
    top = 0
    for k in range(PARTS + 1):
        if ratios[k] > ratios[top]:
            top = k
    k = min(max(top, 1), PARTS - 1)
    slope, bend = (ratios[k + 1] - ratios[k - 1]) / 2, 2 * ratios[k] - ratios[k + 1] - ratios[k - 1]
    if not bend > 0:
        return 1.0
    share = (k + slope / bend) / PARTS
    height = ratios[k] + slope * slope / (2 * bend)
    return share if 0.01 < share < 0.99 and height > max(record, ratios[0], ratios[PARTS]) * (1 + margin) else 1.0


@routine
def landing(ratios: Array, level: float, margin: float) -> float:
    """The share of the step at which a ratio passes a level that it overshoots by more than the margin; else 1."""
    for k in range(1, PARTS + 1):
        if ratios[k] > level + margin and ratios[0] < level:
            rise = (level + margin / 2 - ratios[k - 1]) / (ratios[k] - ratios[k - 1])
            return min((k - 1 + max(rise, 0.0)) / PARTS, 0.999)
    return 1.0
