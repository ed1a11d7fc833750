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
from verifier.report.content.design import described
from verifier.report.guarded import check, limits
from verifier.report.guarded.design import design
from verifier.report.guarded.signals import Signal, signals
from verifier.report.model import Block, Fact, Figure, Heading, Opening, Paragraph, Section, Table, section
from verifier.report.numbers import down, near, up
from verifier.report.text import Text, Words, joined, listed, say, typeset
from verifier.results import BudgetResult, FrontPoint, OptimizeResult, RelaxResult, SearchResult, TightenResult
from verifier.signals.floats import sample
from verifier.simulation.horizon import duration

_PARTS = {
    "reference": "Following the reference",
    "uncertainty": "Uncertainty and sampling",
    "disturbance": "The disturbance",
    "envelope": "Bringing the starts in",
}
_GOALS = {
    BudgetResult: "the least limits on the actuators",
    TightenResult: "the least bounds on the error",
    RelaxResult: "the cheapest widening of the limits",
    OptimizeResult: "the bounds on the error and the actuators' limits that cost least together",
}
_MOST_PANELS = 4
_MOST_SAID = 4  # changes, on the first page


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


def _sentences(result: SearchResult) -> list[str]:
    """The summary, without its lists, which the tables give better, or its last line, which is the verdict."""
    return [said for said in result.summary.splitlines()[:-1] if said[:1].strip() and not said.endswith(":")]


def _answer(result: SearchResult, after: Problem, changes: list[_Change]) -> Text:
    if not changes or isinstance(result, RelaxResult):
        said = [typeset(each) for each in _sentences(result)]
    else:
        said = [_in_words(result._stated, after, change) for change in changes]
    more = "The next section has the rest." * (len(said) > _MOST_SAID)
    return joined([say("**The answer.**"), *said[:_MOST_SAID], more, "No reserve has been added." * bool(changes)])


def _in_words(before: Problem, after: Problem, change: _Change) -> Text:
    old = "none" if change.old is None else limits.stated(before, change.old)
    return say(
        "The limit on @ is now @ (stated: @).", limits.in_a_sentence(change.new), limits.stated(after, change.new), old
    )


def opening(result: SearchResult) -> Opening:
    checked = result.check if result.found else None
    if checked is None or checked._problem is None:
        return searches.opening(result)
    own, changes = check.opening(checked), _changes(result._stated, checked._problem)
    answer = _answer(result, checked._problem, changes)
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
    return say("The weights are @.", listed(each))


def _point(point: FrontPoint) -> Words:
    return (
        joined((say("@: @", entry["called"], described(entry["found"])) for entry in point.changed), "; ")
        or "as stated"
    )


def _front(result: OptimizeResult) -> Iterator[Block]:
    timed = all(point.settle_time is not None for point in result.front)
    x = [point.settle_time if timed else point.peak.get("error") for point in result.front]
    y = [point.peak.get("input") for point in result.front]
    if len(result.front) < 2:
        return
    names = "Settling time" if timed else "Bound on the error, at its peak", "Widest limit of an actuator"
    yield Heading("The trade-off")
    if None not in (*x, *y):
        xs, ys = np.array(x, dtype=float), np.array(y, dtype=float)
        marks = (line(xs, ys, chart.GUIDE), dots(xs, ys, chart.SIGNAL, "Certified designs"))
        caption = (
            "Each dot is a design with a controller of its own, and lower and further left is better. The line only "
            "joins the dots: nothing is proved between them."
        )
        yield Figure("The trade-off", caption, (Panel(Axis(names[0]), Axis(names[1], zero=True), marks),))
    rows = tuple((up(a), up(b), _point(point)) for a, b, point in zip(x, y, result.front, strict=True))
    yield Table((*names, "Its limits"), rows, (18, 18, 64))
    yield Paragraph(say("This report covers the answer alone. `--json` gives every point's design."), small=True)


def _account(result: SearchResult) -> Text:
    least = "" if result.least else "The answer is feasible, but it is not known to be the least."
    goal = next(words for kind, words in _GOALS.items() if isinstance(result, kind))
    return joined([f"The search looked for {goal}.", *map(typeset, _sentences(result)), _weights(result), least])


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
