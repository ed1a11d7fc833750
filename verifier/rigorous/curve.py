"""Piecewise polynomials with interval coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from math import comb
from typing import Any

import numpy as np

from verifier.rigorous.interval import EVERYTHING, UNIT, Interval, quiet
from verifier.signals.floats import Array
from verifier.signals.tree import Expr

_HALF = Interval(0.5)


def _derivative(coefficients: Interval) -> Interval:
    return coefficients[1:] * Interval(np.arange(1, len(coefficients.lo))[:, None, None])


class _Polynomials:
    """For |s| <= 1, Horner's rule in floats with k terms is off by less than k 2^-51 times the coefficients' sizes."""

    @quiet
    def __init__(self, coefficients: Interval) -> None:
        self.middles = coefficients.mid
        rounding = Interval(np.abs(self.middles)) * Interval(len(self.middles) * 2.0**-51) + Interval(2.0**-1000)
        self.error = (abs(coefficients - Interval(self.middles)) + rounding).sum().hi
        self.steepest = abs(_derivative(coefficients)).sum().hi

    def over(self, cell: Any, s: Interval) -> Interval:
        point = np.clip(s.mid, -1, 1)
        value = np.zeros(())
        for row in self.middles[::-1]:
            value = value * point + row[:, cell]
        reach = (s - Interval(point)).magnitude
        radius = (self.error[:, cell] + self.steepest[:, cell] * reach) * (1 + 2.0**-50)
        return (Interval(value) + Interval(-radius, radius)).where(np.isfinite(value), EVERYTHING)


@dataclass(frozen=True, eq=False)
class Curve:
    """On closed cell i, a vector within the sum of coefficients[k, :, i] s^k, where s runs from -1 to 1 across it."""

    knots: Array
    coefficients: Interval

    @cached_property
    def _value(self) -> _Polynomials:
        return _Polynomials(self.coefficients)

    @cached_property
    def _slope(self) -> _Polynomials:
        return _Polynomials(_derivative(self.coefficients))

    def cell(self, times: Any) -> Any:
        return np.clip(np.searchsorted(self.knots, times, side="right") - 1, 0, len(self.knots) - 2)

    def enclose(self, box: Interval, middle: Interval) -> tuple[Interval, Interval]:
        """The value at the middle of each box and the slope over it; nothing, unless the box is in one cell."""
        cell = self.cell(box.lo)
        start, end = Interval(self.knots[cell]), Interval(self.knots[cell + 1])
        half = (end - start) * _HALF
        centre, whole = (((x - start) / half - Interval(1)).meet(UNIT) for x in (middle, box))
        inside = (start.lo <= box.lo) & (box.hi <= end.lo)
        value, slope = self._value.over(cell, centre), self._slope.over(cell, whole) / half
        return value.where(inside, EVERYTHING), slope.where(inside, EVERYTHING)

    def at(self, time: Interval) -> Interval:
        """The vector at a time that is known to within rounding."""
        box, middle = time.map(np.atleast_1d), Interval(np.atleast_1d(time.lo))
        value, slope = self.enclose(box, middle)
        return (value + slope * (box - middle))[:, 0]

    def sample(self, times: Array) -> Array:
        cell = self.cell(times)
        s = 2 * (times - self.knots[cell]) / (self.knots[cell + 1] - self.knots[cell]) - 1
        value = np.zeros(())
        for row in self._value.middles[::-1]:
            value = value * s + row[:, cell]
        return value


def horner(coefficients: Interval, s: Interval) -> Interval:
    value = coefficients[-1]
    for k in range(len(coefficients.lo) - 2, -1, -1):
        value = value * s + coefficients[k]
    return value


@lru_cache(maxsize=16)
def table_curve(node: Expr) -> Curve:
    """A table's pieces on float knots. A knot moves by its rounding, and the value by at most twice that much slope."""
    table = node.data
    if not table.continuous:
        raise OverflowError("a table that jumps cannot be enclosed")
    knots = [Fraction(float(knot)) for knot in table.knots] + [Fraction(2.0**400)]
    if any(a >= b for a, b in pairwise(knots)):
        raise OverflowError("two times of a table are too close to tell apart")
    widths = [2 * (b - a) for a, b in pairwise(knots)]
    steep = [
        sum(k * abs(c) * h ** (k - 1) for k, c in enumerate(p) if k) for p, h in zip(table.pieces, widths, strict=True)
    ]
    shifts = [abs(a - b) for a, b in zip(knots, table.knots, strict=False)]
    cells = []
    for i, (piece, (start, end)) in enumerate(zip(table.pieces, pairwise(knots), strict=True)):
        half, offset = (end - start) / 2, (start + end) / 2 - table.knots[i]
        local = [
            sum(c * comb(j, k) * offset ** (j - k) for j, c in enumerate(piece) if j >= k) * half**k for k in range(4)
        ]
        slack = 2 * max(steep[max(0, i - 1) : i + 2]) * max(shifts[i : i + 2])
        row = [Interval.of(local[0] - slack).hull(Interval.of(local[0] + slack)), *map(Interval.of, local[1:])]
        cells.append([(x.lo, x.hi) for x in row])
    ends = np.array(cells).transpose(2, 1, 0)[:, :, None, :]
    return Curve(np.array(knots, dtype=float), Interval(*ends))
