"""The report of `simulate` for a guarded design."""

from collections.abc import Iterator
from dataclasses import replace

from verifier.report.content import simulate
from verifier.report.content.conditions import findings
from verifier.report.content.runs import FAILURES
from verifier.report.guarded import limits, plots
from verifier.report.guarded.check import loop
from verifier.report.guarded.controller import controller
from verifier.report.guarded.design import design
from verifier.report.guarded.runs import share
from verifier.report.guarded.signals import signals
from verifier.report.model import Badge, Fact, Opening, Paragraph, Section, Table, section
from verifier.report.names import shortened
from verifier.report.numbers import near
from verifier.report.plots.runs import legible
from verifier.report.text import joined, typeset
from verifier.simulation.guarded.record import GuardedTrajectory
from verifier.simulation.guarded.results import GuardedSimulation
from verifier.simulation.guarded.watch import Limit

_MOST_ROWS = 12


def _outcome(limit: Limit, completed: bool) -> Badge | str:
    if limit.broken_at is not None:
        return Badge(f"broke at {near(limit.broken_at)}", "fail")
    if limit.low is None and limit.high is None:
        return ""
    return Badge("held", "neutral") if completed else Badge("held so far", "open")


def _table(listed: list[Limit], completed: bool) -> Table:
    rows = tuple(
        (
            shortened(each.subject),
            limits.between(each.low, each.high, 6),
            limits.span(*each.reaches),
            _outcome(each, completed),
        )
        for each in listed
    )
    return Table(("Signal", "Limit, at its tightest", "Reached", ""), rows, (30, 25, 27, 18), "limits")


def _facts(result: GuardedSimulation) -> Iterator[Fact]:
    yield from loop(result._problem, result._problem)
    yield Fact("The guard acted in", share(result.guard_share), "of the samples")
    if result.outside_time is not None and result.p_avg is not None:
        yield Fact("Inside the guard's set", share(result.p_avg), "of the samples")


def opening(result: GuardedSimulation) -> Opening:
    said = joined(typeset(line) for line in result.summary.splitlines() if not line.startswith(" "))
    listed = list(result.limits)
    if len(listed) > _MOST_ROWS:
        listed = sorted(listed, key=lambda limit: limit.broken_at is None)[:_MOST_ROWS]
    return replace(
        simulate.opening(result), claim=(said,), facts=tuple(_facts(result)), tables=(_table(listed, result.completed),)
    )


def _closed_loop(result: GuardedSimulation) -> Section:
    if len(result.trajectory.t) < 2:
        return section("The closed loop")
    alone = result.trials == 1
    failure = result.runaway_time if result.first_violation is None else result.first_violation
    run = legible(result.trajectory, failure if alone else None)
    drawn = [plots.Drawn("With the guard", run)]
    if result.classical is not None and isinstance(bare := result.classical.trajectory, GuardedTrajectory):
        drawn.append(plots.Drawn("With no guard", legible(bare, result.classical.first_violation)))
    broke = result.first_violation if alone else None
    rules = () if broke is None else ((broke, FAILURES["constraint"]),)
    notes = [
        "The first trial is shown." * (not alone),
        "The plots end once the error has grown far past its size at the failure." * (run is not result.trajectory),
        "The guard changed no command in this run." * (not len(result.acted)),
    ]
    return section(
        "The closed loop",
        _table(list(result.limits), result.completed) if len(result.limits) > _MOST_ROWS else None,
        Paragraph(joined(notes)) if any(notes) else None,
        plots.acting({"The run": result.acted}, float(run.t[-1])),
        *plots.between_limits(signals(result._problem), drawn, float(run.t[-1]), rules),
    )


def sections(result: GuardedSimulation) -> list[Section]:
    chosen = [finding.place for finding in result.findings if finding.code == "chosen"]
    return [
        _closed_loop(result),
        design(result._problem, result._problem, {}, chosen),
        section("Findings", findings(result.findings)),
        controller(result._problem, certified=False),
    ]
