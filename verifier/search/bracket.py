"""The order in which to try values, in search of the hardest that passes. Only values that were tried are reported."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from verifier.rational import rounded

DIGITS = 3


@dataclass
class Bracket:
    """From `start` it climbs `harder` until a value fails, or `easier` until one passes. It then halves the gap."""

    start: float
    harder: Sequence[float]
    easier: Sequence[float]
    whole: bool = False
    tolerance: float = 0.007  # the relative gap at which it ends
    passed: float | None = None
    failed: float | None = None

    def record(self, value: float, passes: bool) -> None:
        """A value that passes at a second try reopens the search beyond it."""
        if passes:
            self.passed, self.failed = value, None if self.failed == value else self.failed
        else:
            self.failed = value

    @property
    def next(self) -> float | None:
        """None once it has ended."""
        if self.passed is not None and self.failed is not None:
            return self._between(*sorted((self.passed, self.failed)))
        if self.passed is not None:
            return self._beyond(self.passed, self.harder)
        return self.start if self.failed is None else self._beyond(self.failed, self.easier)

    def _beyond(self, last: float, rungs: Sequence[float]) -> float | None:
        return next((rung for rung in rungs if (rung - last) * (rung - self.start) > 0), None)

    def _between(self, low: float, high: float) -> float | None:
        if self.whole:
            middle = (low + high) // 2
        elif high <= low * (1 + self.tolerance):
            return None
        else:
            middle = rounded(math.sqrt(low * high) if low else high / 4 * (high > self.tolerance), DIGITS)
        return middle if low < middle < high else None
