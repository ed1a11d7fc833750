"""`sweep`: `check` or `budget` at each point of a grid of values in the design."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from itertools import product
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal

from verifier.commands.options import CONDITIONS, SHAPES, deadline_for, one_of
from verifier.errors import Finding, VerifierError
from verifier.files import StrPath, check_outputs
from verifier.formats.public import Design, as_design
from verifier.json_form import heading, plain
from verifier.reportable import Reportable
from verifier.signals.numbers import shown
from verifier.sweeping.cluster import run_on_cluster
from verifier.sweeping.grid import axes_of
from verifier.sweeping.job import VERDICTS, Job, Point, Values
from verifier.sweeping.journal import Journal
from verifier.sweeping.keys import check_keys
from verifier.sweeping.local import run_locally

if TYPE_CHECKING:
    from verifier.results import Condition, Shape

_MOST_JOBS = 1_024


@dataclass(frozen=True, eq=False)
class SweepResult(Reportable):
    """`points` is in the order of the grid: the last of the `axes` changes fastest."""

    name: str
    findings: tuple[Finding, ...]
    summary: str
    command: str
    axes: Mapping[str, tuple[float, ...]] = field(repr=False)
    points: tuple[Point, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        points = [vars(point) for point in self.points]
        return heading(self.name, self.findings) | plain(
            {"summary": self.summary, "command": self.command, "axes": self.axes, "points": points}
        )


def sweep(
    design: Design | StrPath,
    vary: Mapping[str, Sequence[float]],
    *,
    command: Literal["check", "budget"] = "check",
    shape: Shape = "constant",
    condition: Condition | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    csv: StrPath | None = None,
    time_limit: float | None = None,
    witness: bool = True,
    progress: Callable[[float], None] | None = None,
) -> SweepResult:
    """Run `command` at every combination of the values in `vary`, such as {"constraints.input": [1, 2, 3]}.

    The points run in `jobs` local processes, by default one for each processor, or on the Dask cluster at the address
    `scheduler`. Rows go to `csv` as they finish, and those already in it are not computed again. `time_limit` is for
    each point. `progress` is called with the share done.
    """
    options = _options(command, shape, condition, time_limit, witness)
    _check_running(jobs, scheduler, csv, progress)
    axes, loaded = axes_of(vary), as_design(design)
    document = loaded._problem.document
    findings = [*loaded._problem.findings, *check_keys(document, axes)]
    job = Job(document, tuple(axes), command, options)
    check_outputs([csv], loaded._inputs)
    journal = None if csv is None else Journal(csv, job)

    places = list(product(*axes.values()))
    earlier = journal.points if journal else {}
    done = {place: earlier[place] for place in places if place in earlier and earlier[place].verdict != "failed"}
    left = [place for place in places if place not in done]
    findings += _resumed(csv, len(done), len(earlier.keys() - set(places)))
    tell = progress or (lambda share: None)

    def record(point: Point) -> None:
        if journal:
            journal.add(point)
        done[point.place] = point
        tell(len(done) / len(places))

    with journal.appending(left) if journal else nullcontext():
        tell(len(done) / len(places))
        _run(job, left, jobs and int(jobs), scheduler, record)
    points = tuple(done[place] for place in places)
    findings += _troubles(points)
    return SweepResult(loaded.name, tuple(findings), _summary(job, points), command, axes, points)


def _options(command: Any, shape: Any, condition: Any, time_limit: Any, witness: Any) -> dict[str, Any]:
    """The keywords of the command."""
    one_of("command", command, ("check", "budget"))
    one_of("shape", shape, SHAPES)
    one_of("condition", condition, CONDITIONS, optional=True)
    deadline_for(time_limit)
    if command == "check" and shape != "constant":
        raise VerifierError(f"The shape {shape} is for the command budget, and this sweep runs check.")
    shared = {"condition": condition, "time_limit": None if time_limit is None else float(time_limit)}
    return shared | ({"witness": bool(witness)} if command == "check" else {"shape": shape})


def _check_running(jobs: Any, scheduler: Any, csv: Any, progress: Any) -> None:
    if jobs is not None and (
        isinstance(jobs, bool) or not isinstance(jobs, Integral) or not 0 < int(jobs) <= _MOST_JOBS
    ):
        raise VerifierError(f"The number of jobs is a whole number from 1 to {_MOST_JOBS}, not {shown(jobs)}.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise VerifierError(f"The scheduler is an address of the form tcp://HOST:PORT, not {shown(scheduler)}.")
    if csv is not None and not isinstance(csv, str | os.PathLike):
        raise VerifierError(f"csv is the path of a file, not {shown(csv)}.")
    if progress is not None and not callable(progress):
        raise VerifierError(f"progress is a function that takes the share done, not {shown(progress)}.")


def _run(
    job: Job, places: list[Values], jobs: int | None, scheduler: str | None, record: Callable[[Point], None]
) -> None:
    if scheduler is None:
        run_locally(job, places, jobs, record)
    elif places:
        run_on_cluster(job, places, jobs, record, scheduler)


def _points(count: int) -> str:
    return f"{count} point{'s' * (count != 1)}"


def _resumed(csv: StrPath | None, read: int, outside: int) -> list[Finding]:
    parts = [f"{csv} already held {_points(read)} of this grid."] * bool(read)
    parts += [f"{csv} keeps {_points(outside)} of another grid, left out of this result."] * bool(outside)
    return [Finding("resumed", "note", part) for part in parts]


def _troubles(points: Sequence[Point]) -> list[Finding]:
    """The first point of each kind that has no verdict on its constraints, and why."""
    findings = []
    for verdict, words in (("invalid", "The design is invalid"), ("failed", "The work failed")):
        if these := [point for point in points if point.verdict == verdict]:
            message = f"{words} at {_points(len(these))}. At {_where(these[0])}: {these[0].message}"
            findings.append(Finding(f"{verdict}-points", "warning", message))
    return findings


def _where(point: Point) -> str:
    return ", ".join(f"{key} = {value:.12g}" for key, value in point.values.items())


def _summary(job: Job, points: Sequence[Point]) -> str:
    counts = Counter(point.verdict for point in points)
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])
    lines = [f"{job.command} at {_points(len(points))}: {tally}."]
    if certified := [point for point in points if point.verdict == "certified"]:
        for key in job.keys:
            values = [point.values[key] for point in certified]
            ends = " to ".join(f"{end:.12g}" for end in sorted({min(values), max(values)}))
            lines.append(f"Among the certified points, {key} is {ends}.")
    if job.command == "budget" and (found := [point for point in certified or points if point.peak is not None]):
        best = min(found, key=lambda point: point.peak or 0)
        mark = "" if certified else " It is not certified."
        lines.append(f"The least input bound peaks at {best.peak:.6g}, with {_where(best)}.{mark}")
    return "\n".join(lines)
