"""The search for a witness of a guarded design: an admitted plant, start and signals under which a limit breaks.

Batches of cases are run together, and those that come nearest to a limit are varied. A failure is then written into
the design, beside its whole controller, and counts only if that design fails clearly when it is simulated afresh.
The search is bounded by a count of samples, not by the clock.
"""

import math
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from verifier.control.adaptation import settings
from verifier.control.law import law_of
from verifier.deadline import Deadline
from verifier.design.build import build
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.formats.edit import edited
from verifier.rational import rounded
from verifier.signals.floats import Array, sample
from verifier.signals.numbers import plain
from verifier.simulation.furthest import furthest_out
from verifier.simulation.guarded.case import hardware_of, stated_case
from verifier.simulation.guarded.choices import Choice, Choices, case_of, parts_in_words, sensor_errors
from verifier.simulation.guarded.tally import Tally, points_for
from verifier.simulation.horizon import duration, natural_duration
from verifier.simulation.pinning import moved_start, removed, start_admitted
from verifier.simulation.results import Trajectory, Witness, WitnessKind
from verifier.simulation.waves import disturbances, references

_CLEAR = 1e-5  # how far past its limit a run must go, as a share of the limit
_BATCH, _PARENTS = 32, 4
_MOST_ROUNDS = 6
_MOST_SAMPLES = 40_000  # over all rounds, each of which steps one batch
_MOST_CONFIRMATIONS = 4


def find_witness(problem: Problem, deadline: Deadline, time: float | None = None) -> Witness | None:
    """Of a complete problem, whose proof may have failed near `time`. None shows nothing: few cases are tried."""
    try:
        return _search(problem, deadline, time)
    except VerifierError:  # the loop cannot be run in floating point
        return None


def _search(problem: Problem, deadline: Deadline, time: float | None) -> Witness | None:
    law, natural = law_of(problem), natural_duration(problem)
    late = time + natural if time is not None and 0 < time < math.inf else 0.0
    end = min(max(duration(problem), natural, late), float(_MOST_SAMPLES * law.period))
    choices = Choices(problem, end)
    batch = [choices.nominal]
    if choices.free:
        batch += islice(choices.guided(), _BATCH * 3 // 4)
        batch += [choices.random() for _ in range(_BATCH - len(batch))]
    points = points_for(problem, law, [case_of(problem, choice) for choice in batch], end)
    rounds = min(max(_MOST_SAMPLES // points.samples, 1), _MOST_ROUNDS) if choices.free else 1
    confirmations = 0
    for _ in range(rounds):
        tally, tried = Tally(problem, law, [case_of(problem, choice) for choice in batch]), set()
        for _ in tally.advance(points):
            for run, failed_at in _failures(tally):
                if run not in tried:
                    tried.add(run)
                    if witness := _confirmed(problem, batch[run], failed_at, deadline):
                        return witness
                    if (confirmations := confirmations + 1) == _MOST_CONFIRMATIONS:
                        return None
            if deadline.passed:
                return None
        if choices.free:
            parents = [batch[run] for run in np.argsort(-_nearness(tally), kind="stable")[:_PARENTS]]
            batch = [*parents, *(choices.varied(parent) for parent in parents * (_BATCH // _PARENTS - 3))]
            batch += [choices.random() for _ in range(_BATCH - len(batch))]
    return None


def _failures(tally: Tally) -> list[tuple[int, float]]:
    """The runs that have clearly broken a limit, the earliest first; then those that have only run away."""
    clear = np.max([watch.excess for watch in tally.watches], axis=0) > _CLEAR
    times = np.where(clear, tally.broken_at, tally.runaway_at)
    return [(int(run), float(times[run])) for run in np.lexsort((times, ~clear)) if times[run] < math.inf]


def _nearness(tally: Tally) -> Array:
    """How near each run came to a limit on its states; where there is none, how often it needed the guard."""
    excesses = [watch.excess for watch in tally.watches if watch.smooth]
    return np.fmax(np.max(excesses, axis=0), -1e3) if excesses and np.isfinite(excesses).any() else 1.0 * tally.changed


def _confirmed(problem: Problem, choice: Choice, time: float, deadline: Deadline) -> Witness | None:
    end = rounded(max(1.5 * time, 10 * float(hardware_of(problem).period or 0)), 2, "up")
    changes = _changes(problem, choice, end)
    try:
        pinned = build(edited(problem.document, changes))
    except VerifierError:  # this case cannot be written as a design
        return None
    law, case = law_of(pinned), stated_case(pinned)
    tally = Tally(pinned, law, [case], recorded=1)
    if any(deadline.passed and tally.time < end for _ in tally.advance(points_for(pinned, law, [case], end))):
        return None
    trajectory = tally.records[0].trajectory()
    if not (_failures(tally) and start_admitted(problem, pinned.x0) and _within_x_bound(problem, choice, trajectory)):
        return None
    broken = [watch for watch in tally.watches if watch.excess[0] > _CLEAR]
    kind: WitnessKind = "constraint" if broken else "runaway"
    if broken:
        first = min(broken, key=lambda watch: watch.broken_at[0])
        time = float(first.broken_at[0])
        event = f"{first.limit(slice(1)).subject} breaks its limit at t = {time:.6g}"
        if first.kind == "constraint" and first.smooth:
            e = trajectory.e if first.name == "error" else None
            event += furthest_out(problem, time, trajectory.t, trajectory.x, e)
    else:
        time = float(tally.runaway_at[0])
        event = f"the plant has run away by t = {time:.6g}, so that no admitted input can bring it back"
    parts = parts_in_words(problem, choice)
    which = f"With {' and '.join(filter(None, [', '.join(parts[:-1]), parts[-1]]))}" if parts else "In the stated case"
    description = f"{which}, {event}. This witness is numerical: a simulation of the sampled loop, with its guard."
    return Witness(kind, time, description, trajectory, changes)


def _changes(problem: Problem, choice: Choice, end: float) -> dict[str, Any]:
    """The whole controller, and the case. The ranges stay, since the adaptive law is built on them."""
    document, case = problem.document, case_of(problem, replace(choice, r=None, d=None))
    S, U = np.array(problem.state_scale, dtype=float), np.array(problem.input_scale, dtype=float)
    changes: dict[str, Any] = {
        table: document[table] for table in ("reference", "controller", "guard") if table in document
    }
    changes |= settings(problem) | {"sampling.period": plain(hardware_of(problem).period)}
    changes["simulation.A"], changes["simulation.B"] = (
        [[rounded(entry, 15) for entry in row] for row in M.tolist()]
        for M in (S[:, None] * case.A / S, S[:, None] * case.B / U)
    )
    if choice.offset is not None:
        changes["initial.x"] = moved_start(problem, choice.offset)
    if problem.r is None:
        changes["reference.r"] = [0] * problem.Br.ncols() if choice.r is None else references(problem, choice.r)
    if choice.d is not None:
        changes["disturbance.d"] = disturbances(problem, choice.d)
    if any(hardware_of(problem).noise) or hardware_of(problem).simulated.sensor_error:
        changes["simulation.sensor_error"] = sensor_errors(problem, choice.noise)
    changes |= removed(problem, "initial.error_bound", "initial.within", "reference.r_rate")
    changes |= {"noise": None} if "noise" in document else {}
    return changes | {"simulation.duration": end}


def _within_x_bound(problem: Problem, choice: Choice, trajectory: Trajectory) -> bool:
    """A reference of the search's own choosing must also keep x_r within a stated x_bound."""
    if choice.r is None or problem.x_bound is None:
        return True
    sizes = np.linalg.norm(trajectory.x_r / np.array(problem.state_scale, dtype=float), axis=1)
    return bool((sizes <= sample(problem.x_bound.expr, trajectory.t) * (1 + 1e-9)).all())
