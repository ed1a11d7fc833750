"""Runs of the sampled-and-held loop, and Monte Carlo over its measurement noise.

Trial i draws from a stream of its own, made from the seed and i, and the trials are summed in whole numbers. So the
result does not depend on the number of threads. Trials run in batches, so memory does not grow with their number.
"""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial

import numpy as np

from verifier.deadline import Deadline
from verifier.signals.floats import Array
from verifier.simulation.grid import Grid
from verifier.simulation.hold import (
    CROSSED,
    DIVERGED,
    GAIN,
    INSIDE,
    LAST_TIME,
    PEAKS,
    TALLY,
    Block,
    E,
    Group,
    X,
    run_block,
)
from verifier.simulation.lanes import LANES, lanes_of, run_lanes
from verifier.simulation.model import BARRIER, UNCONSTRAINED, Loop, scratch
from verifier.simulation.normals import words_of
from verifier.simulation.recorder import OVERFLOW, TIME, TIME_LIMIT, Outcome, Recorder
from verifier.simulation.runaway import escape_of
from verifier.simulation.statistics import interval

_BATCH = 256
_GROUP = 8  # trials in one task for a thread
_LONG = 10**7  # from this many samples in all, `lanes.py` is worth compiling


class _Trials:
    """The state of a batch of trials. The first of all trials is recorded."""

    def __init__(
        self, loop: Loop, sample_time: float, seed: int, numbers: range, recorder: Recorder, long: bool
    ) -> None:
        self._long = long
        self._loop, self._sample_time, self._numbers, self._recorder = loop, sample_time, numbers, recorder
        n, problem = loop.x0.size, loop.problem
        self._spread = math.sqrt(problem.noise_variance or 0) / np.array(problem.state_scale, dtype=float)
        self._streams = [np.random.Generator(np.random.SFC64([seed, number])) for number in numbers]
        self._words = np.array([words_of(stream) for stream in self._streams] if long else [], dtype=np.uint64)
        self._states = np.tile(np.vstack([loop.x0, np.zeros((3, n)), loop.K0]), (len(numbers), 1, 1))
        self._escape = escape_of(loop)
        self.tallies = np.zeros((len(numbers), TALLY))
        self.tallies[:, CROSSED : CROSSED + 3] = -1
        self.runaways = np.full(len(numbers), math.inf)

    def groups(self) -> list[range]:
        """The tasks for the threads. In a long run the recorded trial is a task of its own."""
        members, size = range(len(self._numbers)), LANES if self._long else _GROUP
        alone = int(self._long and not self._numbers[0])
        return [members[:1]] * alone + [members[i : i + size] for i in members[alone::size]]

    def advance(self, block: Block, members: range) -> None:
        """Blocks start at a sample, so no input is carried from one to the next."""
        chosen, recorded = list(members), not self._numbers[members[0]]
        rows = np.empty((block.times.size if recorded else 0, self._recorder.width))
        if self._long and not recorded:
            self._in_lanes(block, chosen)
        else:
            rows = rows[: self._in_turn(block, chosen, rows)]
        for i in chosen:
            times, path = self.tallies[i, LAST_TIME : LAST_TIME + 1], self._states[i, E : E + 1] + block.x_r[-1]
            if len(rows) and not i:
                self._recorder.add(rows)
                if self._escape.limits.size:
                    times, path = rows[:, TIME], self._recorder.states(rows)
            if (time := self._escape.first(times, path)) is not None:
                self.runaways[i] = min(self.runaways[i], time)

    def _in_turn(self, block: Block, chosen: list[int], rows: Array) -> int:
        m, n = self._loop.K0.shape
        noise = np.empty((len(chosen), np.count_nonzero(block.kinds) if self._spread.any() else 0, n))
        for i, errors in zip(chosen, noise, strict=True):
            self._streams[i].standard_normal(out=errors)
        # Copies, so that two threads share no line of the cache.
        group = Group(self._states[chosen], np.zeros((len(chosen), m)), self.tallies[chosen], noise, self._spread)
        written = run_block(self._loop.law, scratch(m, n), block, group, self._sample_time, rows)
        self._states[chosen], self.tallies[chosen] = group.states, group.tallies
        return written

    def _in_lanes(self, block: Block, chosen: list[int]) -> None:
        (m, n), count = self._loop.K0.shape, len(chosen)
        lanes = lanes_of(self._states[chosen, X], self._states[chosen, GAIN:], self.tallies[chosen])
        words = self._words[chosen]
        run_lanes(self._loop.law, scratch(m, n), block, lanes, words, self._spread, self._sample_time)
        self.tallies[chosen], self._words[chosen] = lanes.tallies.T[:count], words
        for place, values in ((X, lanes.x), (E, lanes.e), (slice(GAIN, None), lanes.K)):
            self._states[chosen, place] = np.moveaxis(values, -1, 0)[:count]


def run_sampled(
    loop: Loop,
    end: float,
    sample_time: Fraction,
    deadline: Deadline,
    *,
    window: tuple[float, float] | None = None,
    progress: Callable[[float], None] | None = None,
    trials: int = 1,
    seed: int = 0,
    threads: int | None = None,
) -> Outcome:
    """Run the trials over [0, end]. If time runs out, only the finished batches are counted."""
    grid, recorder = Grid(loop, end, sample_time, window or (0.0, end)), Recorder(loop)
    peaks, crossed, runaway = np.zeros(4), np.full(3, math.inf), math.inf
    finished = inside = squares = failed = 0
    done, reached, stopped = 0, end, ""
    long = trials > LANES // 2 and trials * grid.samples >= _LONG
    pool = ThreadPoolExecutor(threads or _processors())
    try:
        for first in range(0, trials, _BATCH):
            numbers = range(first, min(first + _BATCH, trials))
            batch = _Trials(loop, float(sample_time), seed, numbers, recorder, long)
            groups = batch.groups()
            for block in grid:
                samples = int(np.count_nonzero(block.kinds))
                tasks = (pool.map if len(groups) > 1 else map)(partial(batch.advance, block), groups)
                for group, _ in zip(groups, tasks, strict=True):
                    done += samples * len(group)
                    if progress is not None:
                        progress(done / (trials * grid.samples))
                    if deadline.passed and done < trials * grid.samples:
                        stopped = TIME_LIMIT
                        pool.shutdown(cancel_futures=True)
                        break
                if stopped == TIME_LIMIT or batch.tallies[:, DIVERGED].all():
                    break
            tallies = batch.tallies
            times = np.where(tallies[:, CROSSED : CROSSED + 3] < 0, math.inf, tallies[:, CROSSED : CROSSED + 3])
            peaks = np.maximum(peaks, np.sqrt(tallies[:, PEAKS : PEAKS + 4].max(axis=0)))
            crossed, runaway = np.minimum(crossed, times.min(axis=0)), min(runaway, batch.runaways.min())
            failed += int(np.isfinite(np.minimum(batch.runaways, _violations(loop, times))).sum())
            reached = min(reached, float(tallies[:, LAST_TIME].min()))
            if stopped == TIME_LIMIT:
                break
            stopped = OVERFLOW if tallies[:, DIVERGED].any() else stopped
            counts = [int(count) for count in tallies[:, INSIDE]]
            finished, inside, squares = numbers.stop, inside + sum(counts), squares + sum(c * c for c in counts)
    finally:
        pool.shutdown(cancel_futures=True)
    measured = loop.law.barrier and finished > 0
    return Outcome(
        recorder,
        stopped,
        reached,
        _finite(_violations(loop, crossed[None])[0]),
        _finite(crossed[BARRIER]) if loop.law.barrier else None,
        _finite(runaway),
        peaks,
        p_avg=inside / (finished * grid.counted) if measured else None,
        p_avg_interval=interval(finished, inside, squares, grid.counted) if measured and finished > 1 else None,
        trials=max(finished, 1),
        failed_trials=min(failed, max(finished, 1)),
    )


def _violations(loop: Loop, crossed: Array) -> Array:
    return np.full(len(crossed), math.inf) if loop.constraint == UNCONSTRAINED else crossed[:, loop.constraint]


def _finite(time: float) -> float | None:
    return float(time) if math.isfinite(time) else None


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
