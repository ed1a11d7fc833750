"""Tables of each limit, beside the range that is proved or that runs reached."""

from collections.abc import Iterator, Sequence
from math import isfinite
from typing import Literal

import numpy as np

from verifier.design.model import Problem
from verifier.rational import rounded
from verifier.report.guarded.signals import Signal, signals
from verifier.report.model import Table
from verifier.report.numbers import NONE, down, exact, near, up
from verifier.report.text import Words, listed, say
from verifier.signals.floats import sample, value
from verifier.signals.tree import Expr
from verifier.simulation.guarded.record import GuardedTrajectory
from verifier.simulation.horizon import duration

KINDS = {
    "actuator": "actuator",
    "rate": "actuator",
    "output": "output",
    "error": "output",
    "state": "state",
    "norm": "",
}
_TRUE_DIGITS = 12  # what lies beyond them is the rounding of floating point, which must not move a printed digit


def _constant(limit: Expr | None) -> float | None:
    return None if limit is None or limit.variables else value(limit)


def between(low: float | None, high: float | None, digits: int) -> str:
    if low is None:
        return "none" if high is None else f"at most {near(high, digits)}"
    if high is None:
        return f"at least {near(low, digits)}"
    return f"±{near(high, digits)}" if low == -high else f"{near(low, digits)} to {near(high, digits)}"


def _outwards(end: float | None, direction: Literal["up", "down"]) -> float | None:
    """As a proved range is rounded, which then never seems to pass it."""
    return end if end is None or not isfinite(end) else rounded(rounded(end, _TRUE_DIGITS), 4, direction)


def stated(problem: Problem, signal: Signal) -> Words:
    sides = signal.low, signal.high
    if not any(side is not None and side.variables for side in sides):
        in_a_ball = signal.kind == "actuator" and problem.input is not None
        return "that of the norm" if in_a_ball else between(_constant(signal.low), _constant(signal.high), 10)
    end = duration(problem)
    lows, highs = ([None, None] if side is None else sample(side, [0, end]).tolist() for side in sides)
    first, last = (between(_outwards(a, "down"), _outwards(b, "up"), 4) for a, b in zip(lows, highs, strict=True))
    return say(
        "@ at $t = 0$, changing to @ at $t = @$",
        first,
        last.removeprefix("at most ").removeprefix("at least "),
        near(end),
    )


def span(low: float, high: float, signal: Signal | None = None) -> str:
    """Rounded outwards, but not past a limit that the figure keeps."""
    low, high = (rounded(end, _TRUE_DIGITS) if isfinite(end) else end for end in (low, high))
    least, most = (None, None) if signal is None else (_constant(signal.low), _constant(signal.high))
    first = near(least, 10) if least is not None and rounded(low, 4, "down") < least <= low else down(low)
    last = near(most, 10) if most is not None and high <= most < rounded(high, 4, "up") else up(high)
    return f"±{last}" if first == f"−{last}" else f"{first} to {last}"


def proved(signal: Signal) -> str:
    """The limits are proved too, so the band is cut to them."""
    if signal.band is None:
        return "within its limit"
    least, most = _constant(signal.low), _constant(signal.high)
    low, high = float(signal.band.low.min()), float(signal.band.high.max())
    if not (isfinite(low) and isfinite(high)):
        return "within its limits" if signal.limited else "bounded"
    return span(low if least is None else max(low, least), high if most is None else min(high, most), signal)


def _seen(signal: Signal, runs: Sequence[GuardedTrajectory]) -> str:
    values = np.concatenate([signal.curve(run)[1] for run in runs])
    values = values[np.isfinite(values)]
    if not values.size:
        return NONE
    low, high = (rounded(float(end), 9) for end in (values.min(), values.max()))
    return f"up to {up(high)}" if signal.kind == "norm" else span(low, high, signal)


def _name(signal: Signal) -> Words:
    return say("**@**", signal.title) if signal.kind in ("actuator", "output", "state") else signal.title


def claimed(found: Sequence[Signal]) -> list[Signal]:
    """The actuators, the outputs and all that has a limit. Where no output has one, each state too."""
    any_limit = any(signal.limited for signal in found if signal.kind in ("output", "error"))
    return [each for each in found if each.limited or each.kind in ("actuator", "output") or not any_limit]


def of_the_claim(problem: Problem, found: Sequence[Signal], most: int) -> Table:
    rows = [(_name(each), KINDS[each.kind], stated(problem, each), proved(each)) for each in claimed(found)]
    if len(rows) > most:
        rows[most - 1 :] = [(f"And {len(rows) - most + 1} more, given below", "", "", "")]
    return Table(("Signal", "", "Limit", "Proved to stay"), tuple(rows), (33, 11, 31, 25), "limits")


def in_full(problem: Problem, found: Sequence[Signal], runs: Sequence[GuardedTrajectory]) -> Table:
    """The columns of the proof, or of the runs, are left out where there are none."""
    with_proof = any(signal.band for signal in found)

    def cells(signal: Signal) -> Iterator[Words]:
        yield from (_name(signal), stated(problem, signal))
        if with_proof:
            error = None if signal.band is None or signal.kind == "error" else signal.band.error
            yield from (proved(signal), NONE if error is None else f"±{up(float(error.max()))}")
        if runs:
            yield _seen(signal, runs)

    columns = [("Signal", 22), ("Limit", 21)]
    columns += [("Proved to stay", 20), ("Proved, about the reference", 15)] * with_proof
    columns += [("In the runs" if len(runs) > 1 else "In the run", 22)] * bool(runs)
    head, widths = zip(*columns, strict=True)
    return Table(head, tuple(tuple(cells(signal)) for signal in found), widths, "limits")


def as_stated(problem: Problem, most: int) -> Words:
    """The limits in a sentence, for a design of which nothing is proved."""
    limited = [signal for signal in signals(problem) if signal.limited]
    if len(limited) > most or not limited:
        return f"its {exact(len(limited))} limits" if limited else "a bound on each state"
    return say("the limits on @", listed(map(in_a_sentence, limited)))


def in_a_sentence(signal: Signal) -> str:
    title = signal.title.partition(", in scaled")[0]
    return f"the {title[0].lower()}{title[1:]}" if signal.kind in ("rate", "error", "norm") else signal.title
