"""Simulating a complete guarded problem: one run, or Monte Carlo over its measurement noise."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from verifier.control.law import Law, law_of
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import Finding
from verifier.simulation.guarded.case import Case, hardware_of, middle_effectiveness, stated_case
from verifier.simulation.guarded.results import GuardedSimulation
from verifier.simulation.guarded.sensors import is_random
from verifier.simulation.guarded.tally import Tally, points_for
from verifier.simulation.guarded.watch import Limit, Watch, finite
from verifier.simulation.horizon import duration
from verifier.simulation.options import Progress, assumptions, cut_short, window_of
from verifier.simulation.points import Points
from verifier.simulation.recorder import OVERFLOW, TIME_LIMIT
from verifier.simulation.statistics import interval

_BATCH = 1024  # trials that are stepped together


def simulate_guarded(
    problem: Problem,
    trials: int | None,
    seed: int,
    window: Sequence[float] | None,
    classical: bool,
    progress: Progress | None,
    deadline: Deadline,
) -> GuardedSimulation:
    end, law, case = duration(problem), law_of(problem), stated_case(problem)
    points = points_for(problem, law, [case], end, window_of(window, end))
    random = is_random(problem, case)
    count = int(trials or 1) if random else 1
    findings = [*problem.findings, *assumptions(problem, end, bool(trials) and not random), *_notes(problem, case)]

    def run(chosen: Law, part: int, notes: list[Finding]) -> GuardedSimulation:
        report = progress and (lambda share: progress((part + share) / (1 + bool(classical))))
        batches = _batches(problem, chosen, case, points, count, seed, deadline, report)
        return _result(problem, points, batches, count, notes)

    result = run(law, 0, findings)
    if trials is not None and not random and result.p_avg is not None:
        result = replace(result, p_avg_interval=(result.p_avg, result.p_avg))
    return replace(result, classical=run(unguarded(law), 1, [])) if classical else result


def unguarded(law: Law) -> Law:
    """Every command passes, once it is clipped to the actuators' limits."""
    return replace(law, gamma=math.inf)


def _batches(
    problem: Problem,
    law: Law,
    case: Case,
    points: Points,
    trials: int,
    seed: int,
    deadline: Deadline,
    progress: Progress | None,
) -> list[Tally]:
    """If time runs out, a batch that it cuts short is kept only if it is the first."""
    done: list[Tally] = []
    for first in range(0, trials, _BATCH):
        numbers = range(first, min(first + _BATCH, trials))
        tally = Tally(problem, law, [case], seed=seed, trials=numbers, recorded=int(not first))
        for _ in tally.advance(points):
            if progress is not None:
                progress((first + len(numbers) * tally.samples / points.samples) / trials)
            if deadline.passed and tally.samples < points.samples:
                return done or [tally]
        done.append(tally)
        if deadline.passed:
            break
    return done


def _notes(problem: Problem, case: Case) -> list[Finding]:
    hardware, notes = hardware_of(problem), []
    if hardware.simulated.B is None and any(len(set(each.effectiveness)) > 1 for each in hardware.actuators):
        shares = ", ".join(f"{float(share):g}" for share in middle_effectiveness(problem))
        notes.append(("plant.effectiveness", f"the run takes the middle of each range: {shares}."))
    for key, stated in (("A", hardware.simulated.A), ("B", hardware.simulated.B)):
        if stated is not None:
            notes.append((f"simulation.{key}", f"the run takes this {key}, whether or not [plant] admits it."))
    if case.sensor_error is None and any(hardware.noise):
        notes.append(("sampling.noise", "the run draws each error evenly within its bound, at each sample."))
    return [Finding("assumed", "note", message, place) for place, message in notes]


def _result(
    problem: Problem, points: Points, batches: list[Tally], asked: int, findings: list[Finding]
) -> GuardedSimulation:
    broken, runaway, outside, overflow, changed, inside = (
        np.concatenate([getattr(tally, name) for tally in batches])
        for name in ("broken_at", "runaway_at", "outside_at", "overflow_at", "changed", "inside")
    )
    first, trials, counts = batches[0], broken.size, inside.tolist()
    reached = min(float(overflow.min()), *(tally.time for tally in batches))
    measured = first.samples == points.samples or np.isfinite(first.overflow_at).all()
    stopped = OVERFLOW if np.isfinite(overflow).any() else ""
    if trials < asked or not measured:
        stopped = TIME_LIMIT
    watches = list(zip(*(tally.watches for tally in batches), strict=True))
    ratios = {
        same[0].name: finite(1 + max(watch.excess.max() for watch in same))
        for same in watches
        if same[0].kind == "constraint"
    }
    failed = int(np.isfinite(np.minimum(broken, runaway)).sum())
    spread = None
    if measured and trials > 1:
        spread = interval(trials, sum(counts), sum(count**2 for count in counts), points.counted)
    return GuardedSimulation(
        name=problem.name,
        findings=(*findings, *cut_short(stopped, reached, points.end)),
        held=not stopped and not failed,
        completed=not stopped,
        duration=points.end,
        end_time=reached,
        first_violation=finite(broken.min()),
        barrier_time=None,
        runaway_time=finite(runaway.min()),
        max_error_ratio=ratios.get("error"),
        max_state_ratio=ratios.get("state"),
        max_input_ratio=ratios.get("input"),
        p_avg=sum(counts) / (trials * points.counted) if measured else None,
        p_avg_interval=spread,
        sample_time=float(points.period),
        trials=trials,
        failed_trials=failed,
        trajectory=first.records[0].trajectory(),
        classical=None,
        _problem=problem,
        guard_share=int(changed.sum()) / sum(tally.samples * tally.changed.size for tally in batches),
        outside_time=finite(outside.min()),
        limits=tuple(map(_joined, watches)),
        acted=first.records[0].acted(),
    )


def _joined(watches: Sequence[Watch]) -> Limit:
    """One limit, over all the batches."""
    found = [watch.limit(slice(None)) for watch in watches]
    reaches = min(limit.reaches[0] for limit in found), max(limit.reaches[1] for limit in found)
    broken = min((limit.broken_at for limit in found if limit.broken_at is not None), default=None)
    return replace(found[0], reaches=reaches, broken_at=broken)
