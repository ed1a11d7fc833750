"""What a certificate of a continuous design says, in the design's own names and units."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from flint import fmpq_mat

from verifier.commands.envelopes import envelope_text, peak
from verifier.design.model import Envelope, Problem
from verifier.figures import MOST_LISTED, down, listed, up
from verifier.proof import bounds
from verifier.proof.reference import reference_of
from verifier.rational import floats, fraction, identity, printed, rounded
from verifier.rigorous import matrices
from verifier.rigorous.alltime import supremum
from verifier.rigorous.enclose import lower, upper
from verifier.signals.floats import value
from verifier.signals.tree import HALF, const

_LONGEST_SIGNAL = 60  # characters of an expression that may stand in a sentence
_LOOSELY = 1e-2  # the tolerance on the reference model's peaks, which is well within what is added to them
_NARROWER = 0.995  # a barrier that is more than this share of its envelope is taken as all of it


def claim(problem: Problem) -> list[str]:
    """For a complete problem that the checker has passed. Each figure is a proved bound, rounded outwards."""
    rows = [*actuators(problem), *_states(problem)]
    width = max(len(name) for name, _ in rows) if rows else 0
    return [
        *(f"  {name:{width}}  {text}" for name, text in rows),
        *(f"  {line}" for line in (*_norms(problem), *_barrier(problem))),
        f"Plants: {_plants(problem)}.",
        f"Starts: {_starts(problem)}.",
        f"Signals: {_reference(problem)}; {_disturbance(problem)}.",
        "Loop: continuous, with exact measurements, and actuators that deliver the command at once.",
    ]


def _times(number: Fraction | float, scale: Fraction) -> str:
    """Rounded up only once, so that 0.1 times 3 is 0.3."""
    if not math.isfinite(number):
        return "any value"
    return up(rounded((number if isinstance(number, Fraction) else printed(number)) * scale, 15, "up"))


def _some(rows: list[tuple[str, str]], count: int, kind: str) -> list[tuple[str, str]]:
    return rows if count <= MOST_LISTED else [*rows, ("...", f"and {count - MOST_LISTED} more {kind}")]


def actuators(problem: Problem) -> list[tuple[str, str]]:
    if problem.input is None:
        return []
    most = peak(problem.input)
    when = " while its bound is at its peak" if problem.input.expr.variables else ""
    named = list(zip(problem.input_names, problem.input_scale, strict=True))[:MOST_LISTED]
    return _some([(name, f"may reach ±{_times(most, scale)}{when}") for name, scale in named], problem.m, "actuators")


def _states(problem: Problem) -> list[tuple[str, str]]:
    """On the barrier e'Pe = phi^2, the largest e_i is phi times the root of the i-th diagonal entry of P^-1."""
    envelope = problem.barrier or problem.error
    if problem.phi is None or problem.P is None:
        return []
    widest, rows = supremum(problem.phi) if envelope is None else peak(envelope), []
    if not math.isfinite(widest):
        return []
    named = list(zip(problem.state_names, problem.state_scale, strict=True))[:MOST_LISTED]
    # Only the columns that are listed: the whole exact inverse takes minutes at 300 states.
    inverse = problem.P.solve(fmpq_mat([row[: len(named)] for row in identity(problem.n).tolist()]))
    for i, (name, scale) in enumerate(named):
        error = upper(const(fraction(inverse[i, i])) ** HALF) * printed(widest)
        text = f"stays within {_times(error, scale)} of the reference model"
        if math.isfinite(size := _size(problem, i, float(error))):
            text += f", and within ±{_times(size, scale)}"
        rows.append((name, text))
    return _some(rows, problem.n, "states")


def _size(problem: Problem, state: int, error: float) -> float:
    """A bound on one state, given that on its error."""
    most, row = math.inf if problem.state is None else peak(problem.state), fmpq_mat(1, problem.n)
    row[0, state] = 1
    with suppress(ArithmeticError):
        model = supremum(reference_of(problem).signal(row), _LOOSELY)
        most = min(most, math.nextafter(model + error, math.inf) if model else error)
    return most


def _bound(bound: Envelope) -> str:
    text = envelope_text(bound.spec)
    if not bound.expr.variables:
        return f"{value(bound.expr):.10g}"
    return f"its envelope ({text})" if len(text) <= 2 * _LONGEST_SIGNAL else "its envelope"


def _norms(problem: Problem) -> Iterator[str]:
    if problem.classical:
        yield "The state stays bounded. No size is proved for it, since the design limits only the input."
    for what, bound, scales in (
        ("the error from the reference model", problem.error, problem.state_scale),
        ("the state", problem.state, problem.state_scale),
        ("the input", problem.input, problem.input_scale),
    ):
        if bound is not None and (len(scales) > 1 or bound.expr.variables):  # otherwise its one row has said it all
            scaled = ", each entry over its scale," if set(scales) != {1} else ""
            yield f"The norm of {what}{scaled} stays within {_bound(bound)}."
    if problem.input is None:
        yield "The input is not limited, and no size is proved for it."


def _barrier(problem: Problem) -> Iterator[str]:
    """The error is held in less room than the envelope gives wherever P is above I."""
    if problem.phi is None or problem.P is None:
        return
    least = float(lower(matrices.largest_eigenvalue(problem.P) ** -HALF))
    most = float(upper(matrices.largest_eigenvalue(identity(problem.n), problem.P) ** HALF))
    envelope = (
        "the envelope" if problem.barrier is None else f"controller.barrier = {envelope_text(problem.barrier.spec)}"
    )
    if least < _NARROWER:
        shares = f"{most:.3g}" if most - least < 1e-3 * most else f"{least:.3g} to {most:.3g}"
        yield f"The barrier, which the controller holds the error inside, is {shares} times as wide as {envelope}."
    elif problem.barrier is not None:
        yield f"The barrier, which the controller holds the error inside, is {envelope}."


def _plants(problem: Problem) -> str:
    plant = problem.plant
    scaled = ", in scaled units" if {*problem.state_scale, *problem.input_scale} != {1} else ""
    if plant is None:
        return f"any A that a gain of norm at most {down(float(problem.Kx_bound or 0))} matches to the model{scaled}"
    parts = [f"{name} from {float(low):.10g} to {float(high):.10g}" for name, (low, high) in plant.ranges.items()]
    if plant.radius:
        parts.append(f"any whose ideal gain is within {float(plant.radius):.10g} of the stated A's{scaled}")
    return listed(parts) or "only the one stated"


def _starts(problem: Problem) -> str:
    each = []
    for name, x, box, scale in zip(
        problem.state_names, floats(problem.x0)[:, 0], problem.within, problem.state_scale, strict=True
    ):
        half = float((box + problem.error_bound) * scale)
        each.append(f"{name} = {x * float(scale):.6g}" + (f" ± {down(half)}" if half else ""))
    if not (problem.error_bound or any(problem.within)):
        return f"only {listed(each)}"
    ball = problem.error_bound and problem.n > 1
    return listed(each) + ("; error_bound is a ball, so not all at their ends at once" if ball else "")


def _reference(problem: Problem) -> str:
    if problem.r is None:
        return f"any reference with |r| <= {float(problem.r_bound or 0):.10g}"
    text = ", ".join(map(str, problem.document["reference"]["r"]))
    only = "only the reference r that the design gives"
    if len(text) <= _LONGEST_SIGNAL:
        only = f"only the reference r = {text if len(problem.r) == 1 else f'[{text}]'}"
    if problem.r_bound is None:
        return only
    return f"{only}, and no other within r_bound"


def _disturbance(problem: Problem) -> str:
    if problem.d_bound is not None:
        return f"any disturbance within {_bound(problem.d_bound)}"
    if problem.d is not None:
        return f"any disturbance within {down(value(bounds.d_bar(problem)))}, the peak of the one given"
    return "no disturbance"
