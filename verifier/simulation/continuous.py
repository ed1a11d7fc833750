"""Runs of the continuous loop."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy.linalg import schur

from verifier.deadline import Deadline
from verifier.signals.floats import Array
from verifier.simulation.integrator import CURSOR, DIVERGED, RUNNING, Track, advance
from verifier.simulation.model import Loop, packed, scratch
from verifier.simulation.peaks import PARTS
from verifier.simulation.recorder import LOG_CLEARANCE, OVERFLOW, TIME, TIME_LIMIT, Outcome, Recorder
from verifier.simulation.runaway import escape_of
from verifier.simulation.stepper import Dynamics, Stage
from verifier.simulation.tables import Table, tabulate

TOLERANCE = 1e-8
MOST_WORK = 1e8  # a unit of work takes about a microsecond
_LEAST_STEPS = 1000  # so that a plot is smooth


def run_continuous(
    loop: Loop,
    end: float,
    deadline: Deadline,
    *,
    window: tuple[float, float] | None = None,
    progress: Callable[[float], None] | None = None,
    tolerance: float = TOLERANCE,
    most_work: float = MOST_WORK,
    tables: Iterable[Table] | None = None,
    probe: bool = False,
) -> Outcome:
    """Integrate over [0, end]. A probe takes long steps where it can, and stops soon after its first failure."""
    plant, recorder, escape = _dynamics(loop), Recorder(loop), escape_of(loop)
    stage, track = _working_space(loop)
    work, at, cost = scratch(*loop.K0.shape), track.cursor[0], step_cost(loop)
    at["longest"], at["tolerance"] = end / (20 if probe else _LEAST_STEPS), tolerance
    at["dt"], at["barrier_time"], at["first_violation"] = 1e-3 * min(end, 1 / plant.radius), math.nan, math.nan
    rows = np.empty((int(np.clip((2e3 if probe else 2e4) / cost, 8, 4096)), recorder.width))
    window = window or (0.0, end)
    now, outside, runaway, stopped = 0.0, 0.0, None, ""
    for table in tabulate(loop.signals, end) if tables is None else tables:
        at["piece"] = 0
        while at["piece"] < len(table.pieces) and not stopped:
            new = rows[: advance(plant, loop.law, work, stage, track, table.edges, table.pieces, rows)]
            if len(new):
                recorder.add(new.copy())
                outside += _time_outside(new, now, window)
                now = float(new[-1, TIME])
                runaway = escape.first(new[:, TIME], recorder.states(new)) if runaway is None else runaway
            if progress is not None:
                progress(min(now / end, 1.0))
            if at["status"] != RUNNING:
                stopped = OVERFLOW if at["status"] == DIVERGED else "no step was accurate enough"
            elif probe and (runaway is not None or at["first_violation"] >= 0):
                stopped = "it had failed"
            elif at["piece"] == len(table.pieces) and table.edges[-1] >= end:
                now = end
            elif at["attempts"] * cost > most_work:
                stopped = "the loop is too fast to follow for so long; shorten simulation.duration or lower Gamma"
            elif deadline.passed:
                stopped = TIME_LIMIT
        if stopped:
            break
    violation, crossing = (
        None if math.isnan(at[key]) else float(at[key]) for key in ("first_violation", "barrier_time")
    )
    covered = loop.law.barrier and now >= window[1]
    return Outcome(
        recorder,
        stopped,
        now,
        violation,
        crossing,
        runaway,
        track.peaks,
        p_avg=max(0.0, 1 - outside / (window[1] - window[0])) if covered else None,
        failed_trials=int(violation is not None or runaway is not None),
        work=float(at["attempts"] * cost),
    )


def step_cost(loop: Loop) -> float:
    """The work of one try at a step."""
    (m, n), law = loop.K0.shape, loop.law
    iterations = 10 * math.sqrt(law.softness[0] / law.softness[-1]) if law.softness[0] > law.softness[-1] else 1
    projection = m * m * (n + 8) * iterations / 60 if law.spectral and m > 1 else 0.0
    return 3 + 0.4 * n + n * n / 150 + 0.1 * (len(loop.r) + len(loop.d)) + projection


def _time_outside(rows: Array, before: float, window: tuple[float, float]) -> float:
    """The time within the window for which h <= 0. Steps end at the crossings, so either end of a step tells."""
    steps = np.diff(np.clip(np.append(before, rows[:, TIME]), *window))
    past = np.isnan(rows[:, LOG_CLEARANCE])
    return float(steps[past | np.append(False, past[:-1])].sum())


def _dynamics(loop: Loop) -> Dynamics:
    forms = [schur(matrix, output="complex") for matrix in (loop.A, loop.Ar)]
    _, strengths, axes = np.linalg.svd(loop.law.root @ loop.B, full_matrices=False)
    inverse = np.linalg.pinv(loop.B)
    gain = np.linalg.norm(inverse @ (loop.Ar - loop.A)) + 0.01 * np.linalg.norm(inverse @ loop.Ar)
    return Dynamics(
        A=packed(loop.A),
        B=loop.B,
        Bc=loop.Bc,
        Ar=loop.Ar,
        Br=loop.Br,
        E=loop.E,
        schur=np.array([[Q.conj().T, T, Q] for T, Q in forms], order="C"),
        radius=float(max(np.abs(np.diag(T)).max() for T, _ in forms)),
        authority=strengths**2,
        authority_axes=packed(axes),
        gain_scale=float(min(gain, loop.law.bound)),
        rounding=1e-13 * float(np.linalg.norm(np.abs(loop.law.root) @ np.abs(np.linalg.inv(loop.law.root)), 2)),
        depth=50 + math.log(max(1.0, loop.law.softness[0])),
        constraint=loop.constraint,
    )


def _working_space(loop: Loop) -> tuple[Stage, Track]:
    n = loop.x0.size
    Z = np.vstack([loop.x0 - loop.xr0, loop.xr0, loop.K0])
    stage = Stage(
        x=np.zeros(n),
        signals=np.zeros(len(loop.signals)),
        trial=np.zeros(Z.shape),
        slope=np.zeros((2, n)),
        changes=np.zeros((3, *Z.shape)),
        modal=np.zeros(n, dtype=complex),
    )
    track = Track(
        cursor=np.zeros(1, CURSOR),
        peaks=np.zeros(4),
        states=packed([Z, Z]),
        slope=np.zeros((2, n)),
        ends=np.zeros((2, 2, 3, n)),
        ratios=np.zeros((3, PARTS + 1)),
    )
    return stage, track
