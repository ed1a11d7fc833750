"""The plot model, in the data's own units. SVG, TikZ and Matplotlib all draw from it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from verifier.report.text import Words, say
from verifier.signals.floats import Array

Kind = Literal["line", "area", "dots"]
Marker = Literal["circle", "square", "cross", "triangle", "diamond"]
TIME = say("Time $t$")


@dataclass(frozen=True)
class Style:
    colour: str  # RRGGBB
    width: float = 1.2  # in points
    dash: tuple[float, ...] = ()
    marker: Marker = "circle"


# The hues are Okabe and Ito's. Lines that share a panel also differ in dash or weight, and fills in lightness.
INK, BLUE, VERMILION, GREEN, PURPLE, GREY = "1A1F26", "0072B2", "D55E00", "009E73", "B5548C", "6B7480"
LIMIT = Style(INK, 1.7)
SIGNAL = Style(BLUE, 1.0)
DEMAND = Style(VERMILION, 1.3, (4, 2))
BARRIER = Style(GREEN, 1.2, (5, 2))
OTHER = Style(PURPLE, 1.3, (1.2, 1.8))
FORMER = Style(GREY, 1.2, (5, 2, 1, 2))
GUIDE = Style(GREY, 0.6)
EVENT = Style(VERMILION, 1.0, (2, 2), "diamond")
PALE_BLUE, PALE_RED = Style("CFE4F3"), Style("F0B48C")


@dataclass(frozen=True, eq=False)
class Mark:
    """A line, a filled outline or dots. NaN breaks a line, or starts another outline."""

    kind: Kind
    x: Array
    y: Array
    style: Style
    label: Words = ""


@dataclass(frozen=True)
class Axis:
    label: Words
    limits: tuple[float, float] | None = None  # otherwise those of the data
    zero: bool = False  # whether 0 is always in view
    log: bool = False
    ticks: tuple[tuple[float, str], ...] = ()


@dataclass(frozen=True)
class Panel:
    x: Axis
    y: Axis
    marks: tuple[Mark, ...]
    shape: Literal["wide", "medium", "low", "square"] = "wide"
    rules: tuple[tuple[float, Words], ...] = ()  # labelled values of x, each drawn as a vertical line


def _array(values: ArrayLike) -> Array:
    return np.atleast_1d(np.asarray(values, dtype=float))


def line(x: ArrayLike, y: ArrayLike, style: Style, label: Words = "") -> Mark:
    """A single `y` stands for a level line."""
    return Mark("line", _array(x), np.broadcast_to(_array(y), _array(x).shape), style, label)


def dots(x: ArrayLike, y: ArrayLike, style: Style, label: Words = "") -> Mark:
    return replace(line(x, y, style, label), kind="dots")


def planar(kind: Kind, points: Array, style: Style, label: Words = "") -> Mark:
    """From a row of x above a row of y."""
    return Mark(kind, points[0], points[1], style, label)


def band(x: Array, low: ArrayLike, high: ArrayLike, style: Style, label: Words = "") -> Mark:
    below, above = (np.broadcast_to(_array(edge), x.shape) for edge in (low, high))
    known = np.isfinite(below) & np.isfinite(above)
    return Mark("area", np.r_[x[known], x[known][::-1]], np.r_[above[known], below[known][::-1]], style, label)


def over_time(t: Array) -> Axis:
    return Axis(TIME, (float(t[0]), float(t[-1])))
