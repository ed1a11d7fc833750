"""The input that a condition asks for, against the input that there is."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from verifier.design.model import Problem
from verifier.methods import table
from verifier.report import chart
from verifier.report.chart import Axis, Mark, Panel, Style, band, dots, line, over_time
from verifier.report.model import Figure
from verifier.report.names import unit
from verifier.report.text import joined, say
from verifier.results import ConditionResult, Profile

NAMES = {name: method.title for name, method in table.continuous().items()}
# In the order of the stack, with neighbours far apart in lightness.
PARTS = {
    "reference": ("Following the reference", Style("C6DFF1")),
    "uncertainty": ("Plant uncertainty", Style("3D87B8")),
    "envelope": ("Error across the envelope", Style("F6DFA0")),
    "rate": ("Change of the envelope", Style("9A5580")),
    "disturbance": ("Disturbance", Style("6CC3A8")),
    "direction": ("Direction of a saturated input", Style("4A525C")),
}
_VISIBLE = 2e-3  # of the largest part
INPUT_BOUND = say(r"Input bound $\phi_u$")


def _stack(profile: Profile) -> list[Mark]:
    """The costs stand on the credits, so that the top of the stack is the demand."""
    parts = {key: np.nan_to_num(profile.parts[key], posinf=0, neginf=0) for key in PARTS if key in profile.parts}
    least = _VISIBLE * max((float(np.abs(part).max()) for part in parts.values()), default=0)
    base = sum((np.minimum(part, 0) for part in parts.values()), np.zeros(len(profile.t)))
    top, marks = base, []
    for key, part in parts.items():
        below, top = top, top + np.maximum(part, 0)
        if part.max() > least:
            marks.append(band(profile.t, below, top, PARTS[key][1], PARTS[key][0]))
    if credits := [PARTS[key][0].lower() for key, part in parts.items() if part.min() < -least]:
        marks.append(line(profile.t, base, chart.FORMER, f"Credit: {', '.join(credits)}"))
    return marks


def demand(problem: Problem, profile: Profile | None) -> Figure | None:
    if profile is None or profile.supply is None or profile.demand is None:
        return None
    stack = _stack(profile)
    lines = (
        line(profile.t, profile.supply, chart.LIMIT, INPUT_BOUND),
        line(profile.t, profile.demand, chart.DEMAND, "Total demand"),
    )
    short = bool((profile.demand >= profile.supply).any())
    caption = joined(
        [
            f"The dashed line is the input that {NAMES.get(profile.condition, 'the proof')} asks for"
            + (", and the fills are what it is spent on." if stack else "."),
            "The condition fails where the demand reaches the solid line."
            if short
            else "The demand must stay under the solid line.",
            "The stack starts below zero by a credit: what the loop does for itself, with no input."
            * any(mark.kind == "line" for mark in stack),
        ]
    )
    panel = Panel(over_time(profile.t), Axis("Input norm" + unit(problem), zero=True), (*stack, *lines))
    return Figure("The input bound and the demand on it", caption, (panel,))


def margin(problem: Problem, profile: Profile | None, condition: ConditionResult | None) -> Figure | None:
    if profile is None or profile.supply is None or profile.demand is None:
        return None
    t, gap = profile.t, profile.supply - profile.demand
    marks = [band(t, 0, np.maximum(gap, 0), chart.PALE_BLUE)]
    if (gap < 0).any():
        marks.append(band(t, np.minimum(gap, 0), 0, chart.PALE_RED, "Shortfall"))
    marks += [line(t[[0, -1]], 0, chart.GUIDE), line(t, gap, chart.SIGNAL, "Margin")]
    where = "Its least value over all time is not reached within the time shown."
    if condition is None or condition.margin is None:
        where = ""
    elif condition.worst_time is not None and condition.worst_time <= t[-1]:
        marks.append(dots(condition.worst_time, condition.margin, chart.EVENT, "Least margin"))
        where = "The diamond is its least value over all time."
        if condition.holds and gap.min() < condition.margin - 0.01 * np.abs(gap).max():
            where = "The diamond is the least margin that is proved. The curve is the search's more cautious estimate."
    caption = joined(["The input bound less the demand, which must stay above zero.", where])
    panel = Panel(over_time(t), Axis("Margin" + unit(problem), zero=True), tuple(marks), "low")
    return Figure("The margin in time", caption, (panel,))


def compared(problem: Problem, profile: Profile | None) -> Figure | None:
    if profile is None or profile.supply is None:
        return None
    asked = dict(profile.others) | ({} if profile.demand is None else {profile.condition: profile.demand})
    styles = dict(zip(NAMES, cycle((chart.OTHER, chart.DEMAND, chart.SIGNAL))))
    marks = [
        line(profile.t, asked[key], style, f"Demand of {NAMES[key]}") for key, style in styles.items() if key in asked
    ]
    if not marks:
        return None
    marks.insert(0, line(profile.t, profile.supply, chart.LIMIT, INPUT_BOUND))
    peaks = [float(mark.y[np.isfinite(mark.y)].max(initial=0)) for mark in marks]
    axis = Axis("Input norm" + unit(problem), zero=True)
    if max(peaks) > 20 * min(peaks) and all((mark.y > 0).all() for mark in marks):
        axis = replace(axis, label=f"{axis.label} (logarithmic axis)", log=True, zero=False)
    caption = "A condition can hold only if its line stays under the input bound. That alone is not enough: "
    caption += "the sound conditions also ask that the loop keeps up while the input is not saturated."
    return Figure("What each condition asks for", caption, (Panel(over_time(profile.t), axis, tuple(marks)),))
