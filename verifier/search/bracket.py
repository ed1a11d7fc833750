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
    tolerance: float = 0.005  # the relative gap at which it ends
    passed: float | None = None
    failed: float | None = None

    def record(self, value: float, passes: bool) -> None:
        if passes:
            self.passed = value
        else:
            self.failed = value

    @property
    def next(self) -> float | None:
        """None once it has ended."""
        if self.passed is not None and self.failed is not None:
            return self._between(*sorted((self.passed, self.failed)))
        if self.passed is None and self.failed is None:
            return self.start
        last, rungs = (self.passed, self.harder) if self.failed is None else (self.failed, self.easier)
        ladder = list(dict.fromkeys([self.start, *rungs]))
        return next(iter(ladder[ladder.index(last) + 1 :]), None)  # type: ignore[arg-type]

    def _between(self, low: float, high: float) -> float | None:
        if self.whole:
            middle = (low + high) // 2
        elif high <= low * (1 + self.tolerance):
            return None
        else:
            middle = rounded(math.sqrt(low * high) if low else high / 4 * (high > self.tolerance), DIGITS)
        return middle if low < middle < high else None
