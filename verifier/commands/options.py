"""Checks of the arguments that several commands share."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from verifier.deadline import Deadline
from verifier.errors import VerifierError
from verifier.methods import table
from verifier.signals.numbers import shown

CONDITIONS = table.CONDITIONS
SHAPES = ("constant", "scaled", "ppf", "exponential", "pointwise")
MOST_POINTS = 100


def one_of(name: str, given: Any, choices: tuple[str, ...], optional: bool = False) -> None:
    if not (optional and given is None) and (not isinstance(given, str) or given not in choices):
        raise VerifierError(f"The {name} is one of {', '.join(choices)}, not {shown(given)}.")


def refuse_guard(condition: str | None) -> None:
    """For a continuous design."""
    if condition is not None and condition not in table.continuous():
        raise VerifierError(
            f"The condition {condition!r} is for a design with [sampling], which this one does not have."
        )


def deadline_for(time_limit: Any) -> Deadline:
    if time_limit is not None and (
        isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not float(time_limit) > 0
    ):
        raise VerifierError(f"The time limit is a positive number of seconds, not {shown(time_limit)}.")
    return Deadline(None if time_limit is None else float(time_limit))


def checked_front(front: Any) -> None:
    if isinstance(front, bool) or not isinstance(front, Integral) or not 0 <= int(front) <= MOST_POINTS:
        raise VerifierError(f"The front has from 0 to {MOST_POINTS} points, not {front!r}.")


def checked_weights(given: Any, names: tuple[str, ...]) -> dict[str, float]:
    if given is not None and not isinstance(given, Mapping):
        raise VerifierError(f"Weights are a mapping such as {{'error': 1, 'input': 4}}, not {shown(given)}.")
    for key, weight in (given or {}).items():
        one_of("name of a weight", key, names)
        if isinstance(weight, bool) or not isinstance(weight, Real) or not float(weight) > 0:
            raise VerifierError(f"The weight of {key} is a positive number, or inf to fix it, not {shown(weight)}.")
    return {key: float(weight) for key, weight in (given or {}).items()}


def weights_for(given: Any) -> dict[str, float]:
    """Each 1 by default. "state" is another name for "error"."""
    weights = {"error": 1.0, "input": 1.0}
    for key, weight in checked_weights(given, ("error", "state", "input")).items():
        weights["input" if key == "input" else "error"] = weight
    if all(map(math.isinf, weights.values())):
        raise VerifierError("Both weights are inf, which leaves nothing to change.")
    return weights
