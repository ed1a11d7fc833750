"""The barrier, the constraint and the starts, seen in the plane of two error components."""

import numpy as np

from verifier.design.model import Problem
from verifier.rational import floats
from verifier.report import chart
from verifier.report.chart import Axis, Panel, Style, planar
from verifier.report.model import Figure
from verifier.report.names import named, unit
from verifier.report.numbers import near
from verifier.report.plots.runs import most_strained
from verifier.report.text import joined, say
from verifier.signals.floats import sample, value
from verifier.simulation.horizon import duration
from verifier.simulation.model import error_limit
from verifier.simulation.results import Trajectory

_ANGLES = np.linspace(0, 2 * np.pi, 181)
_CIRCLE = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


def plane(problem: Problem, run: Trajectory | None) -> Figure | None:
    if problem.n < 2 or problem.classical or problem.P is None or problem.phi is None:
        return None
    pair = [0, 1] if run is None else most_strained(problem, run, 2)
    strengths, axes = np.linalg.eigh(np.linalg.inv(floats(problem.P))[np.ix_(pair, pair)])
    shadow = axes * np.sqrt(np.maximum(strengths, 0)) @ _CIRCLE
    end = duration(problem) if run is None else float(run.t[-1])
    first, last = sample(problem.phi, [0, end])
    start, radius = floats(problem.x0 - problem.xr0)[pair], float(problem.error_bound)

    marks = [planar("area", first * shadow, chart.PALE_BLUE)]
    if radius:
        marks.append(planar("area", start + radius * _CIRCLE, Style("E9B44C"), "Admitted starts"))
    if (limit := error_limit(problem)) is not None:
        marks.append(planar("line", value(limit) * _CIRCLE, chart.LIMIT, say("Error bound at $t = 0$")))
    marks.append(planar("line", first * shadow, chart.BARRIER, say("Barrier at $t = 0$")))
    if abs(last - first) > 0.01 * first:
        marks.append(planar("line", last * shadow, chart.OTHER, say("Barrier at $t = @$", near(end))))
    reach = 1.12 * max(float(np.abs([mark.x, mark.y]).max()) for mark in marks)
    if run is not None:
        path = run.e[:, pair] / np.array(problem.state_scale, dtype=float)[pair]
        marks.append(planar("line", path.T, Style(chart.BLUE, 0.7), "The run"))
    if not radius:
        marks.append(planar("dots", start, Style(chart.INK), "The start"))

    x, y = (
        Axis(say("Error $e_{@}$@@", str(i + 1), named(problem, "state", i), unit(problem)), (-reach, reach))
        for i in pair
    )
    caption = joined(
        [
            say(r"The controller works to keep the error inside the ellipse $e^\top Pe = \phi^2$."),
            "Every admitted start must lie inside it, and it must lie within the constraint.",
            f"This is the shadow of {problem.n} dimensions on two: a point may look inside and not be."
            * (problem.n > 2),
        ]
    )
    return Figure("The barrier and the starts", caption, (Panel(x, y, tuple(marks), "square"),))
