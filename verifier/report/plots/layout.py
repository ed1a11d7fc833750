"""A panel on a grid of 1000 by 1000, with its ticks. What is left for a template is to draw lines and text."""

import math
from dataclasses import dataclass, replace

import numpy as np

from verifier.report.chart import EVENT, Axis, Mark, Panel, Style
from verifier.report.numbers import near
from verifier.report.text import Words, spans
from verifier.signals.floats import Array

SIZE = 1000
_OVERSHOOT = 5 * SIZE  # points further outside the frame are drawn in, since TeX has no larger lengths
_LARGEST = 1e150
_MOST_POINTS = 1200
_COLUMN = 4  # in steps of the grid: about half a millimetre on paper
Points = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Shape:
    kind: str
    style: Style
    label: Words
    paths: tuple[Points, ...]  # y runs upward


@dataclass(frozen=True)
class Drawing:
    shapes: tuple[Shape, ...]
    x_ticks: tuple[tuple[int, str], ...]
    y_ticks: tuple[tuple[int, str], ...]

    @property
    def legend(self) -> tuple[Shape, ...]:
        return tuple(shape for shape in self.shapes if shape.label)

    @property
    def short_legend(self) -> bool:
        """Whether it fits on one line with the name of the vertical axis."""
        return sum(8 + sum(len(span.text) for span in spans(shape.label)) for shape in self.legend) <= 100


def _lifted(values: Array, axis: Axis) -> Array:
    with np.errstate(all="ignore"):
        lifted = np.log10(values) if axis.log else values
    return np.where(np.isfinite(lifted), np.clip(lifted, -_LARGEST, _LARGEST), np.nan)


def _settled(axis: Axis, data: list[Array]) -> Axis:
    """With limits and ticks."""
    from matplotlib.ticker import MaxNLocator

    values = _lifted(np.array(axis.limits) if axis.limits else np.concatenate([[0.0] * axis.zero, *data]), axis)
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    if high - low <= max(1e-9 * abs(high), 1e-200):
        low, high = (low - 0.1 * abs(low), high + 0.1 * abs(high)) if abs(high) > 1e-100 else (0.0, 1.0)
    elif axis.limits is None:
        room = 0.07 * (high - low)
        low, high = 0.0 if axis.zero and abs(low) < 0.01 * room else low - room, high + room
    if axis.log:
        low, high = max(low, -300), min(high, 300)
        powers = range(math.floor(low), math.ceil(high) + 1, max(1, math.ceil((high - low) / 6)))
        places = [m * 10.0**power for power in powers for m in ((1, 2, 5) if high - low < 2.2 else (1,))]
        low, high = 10**low, 10**high
    else:
        places = list(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
        places = [0.0 if abs(place) < 1e-9 * (high - low) else place for place in places]
    ticks = tuple((place, near(place, 10)) for place in places if low <= place <= high + 1e-9 * abs(high))
    return replace(axis, limits=(low, high), ticks=axis.ticks or ticks)


def settled(panel: Panel) -> Panel:
    """The panel with all that it left open decided, and its rules turned into lines."""
    x = _settled(panel.x, [mark.x for mark in panel.marks])
    y = _settled(panel.y, [mark.y for mark in panel.marks])
    styles = (EVENT, replace(EVENT, dash=(6, 2)))
    rules = [
        Mark("line", np.array([at, at]), np.array(y.limits), styles[index % 2], label)
        for index, (at, label) in enumerate(panel.rules)
    ]
    return replace(panel, x=x, y=y, marks=(*panel.marks, *rules), rules=())


def _placed(values: Array, axis: Axis) -> Array:
    low, high = _lifted(np.array(axis.limits), axis)
    with np.errstate(over="ignore"):
        return np.clip((_lifted(values, axis) - low) / (high - low) * SIZE, -_OVERSHOOT, _OVERSHOOT)


def _thinned(points: Array) -> Array:
    """Without the points that cannot be seen. Where too many are left, each column keeps its ends and extremes."""
    from matplotlib.path import Path

    path = Path(points)
    path.simplify_threshold, path.should_simplify = 0.4, True
    cleaned = path.cleaned(simplify=True)
    points = np.asarray(cleaned.vertices)[np.asarray(cleaned.codes) != Path.STOP]
    if len(points) <= _MOST_POINTS:
        return points
    columns = np.flatnonzero(np.diff(points[:, 0] // _COLUMN)) + 1
    if len(columns) > 3 * SIZE / _COLUMN:  # a curve that goes round and round
        columns = np.linspace(0, len(points), _MOST_POINTS // 4, endpoint=False, dtype=np.intp)[1:]
    kept = [
        place
        for stretch in np.split(np.arange(len(points)), columns)
        for place in stretch[[0, int(points[stretch, 1].argmin()), int(points[stretch, 1].argmax()), -1]]
    ]
    return points[np.unique(kept)]


def _paths(mark: Mark, panel: Panel) -> tuple[Points, ...]:
    points = np.column_stack([_placed(mark.x, panel.x), _placed(mark.y, panel.y)])
    gaps = np.flatnonzero(np.isnan(points).any(axis=1))
    pieces = [piece[~np.isnan(piece).any(axis=1)] for piece in np.split(points, gaps)]
    if mark.kind == "dots":
        pieces = [piece[(np.abs(piece - SIZE / 2) <= SIZE / 2 + 1).all(axis=1)] for piece in pieces]
    else:
        pieces = [_thinned(piece) if len(piece) > 8 else piece for piece in pieces if len(piece) > 1]
    return tuple(tuple((round(x), round(y)) for x, y in piece.tolist()) for piece in pieces if len(piece))


def _ticks(axis: Axis) -> tuple[tuple[int, str], ...]:
    return tuple((round(float(_placed(np.array([at]), axis)[0])), label) for at, label in axis.ticks)


def drawing(panel: Panel) -> Drawing:
    panel = settled(panel)
    shapes = (Shape(mark.kind, mark.style, mark.label, _paths(mark, panel)) for mark in panel.marks)
    return Drawing(tuple(shape for shape in shapes if shape.paths), _ticks(panel.x), _ticks(panel.y))
