"""Runs of a guarded design at the corners of what it admits, for plots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from verifier.control.law import Law, law_of
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.signals.floats import Array
from verifier.simulation.guarded.case import Case
from verifier.simulation.guarded.choices import Choices, case_of, parts_in_words
from verifier.simulation.guarded.record import GuardedTrajectory
from verifier.simulation.guarded.tally import Tally, points_for
from verifier.simulation.guarded.watch import finite
from verifier.simulation.horizon import duration

_MOST_SAMPLES = 30_000  # of a run for a plot, which then takes some seconds


@dataclass(frozen=True, eq=False)
class Run:
    description: str
    trajectory: GuardedTrajectory
    guard_share: float
    acted: Array  # a row [start, end] for each span of time in which the guard changed the command
    first_violation: float | None
    travel: Array  # the sum of the changes of each actuator's command


def corner_runs(problem: Problem, deadline: Deadline | None = None, most: int = 8) -> list[Run]:
    """Of a complete problem; none if its loop cannot be run in floating point.

    Sensor errors are drawn at random within their bounds. A stated disturbance is kept. A run may end before
    `simulation.duration`, at the deadline or after 30,000 samples.
    """
    try:
        law = law_of(problem)
        end = min(duration(problem), float(_MOST_SAMPLES * law.period))
        choices = [replace(choice, noise=None) for choice in Choices(problem, end).corners(most)]
        if problem.d is not None:
            choices = [replace(choice, d=None) for choice in choices]
        cases = [replace(case_of(problem, choice), sensor_error=None) for choice in choices]
        names = [", ".join(parts_in_words(problem, choice)) or "the stated case" for choice in choices]
        return runs_of(problem, law, cases, names, end, deadline or Deadline())
    except VerifierError:
        return []


def runs_of(
    problem: Problem, law: Law, cases: Sequence[Case], names: Sequence[str], end: float, deadline: Deadline
) -> list[Run]:
    tally = Tally(problem, law, cases, recorded=len(cases))
    for _ in tally.advance(points_for(problem, law, cases, end)):
        if deadline.passed:
            break
    rows = zip(names, tally.records, tally.changed.tolist(), tally.broken_at, tally.travel, strict=True)
    return [
        Run(name, record.trajectory(), changed / tally.samples, record.acted(), finite(broken), travel)
        for name, record, changed, broken, travel in rows
    ]
