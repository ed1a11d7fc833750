"""The compiled sampled-and-held loop. Between two points of the grid the plant is stepped by its matrix exponential."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from verifier.signals.floats import Array
from verifier.simulation.dense import dot, image_square, put, row_dot
from verifier.simulation.jit import inlined, kernel
from verifier.simulation.law import respond
from verifier.simulation.model import (
    BARRIER,
    ERROR,
    HUGE,
    INPUT,
    NEARNESS,
    PHI,
    PHI_E,
    PHI_U,
    PHI_X,
    STATE,
    Law,
    Scratch,
)

BETWEEN, SAMPLE, COUNTED = range(3)  # kinds of point; a counted sample is one within the window
# A trial's tally. PEAKS, LAST and CROSSED each start a run of entries, one for each ratio; the first two hold squares.
PEAKS, LAST, CROSSED, LAST_TIME, INSIDE, DIVERGED, TALLY = 0, 4, 7, 10, 11, 12, 13


class Block(NamedTuple):
    """A stretch of the grid, with all that is the same for every trial. One row for each point."""

    times: Array
    kinds: NDArray[np.int64]
    signals: Array
    x_r: Array
    forced: Array  # what d adds to x over the next step
    lengths: NDArray[np.int64]  # the next step, as an index into Phi and Psi
    Phi: Array
    Psi: Array


@kernel
def follow_reference(Phi: Array, Psi: Array, lengths: NDArray[np.int64], r: Array, x_r: Array) -> None:
    """Fill x_r from its first row on."""
    for k in range(x_r.shape[0] - 1):
        for i in range(x_r.shape[1]):
            x_r[k + 1, i] = row_dot(Phi[lengths[k]], i, x_r[k]) + row_dot(Psi[lengths[k]], i, r[k])


@inlined
def _note(tally: Array, kind: int, square: float, time: float) -> None:
    """Keep a ratio's peak, and the time at which it first passes 1."""
    if square > tally[PEAKS + kind]:
        tally[PEAKS + kind] = square
        if square > (1 + NEARNESS) ** 2 and tally[CROSSED + kind] < 0:
            before = min(math.sqrt(tally[LAST + kind]), 1.0)
            share = (1 - before) / (math.sqrt(square) - before)
            tally[CROSSED + kind] = tally[LAST_TIME] + share * (time - tally[LAST_TIME])
    tally[LAST + kind] = square


@kernel
def run_block(
    law: Law,
    work: Scratch,
    block: Block,
    sample_time: float,
    state: Array,
    tally: Array,
    noise: Array,
    spread: Array,
    rows: Array,
) -> int:
    """Take one trial through a block, and return the number of points done.

    `state` has the rows x, three of working space, and those of K; work.u is the held input. `noise` has a row of
    standard normal numbers for each sample, or none. `rows` takes the trajectory, unless it is empty.
    """
    x, e, measured, ahead, K, u = state[0], state[1], state[2], state[3], state[4:], work.u
    n, drawn = x.size, 0
    for k in range(block.times.size):
        signals, time = block.signals[k], block.times[k]
        size, error = 0.0, 0.0
        for i in range(n):
            e[i] = x[i] - block.x_r[k, i]
            size, error = size + x[i] ** 2, error + e[i] ** 2
        if not size < HUGE:
            tally[DIVERGED] = 1
            return k
        _note(tally, BARRIER, image_square(law.root, e) / signals[PHI] ** 2, time)
        _note(tally, ERROR, error / signals[PHI_E] ** 2, time)
        _note(tally, STATE, size / signals[PHI_X] ** 2, time)
        tally[LAST_TIME] = time
        if block.kinds[k] != BETWEEN:
            for i in range(n):
                measured[i] = x[i] + spread[i] * noise[drawn, i] if noise.shape[0] else x[i]
                ahead[i] = measured[i] - block.x_r[k, i]
            drawn += 1
            inside = respond(law, work, K, measured, ahead, signals, sample_time)
            tally[INSIDE] += inside and block.kinds[k] == COUNTED
            tally[PEAKS + INPUT] = max(tally[PEAKS + INPUT], dot(u, u) / signals[PHI_U] ** 2)
        if rows.shape[0]:
            row, c = rows[k], 1 - tally[LAST + BARRIER]
            row[0], row[1] = time, (math.log(c) if c > 0 else math.nan)
            for kind in range(3):
                row[2 + kind] = math.sqrt(tally[LAST + kind])
            row[2 + INPUT] = math.sqrt(dot(u, u)) / signals[PHI_U]
            place = put(row, put(row, put(row, put(row, 6, signals), u), e), block.x_r[k])
            for i in range(u.size):
                place = put(row, place, K[i])
        Phi, Psi = block.Phi[block.lengths[k]], block.Psi[block.lengths[k]]
        for i in range(n):
            ahead[i] = row_dot(Phi, i, x) + row_dot(Psi, i, u) + block.forced[k, i]
        for i in range(n):
            x[i] = ahead[i]
    return block.times.size
