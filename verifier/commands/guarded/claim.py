"""What a guard's certificate says, in the design's own names and units."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from verifier.commands.envelopes import envelope_text
from verifier.design.hardware import Hardware
from verifier.design.model import Envelope, Problem
from verifier.rational import floats, rounded
from verifier.signals.floats import value

_MOST_LISTED = 8  # names in one sentence


def hardware_of(problem: Problem) -> Hardware:
    assert problem.hardware is not None
    return problem.hardware


def outwards(number: float, direction: Any, limit: float | None = None) -> str:
    """Four digits, unless that would pass the limit which the number keeps."""
    if not math.isfinite(number):
        return "no bound"
    shown = rounded(number, 4, direction)
    passes = limit is not None and (number <= limit < shown or shown < limit <= number)
    return f"{rounded(limit, 10, direction) if limit is not None and passes else shown:.10g}"


def _covered(number: Fraction, direction: Any = "down") -> str:
    """An end of what the certificate covers, rounded so that it covers no more."""
    return f"{rounded(number, 6, direction):g}"


def bound_text(bound: Envelope) -> str:
    if not bound.expr.variables:
        return f"{value(bound.expr):.10g}"
    return bound.spec if isinstance(bound.spec, str) else f"its envelope ({envelope_text(bound.spec)})"


def _listed(parts: Sequence[str]) -> str:
    more = len(parts) - _MOST_LISTED
    return ", ".join(parts[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def _limits_text(entry: Mapping[str, Any], varies: bool) -> str:
    low, high = entry["low"], entry["high"]
    if low is None and high is None:
        return ""
    if low is not None and high is not None:
        text = f"limits {low:.6g} to {high:.6g}"
    else:
        text = f"limit {high:.6g} above" if low is None else f"limit {low:.6g} below"
    when = "at both ends of each sample" if entry["kind"] == "actuator" else "at each time"
    return text + f" where tightest; what varies is kept {when}" * varies


def table(problem: Problem, entries: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """A line for each actuator and output."""
    hardware, width = hardware_of(problem), max(len(entry["name"]) for entry in entries)
    stated: dict[tuple[str, str], Any] = {("actuator", each.name): each for each in hardware.actuators}
    stated |= {("output", each.name): each for each in hardware.outputs}
    for entry in entries:
        own = stated.get((entry["kind"], entry["name"]))
        varies = own is not None and any(limit and limit.expr.variables for limit in (own.low, own.high))
        notes = [_limits_text(entry, varies)]
        if entry.get("rate"):
            notes.append(f"rate at most {entry['rate']:.6g}")
        if own is not None and entry.get("error") is not None:
            off = outwards(entry["error_reaches"], "up", entry["error"])
            notes.append(f"at most {off} from the reference, and always within {bound_text(own.error)}")
        low, high = (
            outwards(entry["reaches"][0], "down", entry["low"]),
            outwards(entry["reaches"][1], "up", entry["high"]),
        )
        note = "; ".join(filter(None, notes))
        yield f"  {entry['name']:{width}}  stays in [{low}, {high}]" + (f"  ({note})" if note else "")
    for what, bound, scales in (
        ("the error from the reference model", problem.error, problem.state_scale),
        ("the state", problem.state, problem.state_scale),
        ("the input", problem.input, problem.input_scale),
    ):
        if bound is not None:
            scaled = ", each entry over its scale," * any(scale != 1 for scale in scales)
            ends = ", at both ends of each sample" * (bound is problem.input and bool(bound.expr.variables))
            yield f"  The norm of {what}{scaled} stays within {bound_text(bound)}{ends}."


def _plants(problem: Problem) -> str:
    plant, parts = problem.plant, []
    if plant is None:
        parts.append(f"any A whose matching gain is within {_covered(problem.Kx_bound or Fraction(0))}")
    else:
        parts += [
            f"{name} from {_covered(low, 'up')} to {_covered(high)}" for name, (low, high) in plant.ranges.items()
        ]
        parts += [f"a matching gain within {_covered(plant.radius)} of the nominal one"] * bool(plant.radius)
    for actuator in hardware_of(problem).actuators:
        low, high = _covered(100 * actuator.effectiveness[0], "up"), _covered(100 * actuator.effectiveness[1])
        if actuator.effectiveness != (1, 1):
            parts.append(f"{actuator.name} delivering {low if low == high else f'{low} to {high}'} %")
    return _listed(parts) or "the one stated"


def _starts(problem: Problem) -> str:
    centre = floats(problem.x0)[:, 0] * [float(scale) for scale in problem.state_scale]
    spread = [
        (box + problem.error_bound) * scale for box, scale in zip(problem.within, problem.state_scale, strict=True)
    ]
    each = [
        f"{name} = {x:.6g}" + (f" ± {_covered(half)}" if half else "")
        for name, x, half in zip(problem.state_names, centre, spread, strict=True)
    ]
    ball = problem.error_bound and problem.n > 1
    return _listed(each) + ("; a ball, so not all at their ends at once" if ball else "")


def _signals(problem: Problem) -> str:
    hardware = hardware_of(problem)
    if problem.r is not None:
        parts = ["the command r that the design gives"]
    else:
        rate = "" if hardware.r_rate is None else f" and changing at up to {_covered(hardware.r_rate)}"
        parts = [f"any command with |r| <= {_covered(problem.r_bound or Fraction(0))}{rate}"]
    if problem.d_bound is not None:
        parts.append(f"any disturbance within {bound_text(problem.d_bound)}")
    elif problem.d is not None:
        parts.append("any disturbance no larger than the one given")
    noise = zip(problem.state_names, hardware.noise, problem.state_scale, strict=True)
    noisy = [f"{_covered(size * scale)} in {name}" for name, size, scale in noise if size]
    return "; ".join([*parts, f"noise up to {_listed(noisy)}" if noisy else "exact measurements"])


def _loop(problem: Problem) -> str:
    hardware = hardware_of(problem)
    parts = [f"a period of {float(hardware.period or 0):g}"]
    parts += [f"a delay of {hardware.delay} sample{'s' * (hardware.delay > 1)}"] * bool(hardware.delay)
    parts += [f"a lag of {float(each.lag):g} in {each.name}" for each in hardware.actuators if each.lag]
    return _listed(parts) + "; the controller's own arithmetic is taken as exact"


def claim(problem: Problem, entries: Sequence[Mapping[str, Any]]) -> list[str]:
    return [
        *table(problem, entries),
        f"Plants: {_plants(problem)}.",
        f"Starts: {_starts(problem)}.",
        f"Signals: {_signals(problem)}.",
        f"Loop: {_loop(problem)}.",
    ]
