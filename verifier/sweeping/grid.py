"""The values of a grid: as Python gives them, and as --vary writes them."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from numbers import Real
from typing import Any

from verifier.errors import VerifierError
from verifier.signals.numbers import shown

MOST_POINTS = 100_000
_EXACT_DIGITS = 12
_STEP_DIGITS = 5  # kept below the step's first digit, of a value that is no short decimal


def axes_of(vary: Any) -> dict[str, tuple[float, ...]]:
    if not isinstance(vary, Mapping) or not vary or not all(isinstance(key, str) for key in vary):
        raise VerifierError(f'What to vary is a mapping such as {{"constraints.input": [1, 2, 3]}}, not {shown(vary)}.')
    axes: dict[str, tuple[float, ...]] = {}
    for key, given in vary.items():
        axes[key] = _axis(key, given)
        if math.prod(map(len, axes.values())) > MOST_POINTS:
            raise _too_many(key)
    return axes


def _too_many(key: str) -> VerifierError:
    return VerifierError(f"With {key} the grid has more than {MOST_POINTS:,} points, the limit. Take fewer values.")


def _axis(key: str, given: Any) -> tuple[float, ...]:
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) != 1:
        raise VerifierError(f"The values of {key} are a list of numbers, not {shown(given)}.")
    values: dict[float, None] = {}
    for value in islice(given, MOST_POINTS + 1):
        number = _finite(value) if isinstance(value, Real | Decimal) and not isinstance(value, bool) else None
        if number is None:
            raise VerifierError(f"The values of {key} are finite numbers, and {shown(value)} is not one.")
        if number in values:
            raise VerifierError(f"The values of {key} hold {number!r} twice.")
        values[number] = None
    if not values:
        raise VerifierError(f"No values are given for {key}.")
    return tuple(values)


def _finite(value: Any) -> float | None:
    try:
        number = float(value) + 0.0  # which makes -0.0 into 0.0
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def parse_ranges(texts: Iterable[str]) -> dict[str, list[float]]:
    """Each text is KEY=LOW:HIGH:N."""
    ranges: dict[str, list[float]] = {}
    for text in texts:
        key, _, rest = (part.strip() for part in text.partition("="))
        *ends, count = rest.replace("−", "-").split(":")
        numbers = [number for number in map(_finite, ends) if number is not None]
        if not key or len(ends) != 2 or len(numbers) != 2:
            raise VerifierError(
                f"--vary is written KEY=LOW:HIGH:N, such as constraints.input=0.5:2:16, and {text!r} is not."
            )
        if key in ranges:
            raise VerifierError(f"--vary gives {key} twice.")
        size = _finite(count)
        if size is None or size < 1 or not size.is_integer():
            raise VerifierError(f"In --vary {text}, N is the number of values: a whole number, 1 or more.")
        if size > MOST_POINTS:
            raise _too_many(key)
        if (size == 1) != (numbers[0] == numbers[1]):
            raise VerifierError(f"In --vary {text}, both ends are included, so N is 1 just when LOW equals HIGH.")
        ranges[key] = _spaced(numbers[0], numbers[1], int(size))
    return ranges


def _spaced(low: float, high: float, count: int) -> list[float]:
    """Evenly spaced in exact arithmetic, so that the middle of 0.1 and 0.5 is 0.3 and not 0.30000000000000004."""
    if count == 1:
        return [low]
    start = Fraction(repr(low))
    step = (Fraction(repr(high)) - start) / (count - 1)
    places = _STEP_DIGITS - (Decimal(step.numerator) / step.denominator).adjusted()
    inner = (start + index * step for index in range(1, count - 1))
    return [low, *(float(x if _is_short(x) else round(x, places)) for x in inner), high]


def _is_short(value: Fraction) -> bool:
    return Fraction(f"{float(value):.{_EXACT_DIGITS}g}") == value
