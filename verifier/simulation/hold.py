"""The compiled sampled-and-held loop. Between two points of the grid the plant is stepped by its matrix exponential."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from verifier.signals.floats import Array
from verifier.simulation.dense import dot, image_square, put, row_dot
from verifier.simulation.jit import inlined, kernel, routine
from verifier.simulation.law import control, update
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
from verifier.simulation.points import BETWEEN, COUNTED

# A trial's tally. PEAKS, LAST and CROSSED each start a run of entries, one for each ratio; the first two hold squares.
PEAKS, LAST, CROSSED, LAST_TIME, INSIDE, DIVERGED, TALLY = 0, 4, 7, 10, 11, 12, 13


X, E, SEEN_X, SEEN_E, GAIN = range(5)


class Block(NamedTuple):
    """A stretch of the grid, with all that is the same for every trial. One row for each point."""

    times: Array
    kinds: NDArray[np.int64]
    signals: Array
    x_r: Array
    forced: Array  # what d and r add to x over the next step
    lengths: NDArray[np.int64]  # the next step, as an index into Phi and Psi
    Phi: Array
    Psi: Array


class Group(NamedTuple):
    """A few trials that are run together. The first axis of each array is the trial."""

    states: Array  # the rows X, E, SEEN_X and SEEN_E, and from GAIN on those of K
    inputs: Array
    tallies: Array
    noise: Array  # a row of standard normal numbers for each sample, or no rows
    spread: Array  # the standard deviation of each state's noise, in all trials


@kernel
def follow_reference(Phi: Array, Psi: Array, lengths: NDArray[np.int64], r: Array, x_r: Array) -> None:
    """Fill x_r from its first row on."""
    for k in range(x_r.shape[0] - 1):
        for i in range(x_r.shape[1]):
            x_r[k + 1, i] = row_dot(Phi[lengths[k]], i, x_r[k]) + row_dot(Psi[lengths[k]], i, r[k])


@inlined
def note(tally: Array, kind: int, square: float, time: float) -> None:
    """Keep a ratio's peak, and the time at which it first passes 1."""
    if square > tally[PEAKS + kind]:
        tally[PEAKS + kind] = square
        if square > (1 + NEARNESS) ** 2 and tally[CROSSED + kind] < 0:
            before = min(math.sqrt(tally[LAST + kind]), 1.0)
            share = (1 - before) / (math.sqrt(square) - before)
            tally[CROSSED + kind] = tally[LAST_TIME] + share * (time - tally[LAST_TIME])
    tally[LAST + kind] = square


@inlined
def _observe(root: Array, state: Array, tally: Array, x_r: Array, signals: Array, time: float) -> None:
    """Form the true error, and note its ratios."""
    size, error = 0.0, 0.0
    for i in range(state.shape[1]):
        state[E, i] = state[X, i] - x_r[i]
        size, error = size + state[X, i] ** 2, error + state[E, i] ** 2
    if not size < HUGE:
        tally[DIVERGED] = 1
        return
    note(tally, BARRIER, image_square(root, state[E]) / signals[PHI] ** 2, time)
    note(tally, ERROR, error / signals[PHI_E] ** 2, time)
    note(tally, STATE, size / signals[PHI_X] ** 2, time)
    tally[LAST_TIME] = time


@routine
def _record(row: Array, state: Array, u: Array, tally: Array, x_r: Array, signals: Array) -> None:
    c = 1 - tally[LAST + BARRIER]
    row[0], row[1] = tally[LAST_TIME], (math.log(c) if c > 0 else math.nan)
    for kind in range(3):
        row[2 + kind] = math.sqrt(tally[LAST + kind])
    row[2 + INPUT] = math.sqrt(dot(u, u)) / signals[PHI_U]
    place = put(row, put(row, put(row, put(row, 6, signals), u), state[E]), x_r)
    for i in range(u.size):
        place = put(row, place, state[GAIN + i])


@kernel
def run_block(law: Law, work: Scratch, block: Block, group: Group, sample_time: float, rows: Array) -> int:
    """Take a group of trials through a block. The first is written to `rows`, if there are any; returns how many.

    Each stage of a sample is done for all the trials before the next, so that the processor can overlap them.
    """
    states, inputs, tallies, noise, spread = group
    count, n, drawn, written = states.shape[0], states.shape[2], 0, 0
    for k in range(block.times.size):
        signals, x_r = block.signals[k], block.x_r[k]
        for trial in range(count):
            if not tallies[trial, DIVERGED]:
                _observe(law.root, states[trial], tallies[trial], x_r, signals, block.times[k])
        if block.kinds[k] != BETWEEN:
            for trial in range(count):
                for i in range(n):
                    error = spread[i] * noise[trial, drawn, i] if noise.shape[1] else 0.0
                    states[trial, SEEN_X, i] = states[trial, X, i] + error
                    states[trial, SEEN_E, i] = states[trial, SEEN_X, i] - x_r[i]
            for trial in range(count):
                state = states[trial]
                inside = update(law, work, state[GAIN:], state[SEEN_X], state[SEEN_E], signals[PHI], sample_time)
                tallies[trial, INSIDE] += inside & (block.kinds[k] == COUNTED) & (tallies[trial, DIVERGED] == 0)
            for trial in range(count):
                state, tally = states[trial], tallies[trial]
                control(law, work, state[GAIN:], state[SEEN_X], state[SEEN_E], signals)
                put(inputs[trial], 0, work.u)
                if not tally[DIVERGED]:
                    tally[PEAKS + INPUT] = max(tally[PEAKS + INPUT], dot(work.u, work.u) / signals[PHI_U] ** 2)
            drawn += 1
        if rows.shape[0] and not tallies[0, DIVERGED]:
            _record(rows[k], states[0], inputs[0], tallies[0], x_r, signals)
            written += 1
        Phi, Psi = block.Phi[block.lengths[k]], block.Psi[block.lengths[k]]
        for trial in range(count):
            if not tallies[trial, DIVERGED]:
                state = states[trial]
                for i in range(n):
                    state[SEEN_X, i] = row_dot(Phi, i, state[X]) + row_dot(Psi, i, inputs[trial]) + block.forced[k, i]
                put(state[X], 0, state[SEEN_X])
    return written
