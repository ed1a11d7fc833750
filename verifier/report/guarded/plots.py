"""Each signal between its limits, with its proved band and some runs; and when the guard acted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from verifier.report import chart
from verifier.report.chart import Axis, Mark, Panel, Style, band, line, over_time, planar
from verifier.report.guarded.signals import Signal
from verifier.report.model import Figure
from verifier.report.numbers import near
from verifier.report.plots.runs import Rules
from verifier.signals.floats import Array, sample
from verifier.simulation.guarded.record import GuardedTrajectory

RUNS = (
    Style(chart.BLUE, 0.9),
    Style(chart.VERMILION, 0.9, (4, 1.5)),
    Style(chart.GREEN, 0.9, (1.2, 1.2)),
    Style(chart.PURPLE, 0.9, (5, 1.5, 1, 1.5)),
)
_REFERENCE = Style(chart.GREY, 1.2, (2, 2))
# A limit so many times further off than all else spans is left out of view. A rate has no band, so it goes sooner.
_FAR, _FAR_FOR_A_RATE = 25, 6
_HEADROOM = 0.5  # a run that breaks a limit is followed past it by this share of the view
_TO_A_FIGURE = 4  # panels, which then fit a page
_MOST_PANELS = 12  # of each group
_NARROWEST = 1 / 400  # of the time axis: a shorter span of the guard's acting is widened to be seen
_GROUPS = (
    ("The actuators", ("actuator", "rate")),
    ("The outputs", ("output", "error")),
    ("The states with no limit of their own", ("state",)),
    ("The norms", ("norm",)),
)


class Drawn(NamedTuple):
    label: str
    run: GuardedTrajectory


def _band(signal: Signal, end: float) -> list[Mark]:
    """Each cell of time is drawn at its own level, so the picture claims no more than the proof."""
    if signal.band is None:
        return []
    kept = signal.band.t < end
    t = np.repeat(np.r_[signal.band.t[kept], end], 2)[1:-1]
    low, high = (np.repeat(side[kept], 2) for side in (signal.band.low, signal.band.high))
    return [band(t, low, high, chart.PALE_BLUE, "Proved")]


def _extent(marks: Sequence[Mark]) -> tuple[float, float]:
    values = np.concatenate([mark.y for mark in marks])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)


def _in_view(limit: Mark, marks: Sequence[Mark], far: float) -> bool:
    low, high = _extent(marks)
    gap = np.nan_to_num(np.maximum(limit.y - high, low - limit.y), nan=np.inf).min()
    return bool(high == low or gap <= far * (high - low))


def _axis(signal: Signal, limits: Sequence[Mark], marks: Sequence[Mark]) -> Axis:
    axis = Axis(signal.title, zero=signal.kind == "norm")
    if len(limits) + (signal.kind == "norm") < 2:
        return axis
    (low, high), (least, most) = _extent(limits), _extent(marks)
    low = 0.0 if signal.kind == "norm" else low
    room = _HEADROOM * (high - low)
    if least >= low - room and most <= high + room:
        return axis
    return replace(axis, limits=(0.0 if signal.kind == "norm" else low - room, high + room))


def panel(signal: Signal, runs: Sequence[Drawn], t: Array, rules: Rules, named: bool) -> Panel:
    """Only a figure's first panel is `named`: it carries the legend of the band and the runs."""
    marks = _band(signal, float(t[-1]))
    if signal.reference is not None and runs:
        marks.append(line(*signal.reference(runs[0].run), _REFERENCE, "Reference"))
    marks += [line(*signal.curve(each.run), style, each.label) for each, style in zip(runs, RUNS, strict=False)]
    stated = [line(t, sample(side, t), chart.LIMIT) for side in (signal.low, signal.high) if side is not None]
    far = _FAR_FOR_A_RATE if signal.kind == "rate" else _FAR
    limits = [limit for limit in stated if not marks or _in_view(limit, marks, far)]
    axis = _axis(signal, limits, marks or limits)
    if hidden := [near(limit.y[-1]) for limit in stated if limit not in limits]:
        axis = replace(
            axis, label=f"{signal.title} (out of view: the limit{'s' * (len(hidden) > 1)} {' and '.join(hidden)})"
        )
    fills = sum(mark.kind == "area" for mark in marks)
    marks[fills:fills] = [replace(limit, label="Limit" * (index == 0)) for index, limit in enumerate(limits)]
    if not named:
        marks, rules = (
            [replace(mark, label="") if mark.style != chart.LIMIT else mark for mark in marks],
            tuple((at, "") for at, _ in rules),
        )
    return Panel(over_time(t), axis, tuple(marks), "medium", rules)


def between_limits(signals: Sequence[Signal], runs: Sequence[Drawn], end: float, rules: Rules = ()) -> Iterator[Figure]:
    t = np.union1d(np.linspace(0, end, 500), end * np.linspace(0, 1, 200) ** 3)
    for title, kinds in _GROUPS:
        group = [each for each in signals if each.kind in kinds and (runs or each.band)]
        shown = sorted(group, key=lambda each: not each.limited)[:_MOST_PANELS] if len(group) > _MOST_PANELS else group
        caption = _caption(shown, len(group))
        for start in range(0, len(shown), _TO_A_FIGURE):
            some = shown[start : start + _TO_A_FIGURE]
            panels = tuple(panel(signal, runs, t, rules, signal is some[0]) for signal in some)
            yield Figure(title + ", continued" * bool(start), "" if start else caption, panels)


def _caption(shown: Sequence[Signal], count: int) -> str:
    kinds = {signal.kind for signal in shown}
    sentences = [
        "Each command is drawn from when it acts, before any lag or loss of effectiveness." * ("actuator" in kinds),
        "A rate is the change of the command in one sample, over the period." * ("rate" in kinds),
        "An error is the distance from the reference model's value." * ("error" in kinds),
        "No admitted case leaves the shaded band." * any(signal.band for signal in shown),
        f"Of {count} such signals, {len(shown)} are drawn." * (count > len(shown)),
    ]
    return " ".join(filter(None, sentences))


def acting(spans: dict[str, Array], end: float) -> Figure | None:
    """A row for each run, from its spans [start, end] of changed commands. None if there are none."""
    if not any(len(each) for each in spans.values()):
        return None
    corners = []
    for row, acted in enumerate(reversed(spans.values())):
        for a, b in _visible(acted, _NARROWEST * end):
            corners += [(a, row - 0.35), (b, row - 0.35), (b, row + 0.35), (a, row + 0.35), (np.nan, np.nan)]
    rows = tuple((float(row), name) for row, name in enumerate(reversed(spans)))
    marks = (planar("area", np.array(corners).T, Style(chart.VERMILION)),)
    axis = Axis("Commands that were changed", (-0.6, len(rows) - 0.4), ticks=rows)
    strip = Panel(over_time(np.array([0, end])), axis, marks, "low" if len(rows) <= len(RUNS) else "wide")
    caption = (
        "A bar marks where the guard, or an actuator's limit, changed what the adaptive law asked for. Short bars are "
        "widened to be seen, so they overstate the share of samples."
    )
    return Figure("When the guard acted", caption, (strip,))


def _visible(spans: Array, least: float) -> list[list[float]]:
    """Each at least so wide, and joined where they then touch."""
    found: list[list[float]] = []
    for start, end in spans.tolist():
        if found and start <= found[-1][1]:
            found[-1][1] = max(found[-1][1], end)
        else:
            found.append([start, max(end, start + least)])
    return found
