"""The move to a setpoint, for a design that left its reference model and its command to be chosen."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from verifier.design.model import Problem
from verifier.report import chart
from verifier.report.chart import Axis, Panel, line, over_time
from verifier.report.guarded import plots
from verifier.report.guarded.plots import Drawn
from verifier.report.guarded.signals import Signal
from verifier.report.model import Fact, Figure, Paragraph, Section, section
from verifier.report.names import shortened
from verifier.report.numbers import down, near, up
from verifier.report.text import Words, joined, listed, say
from verifier.results import CheckResult
from verifier.signals.floats import sample

_MOST_PANELS = 4


def _tracked(result: CheckResult, found: Sequence[Signal]) -> list[tuple[Signal, float]]:
    """Each with its setpoint."""
    move = result.reference or {}
    named = {each.name: each for each in found if each.kind in ("output", "state")}
    return [(named[name], goal) for name, goal in zip(move.get("track", ()), move.get("setpoint", ()), strict=True)]


def facts(result: CheckResult) -> Iterator[Fact]:
    move = result.reference or {}
    if move.get("settle_time") is not None:
        yield Fact("Settling time", up(move["settle_time"], 6), "of the reference, to 2 % of the move")
    if move.get("floor") is not None:
        yield Fact("Floor", down(move["floor"], 3), "estimated least time of any controller")


def claim(result: CheckResult, found: Sequence[Signal]) -> Words:
    """The settling time is the reference's. What is proved of the plant is how near to that it stays."""
    tracked = _tracked(result, found)
    if not tracked or result.reference is None:
        return ""
    errors = [
        f"{shortened(each.name)} within {up(float(each.band.error.max()))}"
        for each, _ in tracked
        if each.band is not None and each.band.error is not None
    ]
    return say(
        "The reference moves @, and is within 2 % of that move from $t = @$ on. The plant keeps @ of the reference.",
        listed(f"{shortened(each.name)} to {near(goal, 10)}" for each, goal in tracked),
        up(result.reference["settle_time"], 6),
        listed(errors),
    )


def _command(problem: Problem, end: float) -> Figure:
    t, parts = np.linspace(0, end, 800), (problem.r or ())[:_MOST_PANELS]
    panels = tuple(
        Panel(over_time(t), Axis(say("Command $r_{@}$", str(j))), (line(t, sample(r.expr, t), chart.SIGNAL),), "low")
        for j, r in enumerate(parts, 1)
    )
    caption = "The certificate is for this command alone, from t = 0. Its formula is given with the design."
    return Figure("The command that was chosen", caption, panels)


def the_move(result: CheckResult, found: Sequence[Signal], runs: Sequence[Drawn], end: float) -> Section:
    tracked = _tracked(result, found)[:_MOST_PANELS]
    if not tracked or result.reference is None or result._problem is None:
        return section("The move")
    t, settles = np.linspace(0, end, 500), ((result.reference["settle_time"], "Settled"),)
    panels: list[Panel] = []
    for signal, goal in tracked:
        panel = plots.panel(signal, runs, t, settles, named=not panels)
        level = line(t, goal, chart.GUIDE, "Setpoint" * (not panels))
        panels.append(replace(panel, marks=(*panel.marks, level)))
    binding = result.reference.get("binding")
    lead = [
        "The design gives a setpoint. The reference model and the shape of its command were chosen with the guard.",
        f"What keeps the move from being quicker is {binding}." if binding else "",
        "The floor is what a controller could do that knew the weakest plant; it is an estimate, and no proof."
        * (result.reference.get("floor") is not None),
    ]
    caption = "The vertical line is the settling time of the reference. No admitted case leaves the shaded band."
    return section(
        "The move",
        Paragraph(joined(lead)),
        Figure("What is moved", caption, tuple(panels)),
        _command(result._problem, end),
    )
