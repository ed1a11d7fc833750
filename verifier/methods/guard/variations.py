"""Changes to a design, other than to its limits, that make it easier or harder to certify."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from verifier.design.model import Problem
from verifier.methods.guard.idling import with_idle_entry
from verifier.signals.envelopes import scaled
from verifier.signals.numbers import plain

_HALF = Fraction(1, 2)


def times(value: Any, factor: Fraction) -> Any:
    """A multiple of a number, an expression or an envelope, or of a list of them."""
    return [times(entry, factor) for entry in value] if isinstance(value, list) else scaled(value, factor)


def multiple_of(problem: Problem, keys: tuple[str, ...], factor: Fraction) -> dict[str, Any]:
    """Of each of these keys that the design states."""
    stated = {key: problem.document.get(key.split(".")[0], {}).get(key.split(".")[1]) for key in keys}
    return {key: times(value, factor) for key, value in stated.items() if value is not None}


NOISE = ("sampling.noise",)
DISTURBANCE = ("disturbance.bound", "disturbance.d")
COMMAND = ("reference.r", "reference.r_bound", "reference.r_rate", "reference.x_bound")
STARTS = ("initial.error_bound", "initial.within")


def uncertainty(problem: Problem, factor: Fraction) -> dict[str, Any]:
    """Each range about its middle, and the ball of plants. Without plant.A, that ball is all that Kx_bound admits."""
    if problem.plant is None:
        return multiple_of(problem, ("controller.Kx_bound",), factor)
    ranges = {
        name: [plain((low + high + side * factor * (high - low)) / 2) for side in (-1, 1)]
        for name, (low, high) in problem.plant.ranges.items()
    }
    parameters = {f"parameters.{name}": ends for name, ends in ranges.items()}
    return parameters | multiple_of(problem, ("plant.Kx_radius",), factor)


def easier(problem: Problem) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each in words, with its changes to the document. What an engineer can most readily change comes first."""
    hardware = problem.hardware
    assert hardware is not None and hardware.period is not None
    if hardware.guard is None:
        if idling := with_idle_entry(problem):
            matrices = " and ".join(key for key in idling if key in ("reference.B", "plant.Br"))
            words = f"Let the actuators idle against each other: end r with a 1, and {matrices} with a column of 0"
            yield words + "; leave out r_bound" * ("r_bound" in problem.document["reference"]), idling
        period = plain(hardware.period / 4)
        yield (
            f"Sample four times as often, with a period of {period}",
            {"sampling.period": period, "simulation.sample_time": None},
        )
        if hardware.delay:
            yield "Apply each command with no delay", {"sampling.delay": 0}
        if hardware.lagged:
            yield "Use actuators with a quarter of the lag", multiple_of(problem, ("actuators.lag",), _HALF**2)
    named = {"the noise": NOISE, "the command": COMMAND, "the disturbance": DISTURBANCE, "the set of starts": STARTS}
    for name, keys in named.items():
        changes = multiple_of(problem, keys, _HALF)
        if changes != multiple_of(problem, keys, Fraction(1)):
            yield f"Halve {name} ({', '.join(changes)})", changes
