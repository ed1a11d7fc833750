"""The reports of `budget`, `tighten`, `relax` and `optimize` for a guarded design: the answer, and then its check."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from verifier.design.model import Problem
from verifier.report import chart
from verifier.report.chart import Axis, Panel, dots, line, over_time
from verifier.report.content import searches
from verifier.report.content.conditions import findings
from verifier.report.guarded import check, limits
from verifier.report.guarded.design import design
from verifier.report.guarded.signals import Signal, signals
from verifier.report.model import Block, Fact, Figure, Heading, Opening, Paragraph, Section, Table, section
from verifier.report.numbers import down, near, up
from verifier.report.text import Text, Words, joined, listed, say, typeset
from verifier.results import BudgetResult, OptimizeResult, RelaxResult, SearchResult
from verifier.signals.floats import sample
from verifier.simulation.horizon import duration

_PARTS = {
    "reference": "Following the reference",
    "uncertainty": "Uncertainty and sampling",
    "disturbance": "The disturbance",
    "envelope": "Bringing the starts in",
}
_MOST_PANELS = 4


class _Change(NamedTuple):
    old: Signal | None
    new: Signal


def _changes(before: Problem, after: Problem) -> list[_Change]:
    stated = {(each.name, each.kind): each for each in signals(before) if each.limited}
    pairs = (_Change(stated.get((each.name, each.kind)), each) for each in signals(after) if each.limited)
    return [_Change(old, new) for old, new in pairs if old is None or (old.low, old.high) != (new.low, new.high)]


def _changed(before: Problem, after: Problem, changes: list[_Change]) -> Table:
    rows = tuple(
        (new.title, "none" if old is None else limits.stated(before, old), limits.stated(after, new))
        for old, new in changes
    )
    return Table(("Limit on", "As stated", "The answer"), rows, (30, 35, 35), "limits")


def _facts(result: SearchResult) -> Iterator[Fact]:
    if isinstance(result, BudgetResult) and result.scale is not None:
        yield Fact("Least limits", f"{up(result.scale)}\xa0×", "those that are stated")
        if result.floor_scale is not None:
            yield Fact("Floor", f"{down(result.floor_scale, 3)}\xa0×", "estimated need of any controller")
    elif isinstance(result, BudgetResult):
        yield Fact("Least limit", up(result.peak), "at its widest")
        if result.floor is not None:
            yield Fact("Floor", down(result.floor, 3), "estimated need of any controller")


def _late(result: SearchResult) -> bool:
    """Whether the answer settles later than the design asks."""
    move = result._stated.hardware and result._stated.hardware.move
    settles = ((result.check and result.check.reference) or {}).get("settle_time")
    return bool(move and move.settle_time is not None and (settles is None or settles > float(move.settle_time)))


def _sentences(result: SearchResult) -> Iterator[str]:
    """The summary, but for the indented lines that the tables give better."""
    for said in result.summary.splitlines():
        if said[:1].strip():
            yield f"{said} see the table." if said.endswith(":") else said


def opening(result: SearchResult) -> Opening:
    checked = result.check if result.found else None
    if checked is None or checked._problem is None:
        return searches.opening(result)
    own, changes = check.opening(checked), _changes(result._stated, checked._problem)
    headline = typeset(next(_sentences(result)))
    answer = say("**The answer.** @ No reserve has been added.", headline)
    facts = (*_facts(result), *own.facts)[:4]
    if not changes and not _late(result):
        standing = "The claim below is proved with the limits as stated."
        return replace(own, standing=standing, claim=(answer, *own.claim), facts=facts)
    standing = "The claim below is proved with the limits that were found, and not with those that the file stated."
    return replace(own, verdict="Certified as changed", standing=standing, claim=(answer, *own.claim), facts=facts)


def _before_and_after(before: Problem, changes: list[_Change]) -> Figure | None:
    """Only of limits that vary: the table says all that there is to say of a constant."""
    t, panels = duration(before) * np.linspace(0, 1, 600) ** 2, []
    for old, new in changes:
        sides = [(side, chart.DEMAND, "As stated") for side in ((old.low, old.high) if old else ()) if side is not None]
        sides += [(side, chart.LIMIT, "The answer") for side in (new.low, new.high) if side is not None]
        if any(side.variables for side, _, _ in sides):
            first = {label: side for side, _, label in reversed(sides)}
            marks = [line(t, sample(side, t), style, label * (first[label] is side)) for side, style, label in sides]
            panels.append(Panel(over_time(t), Axis(new.title, zero=True), tuple(marks), "medium"))
    caption = "The rest of this report is about the limits that are drawn solid."
    return Figure("Before and after", caption, tuple(panels[:_MOST_PANELS])) if panels else None


def _spent(result: BudgetResult) -> Iterator[Block]:
    each: dict[str, Mapping[str, float]] = {entry["name"]: entry["spent"] for entry in result.actuators}
    each = {name: spent for name, spent in (each or {"All inputs": result.spent}).items() if spent}
    parts = [part for part in _PARTS if any(part in spent for spent in each.values())]
    if not parts:
        return
    yield Heading("What the actuators are spent on")
    yield Paragraph("These are estimates, for the time at which each actuator is fullest.")
    rows = tuple((name, *(near(spent.get(part), 3) for part in parts)) for name, spent in each.items())
    yield Table(("Actuator", *(_PARTS[part] for part in parts)), rows, (20, *[80 / len(parts)] * len(parts)))


def _weights(result: SearchResult) -> Words:
    if not isinstance(result, RelaxResult | OptimizeResult) or not result.weights:
        return ""
    each = (f"{near(weight, 6)} for {name}" for name, weight in result.weights.items())
    return say("The weights are @. A limit with a larger weight changes less.", listed(each))


def _front(result: OptimizeResult) -> Iterator[Block]:
    if len(result.front) < 2:
        return
    across = "settle_time" if "settle_time" in result.front[0].peak else "error"
    names = "Settling time" if across == "settle_time" else "Error bound, at its peak", "Actuators' limits"
    x, y = ([point.peak[key] for point in result.front] for key in (across, "input"))
    marks = (line(x, y, chart.GUIDE), dots(x, y, chart.SIGNAL, "Certified designs"))
    caption = (
        "Each dot is a design with a controller of its own, and lower and further left is better. The line only joins "
        "the dots: nothing is proved between them."
    )
    yield Heading("The trade-off")
    yield Figure("The trade-off", caption, (Panel(Axis(names[0]), Axis(names[1], zero=True), marks),))
    yield Table(names, tuple((up(a), up(b)) for a, b in zip(x, y, strict=True)), (50, 50))
    yield Paragraph(say("This report covers the answer alone. `--json` gives every point."), small=True)


def _account(result: SearchResult) -> Text:
    least = "" if result.least else "The answer is feasible, but it is not known to be the least."
    return joined([*map(typeset, _sentences(result)), _weights(result), least])


def sections(result: SearchResult) -> list[Section]:
    checked, before = result.check if result.found else None, result._stated
    if checked is None or checked._problem is None:
        return [design(before, None, {}), section("Findings", findings(result.findings))]
    changes = _changes(before, checked._problem)
    answer = section(
        "The answer",
        Paragraph(_account(result)),
        _changed(before, checked._problem, changes) if changes else None,
        _before_and_after(before, changes),
        *(_spent(result) if isinstance(result, BudgetResult) else ()),
        *(_front(result) if isinstance(result, OptimizeResult) else ()),
    )
    return [answer, *check.sections(checked, stated=before, more=result.findings)]
