"""A result in a notebook: the report's opening as a small table, and its plots as one Matplotlib figure."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any

import numpy as np

from verifier.errors import VerifierError
from verifier.report.build import build
from verifier.report.chart import Mark, Panel
from verifier.report.formats import html
from verifier.report.plots.layout import settled
from verifier.report.text import Words, spans, visible

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INCHES = {"wide": 2.8, "medium": 2.3, "low": 1.9, "square": 4.0}
_LONGEST = 48
_MARKERS = {"circle": "o", "square": "s", "cross": "x", "triangle": "^", "diamond": "D"}


def table(result: object) -> str:
    return html.render(build(result, opening_only=True), None, "notebook.html.j2")


def _plain(text: str) -> str:
    short = text if len(text) <= _LONGEST else text[:_LONGEST] + "…"
    return visible(short).replace("$", r"\$")


def _label(words: Words) -> str:
    return "".join(f"${span.text}$" if span.kind == "math" else _plain(span.text) for span in spans(words))


def _mark(axes: Axes, mark: Mark) -> None:
    style = mark.style
    options: dict[str, Any] = {"color": f"#{style.colour}", "label": _label(mark.label)}
    if mark.kind == "line":
        dashes = (0, tuple(length / style.width for length in style.dash)) if style.dash else "-"
        axes.plot(mark.x, mark.y, linewidth=style.width, linestyle=dashes, **options)
    elif mark.kind == "dots":
        axes.plot(mark.x, mark.y, linestyle="none", marker=_MARKERS[style.marker], markersize=5, **options)
    else:
        for piece in np.split(np.array([mark.x, mark.y]).T, np.flatnonzero(np.isnan(mark.x))):
            axes.fill(*piece[~np.isnan(piece).any(axis=1)].T, linewidth=0, **options)
            options["label"] = ""


def _draw(axes: Axes, panel: Panel) -> None:
    panel = settled(panel)
    for mark in panel.marks:
        _mark(axes, mark)
    for name, axis in (("x", panel.x), ("y", panel.y)):
        label = _label(axis.label).replace(", ", ",\n" if name == "y" else ", ")
        axes.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}label": label})
        getattr(axes, f"set_{name}ticks")([at for at, _ in axis.ticks], [label for _, label in axis.ticks])
        axes.set(**{f"{name}lim": axis.limits})
    axes.minorticks_off()
    axes.set_axisbelow(True)
    axes.grid(color="#e6e9ed")
    if panel.shape == "square":
        axes.set_box_aspect(1)
    if any(mark.label for mark in panel.marks):
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")


def plot(result: object) -> Figure:
    """The figure is not known to pyplot. A notebook shows it as a cell's value, and `savefig` writes it."""
    from matplotlib.figure import Figure

    class SelfShowing(Figure):
        def _repr_png_(self) -> bytes:
            """A notebook that has not imported pyplot has no other way to show a figure."""
            picture = io.BytesIO()
            self.savefig(picture, format="png")
            return picture.getvalue()

    report = build(result)
    panels = [(each.title * (index == 0), panel) for each in report.figures for index, panel in enumerate(each.panels)]
    if not panels:
        raise VerifierError(f"This result of {report.command} ({report.opening.verdict.lower()}) has nothing to plot.")
    heights = [_INCHES[panel.shape] for _, panel in panels]
    figure = SelfShowing(figsize=(9, sum(heights) + 0.5), layout="constrained")
    figure.suptitle(f"{_plain(report.name)}: {report.opening.verdict}", fontweight="bold")
    rows = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (title, panel) in zip(rows, panels, strict=True):
        axes.set_title(title, loc="left", fontsize="medium", fontweight="bold")
        _draw(axes, panel)
    return figure
