"""A sweep as a map of its verdicts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, islice, product
from typing import Protocol

import numpy as np

from verifier.report import chart
from verifier.report.chart import Axis, Mark, Panel, Style, dots, line, planar
from verifier.report.model import Figure
from verifier.report.numbers import near
from verifier.report.text import code, joined, listed, say


class Point(Protocol):
    values: Mapping[str, float]
    verdict: str
    margin: float | None
    peak: float | None
    message: str


Axes = Mapping[str, Sequence[float]]
# A fill and a marker for each. The fills differ in lightness, for grids too fine for markers.
_LOOKS = {
    "certified": (Style("4A97CC"), Style("04324F")),
    "undecided": (Style("FFF6DC"), Style("8A6200", marker="triangle")),
    "refuted": (Style("EBA574"), Style("A32A12", marker="cross")),
    "invalid": (Style("D3D7DC"), Style("56606C", marker="square")),
    "failed": (Style("666E78"), Style(chart.INK, marker="diamond")),
}
_LOOKS |= {"all certified": _LOOKS["certified"], "some certified": _LOOKS["undecided"]}
_LOOKS |= {"none certified": _LOOKS["invalid"]}
_MOST_MARKED, _MOST_TICKS, _MOST_SLICES, _MOST_LINES = 25, 7, 6, 5
_BETWEEN = "Only the points of the grid were examined: nothing is proved between them."


def _by_place(key: str, values: Sequence[float]) -> Axis:
    stride = -(-len(values) // _MOST_TICKS)
    ticks = tuple((float(index), near(values[index])) for index in range(0, len(values), stride))
    return Axis(code(key), (-0.5, len(values) - 0.5), ticks=ticks)


def _map(axes: Axes, verdicts: Mapping[tuple[float, float], str]) -> Panel:
    (x_key, xs), (y_key, ys) = ((key, sorted(values)) for key, values in islice(axes.items(), 2))
    corners: dict[str | None, list[tuple[float, float]]] = defaultdict(list)
    centres: dict[str | None, list[tuple[float, float]]] = defaultdict(list)
    for j, y in enumerate(ys):
        row = [verdicts.get((x, y)) for x in xs]
        for verdict, cells in groupby(range(len(xs)), row.__getitem__):
            places = list(cells)
            a, b = places[0] - 0.5, places[-1] + 0.5
            corners[verdict] += [(a, j - 0.5), (b, j - 0.5), (b, j + 0.5), (a, j + 0.5), (np.nan, np.nan)]
            centres[verdict] += [(i, j) for i in places]
    marked, marks = max(len(xs), len(ys)) <= _MOST_MARKED, []
    for verdict, (fill, marker) in _LOOKS.items():
        if verdict in corners:
            marks.append(planar("area", np.array(corners[verdict]).T, fill, verdict.capitalize() * (not marked)))
            marks += [planar("dots", np.array(centres[verdict]).T, marker, verdict.capitalize())] * marked
    return Panel(_by_place(x_key, xs), _by_place(y_key, ys), tuple(marks))


def _measure(point: Point, command: str) -> float:
    value = point.peak if command == "budget" else point.margin
    return np.nan if value is None else value


def _measured(command: str) -> Axis:
    return Axis("Peak of the least input bound" if command == "budget" else "Least input margin", zero=True)


def _along(key: str, points: Sequence[Point], command: str) -> Figure:
    points = sorted(points, key=lambda point: point.values[key])
    x, y = np.array([(point.values[key], _measure(point, command)) for point in points]).T
    verdicts = np.array([point.verdict for point in points])
    present = [verdict for verdict in _LOOKS if verdict in verdicts][::-1]
    room = 0.03 * (x[-1] - x[0])
    across = Axis(code(key), (x[0] - room, x[-1] + room))
    rows = Axis("Verdict", (-0.7, len(present) - 0.3), ticks=tuple((float(i), name) for i, name in enumerate(present)))
    strip = tuple(dots(x[verdicts == name], i, _LOOKS[name][1]) for i, name in enumerate(present))
    panels = [Panel(across, rows, strip, "low")]
    if np.isfinite(y).any():
        marks = [dots(x[verdicts == name], y[verdicts == name], _LOOKS[name][1], name.capitalize()) for name in present]
        panels.append(Panel(across, _measured(command), (line(x, y, chart.GUIDE), *marks)))
    return Figure("The verdict along the sweep", _BETWEEN, tuple(panels))


def _curves(axes: Axes, points: Sequence[Point], command: str) -> Iterator[Figure]:
    (x_key, _), (y_key, ys) = axes.items()
    picks = np.unique(np.linspace(0, len(ys) - 1, _MOST_LINES).round().astype(int))
    marks: list[Mark] = []
    for pick, style in zip(picks, (chart.LIMIT, chart.SIGNAL, chart.DEMAND, chart.OTHER, chart.FORMER), strict=False):
        row = np.array(sorted((p.values[x_key], _measure(p, command)) for p in points if p.values[y_key] == ys[pick]))
        marks.append(planar("line", row.T, style, say("`@` = @", y_key, near(ys[pick]))))
    if any(np.isfinite(mark.y).sum() > 1 for mark in marks):
        panel = Panel(Axis(code(x_key)), _measured(command), tuple(marks))
        yield Figure("Along some rows of the map", "A line is broken where a point has no such figure.", (panel,))


def figures(axes: Axes, points: Sequence[Point], command: str) -> Iterator[Figure]:
    varied = {key: values for key, values in axes.items() if len(values) > 1} or dict(islice(axes.items(), 1))
    first, *others = varied
    if not others:
        yield _along(first, points, command)
        return
    second, *rest = others
    slices: dict[tuple[float, ...], dict[tuple[float, float], str]] = defaultdict(dict)
    for point in points:
        slices[tuple(point.values[key] for key in rest)][point.values[first], point.values[second]] = point.verdict
    if not rest:
        yield Figure("The certified region", f"Each cell is one point. {_BETWEEN}", (_map(varied, slices[()]),))
        yield from _curves(varied, points, command)
        return
    shares = {}
    for place in product(varied[first], varied[second]):
        passed = [verdicts.get(place) == "certified" for verdicts in slices.values()]
        shares[place] = f"{'all' if all(passed) else 'some' if any(passed) else 'none'} certified"
    caption = say("Each cell sums up its points over every value of @. @", listed(map(code, rest)), _BETWEEN)
    yield Figure("The certified region", caption, (_map(varied, shares),))
    places = list(slices)
    for pick in np.unique(np.linspace(0, len(places) - 1, _MOST_SLICES).round().astype(int)):
        fixed = listed(say("`@` = @", key, near(value)) for key, value in zip(rest, places[pick], strict=True))
        caption = joined([say("With @.", fixed), f"This is slice {pick + 1} of {len(places)}."])
        yield Figure("One slice of the grid", caption, (_map(varied, slices[places[pick]]),))
