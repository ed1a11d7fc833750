"""What a search changed, and the trade-off that it found."""

from collections.abc import Sequence

import numpy as np

from verifier.design.model import Problem
from verifier.report import chart
from verifier.report.chart import Axis, Panel, Style, band, dots, line, over_time
from verifier.report.model import Figure
from verifier.report.names import unit
from verifier.report.text import joined
from verifier.results import FrontPoint
from verifier.signals.floats import sample
from verifier.simulation.horizon import duration


def before_and_after(before: Problem, after: Problem, floor: float | None = None) -> Figure:
    """`floor` is a share of the input bound that was found."""
    t = duration(before) * np.linspace(0, 1, 600) ** 2
    panels = []
    for name in ("error", "state", "input"):
        old, new = getattr(before, name), getattr(after, name)
        if new is None:
            continue
        same, values = old is not None and old.expr == new.expr, sample(new.expr, t)
        if same and name != "input" and after.input is not None:
            continue
        marks = [line(t, values, chart.LIMIT, "Unchanged" if same else "The answer")]
        if old is not None and not same:
            marks.insert(0, line(t, sample(old.expr, t), chart.DEMAND, "As stated"))
        if name == "input" and floor is not None:
            marks.insert(0, band(t, 0, floor * values, Style("C9CED4"), "Below the floor"))
        axis = Axis(f"{name.capitalize()} bound{unit(after)}", zero=True)
        panels.append(Panel(over_time(t), axis, tuple(marks), "low" if same else "wide"))
    caption = joined(
        [
            "The rest of this report is about the bound that is drawn solid.",
            "With an input bound of this shape in the grey, no controller could keep the error in its envelope. That "
            "floor is an estimate, and the gap above it is the most that a better proof or controller could gain."
            * (floor is not None),
        ]
    )
    return Figure("Before and after", caption, tuple(panels))


def trade_off(
    problem: Problem, front: Sequence[FrontPoint], answer: tuple[float, float] | None, certified: bool
) -> Figure | None:
    if not front:
        return None
    x, y = ([point.peak[name] for point in front] for name in ("error", "input"))
    label = "Certified pairs" if certified else "Pairs that meet the paper's condition"
    marks = [line(x, y, chart.GUIDE), dots(x, y, chart.SIGNAL, label)]
    if answer is not None:
        marks.append(dots(*answer, chart.EVENT, "The answer"))
    caption = "Each dot is a pair of bounds with a controller of its own, and lower and further left is better. "
    caption += "The line only joins the dots: nothing is proved between them."
    log = min(x) > 0 and max(x) > 30 * min(x)
    x_axis = Axis(f"Peak of the error bound{unit(problem)}{' (logarithmic axis)' * log}", log=log)
    panel = Panel(x_axis, Axis(f"Peak of the input bound{unit(problem)}", zero=True), tuple(marks))
    return Figure("The trade-off", caption, (panel,))
