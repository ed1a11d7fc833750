"""A simulated run: its norms in their envelopes, and how it tracks."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from verifier.design.model import Problem
from verifier.report import chart
from verifier.report.chart import Axis, Mark, Panel, line, over_time
from verifier.report.model import Figure
from verifier.report.names import is_scaled, named, unit
from verifier.report.plots.demand import INPUT_BOUND
from verifier.report.text import Words, joined, say
from verifier.signals.floats import Array
from verifier.simulation.results import Trajectory

_MOST_STATES = 3
_GROWTH = 4
_HEADROOM = 1.5  # a run that leaves its envelope is followed up to this multiple of it
Run = TypeVar("Run", bound=Trajectory)
Rules = tuple[tuple[float, Words], ...]


def _norms(t: Array, name: str, limit: Array | None, marks: list[Mark], rules: Rules) -> Panel:
    axis = Axis(name, zero=True)
    if limit is not None and any((mark.y > _HEADROOM * limit.max()).any() for mark in marks):
        axis = replace(axis, limits=(0.0, _HEADROOM * float(limit.max())))
    return Panel(over_time(t), axis, tuple(marks), "wide" if rules else "low", rules)


def envelopes(
    problem: Problem,
    run: Trajectory,
    title: str,
    caption: Words,
    rules: Rules = (),
    classical: Trajectory | None = None,
) -> Figure:
    def signals(field: str, label: Words) -> list[Mark]:
        beside = [line(classical.t, getattr(classical, field), chart.OTHER, "Classical MRAC")] if classical else []
        return [*beside, line(run.t, getattr(run, field), chart.SIGNAL, label)]

    def bound(values: Array | None, label: Words) -> list[Mark]:
        return [] if values is None else [line(run.t, values, chart.LIMIT, label)]

    panels = []
    if run.phi_x is not None or run.phi is None:
        marks = bound(run.phi_x, say(r"State bound $\phi_x$")) + signals("state_norm", say(r"State $\|x\|$"))
        panels.append(_norms(run.t, f"State norm{unit(problem)}", run.phi_x, marks, rules))
    limit = run.phi if run.phi_e is None else run.phi_e
    marks = bound(run.phi_e, say(r"Error bound $\phi_e$"))
    if run.phi is not None and (run.phi_e is None or not np.allclose(run.phi, run.phi_e, atol=0)):
        marks.append(line(run.t, run.phi, chart.BARRIER, say(r"Barrier envelope $\phi$")))
    marks += signals("error_norm", say(r"Error $\|e\|$"))
    if run.h is not None and run.phi is not None and run.e.shape[1] > 1:
        with np.errstate(all="ignore"):
            marks.append(line(run.t, np.sqrt(run.phi**2 - run.h), chart.FORMER, say(r"$\sqrt{e^\top Pe}$")))
        caption = joined([caption, say(r"The barrier is reached where $\sqrt{e^\top Pe}$ meets its envelope.")])
    panels.append(_norms(run.t, f"Error norm{unit(problem)}", limit, marks, rules))
    marks = bound(run.phi_u, INPUT_BOUND) + signals("input_norm", say(r"Input $\|u\|$"))
    panels.append(_norms(run.t, f"Input norm{unit(problem)}", run.phi_u, marks, rules))
    return Figure(title, caption, tuple(panels))


def most_strained(problem: Problem, run: Trajectory, count: int) -> list[int]:
    """The states whose scaled errors get largest, in their own order."""
    peaks = np.abs(np.nan_to_num(run.e)).max(axis=0) / np.array(problem.state_scale, dtype=float)
    return sorted(np.argsort(-peaks, kind="stable")[:count].tolist())


def tracking(problem: Problem, run: Trajectory) -> Figure:
    states = most_strained(problem, run, _MOST_STATES)
    panels = [
        Panel(
            over_time(run.t),
            Axis(
                say(
                    "State $x_{@}$@@",
                    str(i + 1),
                    named(problem, "state", i),
                    ", in the design's units" * is_scaled(problem),
                )
            ),
            (
                line(run.t, run.x[:, i], chart.SIGNAL, "Plant" * (i == states[0])),
                line(run.t, run.x_r[:, i], chart.DEMAND, "Reference model" * (i == states[0])),
            ),
            "low",
        )
        for i in states
    ]
    caption = "The same run, state by state: the gap between the two lines is the tracking error."
    if problem.n > len(states):
        caption += f" Of the {problem.n} states, these {len(states)} have the largest scaled errors."
    return Figure("Tracking", caption, tuple(panels))


def until(run: Run, end: float) -> Run:
    rows = max(2, int(np.searchsorted(run.t, end)) + 1)
    return replace(run, **{key: array[:rows] for key, array in vars(run).items() if array is not None})


def legible(run: Run, failure: float | None) -> Run:
    """A run that has failed is shown only until it dwarfs all that came before."""
    if failure is None:
        return run
    early = until(run, failure)
    before = max(early.error_norm.max(), early.state_norm.max() / 2)
    beyond = np.flatnonzero((run.t > failure) & ~(run.error_norm <= _GROWTH * before))
    return until(run, float(run.t[beyond[0]])) if beyond.size else run
