"""Numbers for a reader who will rely on them: what is needed rounds up, and what is to spare rounds down."""

import math
from decimal import Decimal
from typing import Literal

from verifier.rational import rounded

NONE = "–"


def _shown(number: float | None, digits: int, direction: Literal["up", "down", "nearest"]) -> str:
    if number is None or math.isnan(number):
        return NONE
    if math.isinf(number):
        return "∞" if number > 0 else "−∞"
    return exact(rounded(float(number), digits, direction))


def exact(number: float) -> str:
    """Every digit of the decimal that the number stands for."""
    decimal = Decimal(number if isinstance(number, int) else repr(float(number)))
    if not decimal.is_finite():
        return _shown(number, 1, "nearest")
    if not decimal:
        return "0"
    digits, _, power = format(decimal, "f" if -5 < decimal.adjusted() < 7 else "e").partition("e")
    digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
    return (f"{digits}e{int(power)}" if power else digits).replace("-", "−")


def up(number: float | None, digits: int = 4) -> str:
    return _shown(number, digits, "up")


def down(number: float | None, digits: int = 4) -> str:
    return _shown(number, digits, "down")


def near(number: float | None, digits: int = 4) -> str:
    """For what is neither a need nor a reserve, such as a time."""
    return _shown(number, digits, "nearest")
