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
from scipy.special import stdtrit

from verifier.deadline import Deadline
from verifier.signals.floats import Array
from verifier.simulation.grid import Grid
from verifier.simulation.hold import CROSSED, DIVERGED, INSIDE, LAST_TIME, PEAKS, TALLY, Block, run_block
from verifier.simulation.model import BARRIER, UNCONSTRAINED, Loop, scratch
from verifier.simulation.recorder import OVERFLOW, TIME, TIME_LIMIT, Outcome, Recorder
from verifier.simulation.runaway import escape_of

_BATCH = 256
_GROUP = 8  # trials in one task for a thread


class _Trials:
    """The state of a batch of trials. The first of all trials is recorded."""

    def __init__(self, loop: Loop, sample_time: float, seed: int, numbers: range, recorder: Recorder) -> None:
        self._loop, self._sample_time, self._numbers, self._recorder = loop, sample_time, numbers, recorder
        (m, n), problem = loop.K0.shape, loop.problem
        self._spread = math.sqrt(problem.noise_variance or 0) / np.array(problem.state_scale, dtype=float)
        self._streams = [np.random.Generator(np.random.SFC64([seed, number])) for number in numbers]
        self._states = np.tile(np.vstack([loop.x0, np.zeros((3, n)), loop.K0]), (len(numbers), 1, 1))
        self._escape, self._work = escape_of(loop), partial(scratch, m, n)
        self.tallies = np.zeros((len(numbers), TALLY))
        self.tallies[:, CROSSED : CROSSED + 3] = -1
        self.runaways = np.full(len(numbers), math.inf)

    def advance(self, block: Block, group: range) -> None:
        """Blocks start at a sample, so no input is carried from one to the next."""
        work = self._work()
        noise = np.empty((np.count_nonzero(block.kinds) if self._spread.any() else 0, self._spread.size))
        for i in group:
            state, tally = self._states[i].copy(), self.tallies[i].copy()  # threads share no line of the cache
            if tally[DIVERGED]:
                continue
            self._streams[i].standard_normal(out=noise)
            rows = np.empty((0 if self._numbers[i] else block.times.size, self._recorder.width))
            done = run_block(self._loop.law, work, block, self._sample_time, state, tally, noise, self._spread, rows)
            self._states[i], self.tallies[i] = state, tally
            times, path = tally[LAST_TIME : LAST_TIME + 1], state[1:2] + block.x_r[min(done, len(block.x_r) - 1)]
            if len(rows) and done:
                self._recorder.add(rows[:done])
                times, path = rows[:done, TIME], self._recorder.states(rows[:done])
            if (time := self._escape.first(times, path)) is not None:
                self.runaways[i] = min(self.runaways[i], time)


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
    """Run the trials over [0, end]. If time runs out, P_avg is that of the batches which were finished."""
    grid, recorder = Grid(loop, end, sample_time, window or (0.0, end)), Recorder(loop)
    peaks, crossed, runaway = np.zeros(4), np.full(3, math.inf), math.inf
    finished = inside = squares = failed = 0
    done, reached, stopped = 0, end, ""
    pool = ThreadPoolExecutor(threads or _processors())
    try:
        for first in range(0, trials, _BATCH):
            numbers = range(first, min(first + _BATCH, trials))
            batch = _Trials(loop, float(sample_time), seed, numbers, recorder)
            groups = [range(len(numbers))[i : i + _GROUP] for i in range(0, len(numbers), _GROUP)]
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
        trials=trials,
        failed_trials=failed,
    )


def interval(trials: int, total: int, squares: int, samples: int) -> tuple[float, float]:
    """Student's 95 % interval for the mean share, from the sum of the trials' counts and of their squares.

    Where all trials agree, it allows for the share of unlike trials that could have been missed.
    """
    mean, scatter = total / (trials * samples), trials * squares - total**2
    if not scatter:
        alike = 0.025 ** (1 / trials)
        return mean * alike, 1 - (1 - mean) * alike
    radius = float(stdtrit(trials - 1, 0.975)) * math.sqrt(scatter / (trials - 1)) / (trials * samples)
    return max(0.0, mean - radius), min(1.0, mean + radius)


def _violations(loop: Loop, crossed: Array) -> Array:
    return np.full(len(crossed), math.inf) if loop.constraint == UNCONSTRAINED else crossed[:, loop.constraint]


def _finite(time: float) -> float | None:
    return float(time) if math.isfinite(time) else None


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
