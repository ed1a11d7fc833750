"""The loop of `hold.py` for long Monte Carlo runs, with the trial along the last axis of each array.

Every inner loop runs over the same fixed number of trials, so the compiler turns it into vector instructions whatever
the size of the plant. Only the rare steps, a first crossing and an iterative projection, are taken one trial at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from verifier.signals.floats import Array
from verifier.simulation.dense import assign, row_dot
from verifier.simulation.hold import CROSSED, DIVERGED, INSIDE, LAST, LAST_TIME, PEAKS, Block, note
from verifier.simulation.jit import inlined, kernel, routine
from verifier.simulation.law import LONGEST_PUSH
from verifier.simulation.model import (
    BARRIER,
    ENVELOPES,
    ERROR,
    HUGE,
    INPUT,
    PHI,
    PHI_U,
    RHO,
    STATE,
    Law,
    R,
    Scratch,
)
from verifier.simulation.normals import Words, normal
from verifier.simulation.points import BETWEEN, COUNTED
from verifier.simulation.projection import PAIR_REACH, pair_factors, project

LANES = 64
_LINE = 8  # numbers in a line of the cache


class Lanes(NamedTuple):
    """LANES trials. The last axis is the trial, but for `one_gain`."""

    x: Array
    e: Array
    K: Array
    u: Array
    tallies: Array  # as in `hold.py`

    # Working space.
    seen_x: Array
    seen_e: Array
    image: Array
    g: Array
    push: Array
    sums: Array
    one_gain: Array


def lanes_of(x: Array, K: Array, tallies: Array) -> Lanes:
    """From arrays whose first axis is the trial. The last trial fills any lanes that are left over."""
    trials = np.minimum(np.arange(LANES), len(x) - 1)
    m, n = K.shape[1:]
    e, u, *space = (np.zeros((rows, LANES)) for rows in (n, m, n, n, n, m, m, 4))
    x, K, tallies = (np.moveaxis(array[trials], 0, -1) for array in (x, K, tallies))
    return Lanes._make(map(_aligned, [x, e, K, u, tallies, *space, np.zeros((m, n))]))


def _aligned(array: Array) -> Array:
    """A copy that starts a line of the cache, so that no vector straddles two."""
    room = np.empty(array.size + _LINE)
    copy = room[-room.ctypes.data // room.itemsize % _LINE :][: array.size].reshape(array.shape)
    copy[...] = array
    return copy


@inlined
def _fill(out: Array, value: float) -> None:
    for lane in range(LANES):
        out[lane] = value


@inlined
def _add_image(out: Array, M: Array, i: int, scale: float, V: Array) -> None:
    """out += scale (M V)[i]."""
    for j in range(M.shape[1]):
        weight = scale * M[i, j]
        if weight != 0:
            for lane in range(LANES):
                out[lane] += weight * V[j, lane]


@routine
def _image(out: Array, M: Array, V: Array) -> None:
    for i in range(M.shape[0]):
        _fill(out[i], 0.0)
        _add_image(out[i], M, i, 1.0, V)


@inlined
def _add_dots(out: Array, V: Array, W: Array) -> None:
    for j in range(V.shape[0]):
        for lane in range(LANES):
            out[lane] += V[j, lane] * W[j, lane]


@routine
def _scale(V: Array, factors: Array) -> None:
    for j in range(V.shape[0]):
        for lane in range(LANES):
            V[j, lane] *= factors[lane]


@routine
def _squares(out: Array, V: Array) -> None:
    _fill(out, 0.0)
    _add_dots(out, V, V)


@routine
def _observe(root: Array, lanes: Lanes, x_r: Array, signals: Array, time: float) -> None:
    x, e, sums = lanes.x, lanes.e, lanes.sums
    for i in range(x.shape[0]):
        centre = x_r[i]
        for lane in range(LANES):
            e[i, lane] = x[i, lane] - centre
    _image(lanes.image, root, e)
    _squares(sums[BARRIER], lanes.image)
    _squares(sums[ERROR], e)
    _squares(sums[STATE], x)
    tallies = lanes.tallies
    diverged, last_time = tallies[DIVERGED], tallies[LAST_TIME]
    for lane in range(LANES):
        diverged[lane] = max(diverged[lane], 0.0 if sums[STATE, lane] < HUGE else 1.0)
    for kind in range(STATE + 1):
        scale, crossings = 1 / signals[ENVELOPES[kind]] ** 2, 0
        now, last, peak, crossed = sums[kind], tallies[LAST + kind], tallies[PEAKS + kind], tallies[CROSSED + kind]
        for lane in range(LANES):
            square = now[lane] * scale
            now[lane] = 0.0 if diverged[lane] else square
            crossings += (now[lane] > 1) & (crossed[lane] < 0)
        for lane in range(LANES if crossings else 0):
            note(tallies[:, lane], kind, now[lane], time)
        for lane in range(LANES):
            last[lane], peak[lane] = now[lane], max(peak[lane], now[lane])
    for lane in range(LANES):
        last_time[lane] = max(last_time[lane], 0.0 if diverged[lane] else time)


@routine
def _project(law: Law, work: Scratch, K: Array, sums: Array, one: Array) -> None:
    """`projection.project`, for all lanes at once where it has a closed form."""
    (m, n), size, a, b, c, bound = one.shape, sums[0], sums[1], sums[2], sums[3], law.bound
    _fill(size, 0.0)
    for i in range(m):
        _add_dots(size, K[i], K[i])
    outside = far = 0
    for lane in range(LANES):
        outside, far = outside + (size[lane] > bound**2), far + (size[lane] >= PAIR_REACH * bound**2)
    if not outside:
        return
    isotropic, spectral = law.softness[0] == law.softness[m - 1], law.spectral and m > 1 and n > 1
    if isotropic and not spectral:
        for lane in range(LANES):
            a[lane] = min(bound / math.sqrt(size[lane]), 1.0)
        for i in range(m):
            _scale(K[i], a)
    elif isotropic and m == 2 and not far:
        _squares(a, K[0])
        _squares(b, K[1])
        _fill(c, 0.0)
        _add_dots(c, K[0], K[1])
        for lane in range(LANES):
            a[lane], b[lane], c[lane], _ = pair_factors(a[lane], b[lane], c[lane], bound)
        for j in range(n):
            top, bottom = K[0, j], K[1, j]
            for lane in range(LANES):
                first, second, cross = top[lane], bottom[lane], c[lane]
                top[lane], bottom[lane] = a[lane] * first + cross * second, b[lane] * second + cross * first
    else:
        for lane in range(LANES):
            if size[lane] > bound**2:
                assign(one, K[:, :, lane])
                project(law, work, one)
                assign(K[:, :, lane], one)


@routine
def _update(law: Law, work: Scratch, lanes: Lanes, phi: float, dt: float, counted: bool) -> None:
    """`law.update`. Its two cases are one formula, K <- kept K - push x'."""
    K, x, g, push = lanes.K, lanes.seen_x, lanes.g, lanes.push
    h, factor, size, kept = lanes.sums[0], lanes.sums[1], lanes.sums[2], lanes.sums[3]
    _image(lanes.image, law.root, lanes.seen_e)
    _squares(h, lanes.image)
    _image(g, law.BP, lanes.seen_e)
    _image(push, law.Gamma, g)
    for lane in range(LANES):
        h[lane] = phi**2 - h[lane] if law.barrier else 1.0
    for i in range(g.shape[0]):
        for lane in range(LANES):
            within, beyond = push[i, lane], g[i, lane]
            push[i, lane] = within if h[lane] > 0 else beyond
    _squares(factor, push)
    _squares(size, x)
    for lane in range(LANES):
        length, inside = math.sqrt(factor[lane] * size[lane]), h[lane] > 0
        extreme = law.bound / length if length > 0 else 0.0
        factor[lane] = min(dt / h[lane], LONGEST_PUSH * extreme) if inside else extreme
        kept[lane] = 1.0 if inside | (not length > 0) else 0.0
    for i in range(K.shape[0]):
        for j in range(K.shape[1]):
            entry, row, column = K[i, j], push[i], x[j]
            for lane in range(LANES):
                entry[lane] = kept[lane] * entry[lane] - factor[lane] * row[lane] * column[lane]
    for lane in range(LANES if counted else 0):
        lanes.tallies[INSIDE, lane] += 1.0 if (h[lane] > 0) & (lanes.tallies[DIVERGED, lane] == 0) else 0.0
    _project(law, work, K, lanes.sums, lanes.one_gain)


@routine
def _control(law: Law, lanes: Lanes, signals: Array) -> None:
    """`law.control`, and the peak of the input."""
    u, size, shrink, limit = lanes.u, lanes.sums[0], lanes.sums[1], signals[PHI_U]
    for i in range(u.shape[0]):
        _fill(u[i], row_dot(law.Kr, i, signals[R:]))
        _add_image(u[i], law.rate, i, signals[RHO], lanes.seen_e)
        _add_dots(u[i], lanes.K[i], lanes.seen_x)
    if law.saturates:
        _squares(size, u)
        for lane in range(LANES):
            shrink[lane] = limit / math.sqrt(size[lane]) if size[lane] > limit**2 else 1.0
        _scale(u, shrink)
    _squares(size, u)
    scale, peak, diverged = 1 / limit**2, lanes.tallies[PEAKS + INPUT], lanes.tallies[DIVERGED]
    for lane in range(LANES):
        square = size[lane] * scale
        peak[lane] = max(peak[lane], 0.0 if diverged[lane] else square)


@kernel
def run_lanes(law: Law, work: Scratch, block: Block, lanes: Lanes, streams: Words, spread: Array, dt: float) -> None:
    """Take the trials through a block. Each row of `streams` is a trial's source of noise."""
    x, n = lanes.x, lanes.x.shape[0]
    for k in range(block.times.size):
        signals, x_r = block.signals[k], block.x_r[k]
        _observe(law.root, lanes, x_r, signals, block.times[k])
        if block.kinds[k] != BETWEEN:
            for i in range(n):
                deviation, centre, seen = spread[i], x_r[i], lanes.seen_x[i]
                for lane in range(len(streams)):
                    seen[lane] = normal(streams[lane])
                for lane in range(len(streams), LANES):
                    seen[lane] = seen[lane - 1]
                for lane in range(LANES):
                    seen[lane] = x[i, lane] + deviation * seen[lane]
                    lanes.seen_e[i, lane] = seen[lane] - centre
            _update(law, work, lanes, signals[PHI], dt, block.kinds[k] == COUNTED)
            _control(law, lanes, signals)
        _image(lanes.image, block.Phi[block.lengths[k]], x)
        for i in range(n):
            _add_image(lanes.image[i], block.Psi[block.lengths[k]], i, 1.0, lanes.u)
            forced = block.forced[k, i]
            for lane in range(LANES):
                x[i, lane] = lanes.image[i, lane] + forced
