"""Step-size control for the continuous loop, and the decision that the barrier is crossed.

A step ends at each edge of the signal table, at each record peak of a watched ratio, and at each first crossing, so
every reported figure is that of an integrated state and none is interpolated.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from verifier.signals.floats import Array
from verifier.simulation.dense import assign, dot, frobenius_square, image_square, put, row_dot
from verifier.simulation.jit import kernel, routine
from verifier.simulation.law import clearance, feedforward
from verifier.simulation.model import BARRIER, HUGE, INPUT, NEARNESS, PHI, PHI_U, RHO, STATE, Law, Scratch
from verifier.simulation.peaks import PARTS, inner_peak, landing, trace, watch
from verifier.simulation.projection import project
from verifier.simulation.stepper import (
    LAYER,
    ORDER,
    Dynamics,
    Stage,
    extrapolate,
    find_slope,
    log_clearance,
    read_signals,
)

RUNNING, DIVERGED, STALLED = range(3)
CURSOR = np.dtype(
    [
        *((name, np.int64) for name in ("piece", "attempts", "active", "status", "beyond", "recorded")),
        *((name, np.float64) for name in ("offset", "dt", "longest", "tolerance", "size")),
        *((name, np.float64) for name in ("barrier_time", "first_violation")),
    ],
    align=True,
)
_REENTRY = 1e-6  # how far inside the barrier a step from beyond it may end


class Track(NamedTuple):
    """What a run carries from call to call, and its working space."""

    cursor: NDArray[Any]  # one record of CURSOR
    peaks: Array  # of each ratio
    states: Array  # Z, now and at the end of the step being tried
    slope: Array
    ends: Array
    ratios: Array


@routine
def _error(plant: Dynamics, law: Law, track: Track, errors: Array, c: float, phi: float) -> float:
    """The step's error, over what the tolerance allows."""
    at, Z, new = track.cursor[0], track.states[0], track.states[1]
    size = max(math.sqrt(image_square(law.root, new[0])), phi if law.barrier else at.size, 1 / HUGE)
    near = law.barrier and not at.beyond
    allowed = min(at.tolerance, 1e-4 * max(c, LAYER)) if near else at.tolerance
    reference = math.sqrt(dot(new[1], new[1]))
    floor = plant.rounding * (size + reference)
    error = math.sqrt(image_square(law.root, errors[0])) / (allowed * size + floor)
    error += math.sqrt(dot(errors[1], errors[1])) / (at.tolerance * (size + reference))
    if at.beyond:
        return error
    allowed = at.tolerance * (math.sqrt(frobenius_square(new[2:])) + plant.gain_scale)
    if near:
        moved = 0.0
        for i in range(2, Z.shape[0]):
            for j in range(Z.shape[1]):
                moved += (new[i, j] - Z[i, j]) ** 2
        allowed += math.sqrt(moved) * plant.rounding / max(c, LAYER)
    return error + math.sqrt(frobenius_square(errors[2:])) / (allowed + 1 / HUGE)


@routine
def _event_share(plant: Dynamics, law: Law, track: Track, c: float, c_new: float) -> float:
    """The share of the step that may be taken before something happens that a step must end on."""
    at, ratios, share = track.cursor[0], track.ratios, 1.0
    if plant.constraint < 0:
        return share
    if law.barrier and at.beyond:
        if c_new > _REENTRY:
            share = (_REENTRY / 2 - c) / (c_new - c)
        if math.isnan(at.barrier_time):
            share = min(share, landing(ratios[BARRIER], 1 + NEARNESS, NEARNESS))
    elif law.barrier and c - c_new > 0.7 * max(c, 3 * LAYER):
        share = 0.5 * max(c, 3 * LAYER) / (c - c_new)
    if math.isnan(at.first_violation):
        share = min(share, landing(ratios[plant.constraint], 1 + NEARNESS, NEARNESS))
    for kind in range(0 if law.barrier else 1, plant.constraint + 1):
        record = min(track.peaks[kind], 1 - LAYER) if kind == BARRIER and not at.beyond else track.peaks[kind]
        share = min(share, inner_peak(ratios[kind], record, max(10 * at.tolerance, NEARNESS)))
    return share


@routine
def _cannot_turn(law: Law, work: Scratch, stage: Stage, e: Array, ends: Array) -> bool:
    """Whether h falls here whatever the gain in the ball. By the barrier lemma, only such a fall reaches 0."""
    g, signals, forward = work.g, stage.signals, 0.0
    for i in range(g.size):
        g[i] = row_dot(law.BP, i, e)
        forward += g[i] * feedforward(law, i, e, signals)
    size = math.sqrt(dot(g, g))
    least = forward - law.bound * size * math.sqrt(dot(stage.x, stage.x))  # of g'u
    if law.saturates:
        least = max(min(least, 0.0), -size * signals[PHI_U])
    return dot(ends[0, BARRIER], ends[1, BARRIER]) - dot(g, work.u) + least > signals[RHO] * signals[PHI] ** 2


@routine
def _record(plant: Dynamics, law: Law, track: Track, u: Array, signals: Array, time: float, row: Array) -> None:
    """Note the peaks and the crossings at the present state, and write it as a row of the trajectory."""
    at, Z = track.cursor[0], track.states[0]
    c = clearance(law, Z[0], signals[PHI])
    inside = not (law.barrier and at.beyond and c < -2 * NEARNESS)
    pull = 1 / math.sqrt(1 - c) if law.barrier and inside and c < 0 else 1.0  # from the layer, back to the barrier
    row[0], row[1] = time, (log_clearance(c) if law.barrier and inside else math.nan)
    n = Z.shape[1]
    for kind in range(3):
        size = 0.0
        for i in range(n):
            size += (pull * Z[0, i] + (Z[1, i] if kind == STATE else 0.0)) ** 2
        row[2 + kind] = math.sqrt(size) / signals[2 + kind] if kind else pull * math.sqrt(1 - c)
    row[2 + INPUT] = math.sqrt(dot(u, u)) / signals[PHI_U]
    for kind in range(4):
        track.peaks[kind] = max(track.peaks[kind], row[2 + kind])
    place = put(row, put(row, 6, signals), u)
    for i in range(Z.shape[0]):
        put(row, place + i * n, Z[i])
    for i in range(n):
        row[place + i] *= pull
    if not inside and math.isnan(at.barrier_time):
        at.barrier_time = time
    if plant.constraint >= 0 and row[2 + plant.constraint] > 1 + NEARNESS and math.isnan(at.first_violation):
        at.first_violation = time


@kernel
def advance(
    plant: Dynamics, law: Law, work: Scratch, stage: Stage, track: Track, edges: Array, pieces: Array, rows: Array
) -> int:
    """Integrate to the end of the table, or for as many tries as there are rows. Returns the number of rows written."""
    at, Z, new, F, signals = track.cursor[0], track.states[0], track.states[1], track.slope, stage.signals
    written = 0
    for _ in range(rows.shape[0]):
        piece, width = pieces[at.piece], edges[at.piece + 1] - edges[at.piece]
        left = width - at.offset
        dt = min(at.dt, at.longest)
        dt = left if dt >= left else min(dt, left / 2)
        beyond, stiff, span = at.beyond > 0, dt * plant.radius > 2, (at.offset / width, dt / width)

        read_signals(piece, span[0], signals)
        substep = (dt if dt > 0 else min(at.dt, at.longest)) / ORDER
        branch = find_slope(plant, law, work, stage, Z, F, substep, beyond, stiff)
        watch(law, Z, F, track.ends[0])
        c = clearance(law, Z[0], signals[PHI])
        if not at.recorded:
            _record(plant, law, track, work.u, signals, edges[at.piece] + at.offset, rows[written])
            written, at.recorded = written + 1, 1
        if left <= 0:
            at.piece, at.offset, at.recorded = at.piece + 1, 0.0, 0
            if at.piece == pieces.shape[0]:
                break
            continue
        if beyond and c > 0:
            at.beyond = 0
            continue
        in_layer = law.barrier and not beyond and c < 0
        if in_layer and (
            c < -plant.depth * LAYER or (not stiff and _cannot_turn(law, work, stage, Z[0], track.ends[0]))
        ):
            at.beyond = 1
            continue

        at.attempts += 4 if stiff else 1
        smooth, active = extrapolate(plant, law, work, stage, Z, piece, span, dt, (beyond, stiff, branch, at.active))
        for i in range(Z.shape[0]):
            for j in range(Z.shape[1]):
                new[i, j] = Z[i, j] + stage.changes[0, i, j]
        if not beyond:
            project(law, work, new[2:])
        smooth &= find_slope(plant, law, work, stage, new, F, substep, beyond, stiff) == branch
        c_new = clearance(law, new[0], signals[PHI])
        error = _error(plant, law, track, stage.changes[1], c, signals[PHI])
        factor = 0.85 * (error + 1e-9) ** (-1 / ORDER)
        if not smooth:  # at a kink, extrapolation gains nothing and its own estimate can be blind
            rough = _error(plant, law, track, stage.changes[2], c, signals[PHI]) / 10
            error, factor = error + rough, min(factor, 0.85 / math.sqrt(rough + 1e-9))
        if error <= 1:
            watch(law, new, F, track.ends[1])
            trace(track.ends, piece, span, dt, signals, track.ratios)
            share = _event_share(plant, law, track, c, c_new)
            if share < 1:
                at.dt = dt * max(share, 0.01 / PARTS)
                continue
        else:
            at.dt = dt * (min(factor, 0.7) if factor > 0.2 else 0.2)
            if at.dt < 1e-60 * width:
                at.status = STALLED
                break
            continue

        assign(Z, new)
        at.dt = max(dt * min(factor, 4.0), at.dt if dt == left else 0.0)
        if law.barrier and not beyond and c_new < c:
            at.dt = min(at.dt, 0.55 * dt * max(c_new, 3 * LAYER) / (c - c_new))
        at.offset = width if dt == left else at.offset + dt
        at.active, at.recorded = active, 0
        at.size = max(at.size, math.sqrt(image_square(law.root, Z[0])), 1e-3 * math.sqrt(image_square(law.root, Z[1])))
        if not frobenius_square(Z) < HUGE:
            at.status = DIVERGED
            break
    return written
