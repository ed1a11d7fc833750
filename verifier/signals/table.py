"""Tabulated envelopes: monotone cubic pieces with a continuous slope, held before the first time and after the last."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from verifier.signals.tree import Expr


@dataclass(frozen=True)
class Table:
    """On [knots[i], knots[i + 1]] the value is the sum of pieces[i][k] (t - knots[i])^k. The last piece is constant."""

    knots: tuple[Fraction, ...]
    pieces: tuple[tuple[Fraction, ...], ...]

    def at(self, time: Fraction) -> Fraction:
        index = max(0, bisect_right(self.knots, time) - 1)
        offset = time - self.knots[index]
        return sum((c * offset**k for k, c in enumerate(self.pieces[index])), Fraction(0))

    @cached_property
    def slope(self) -> Table:
        pieces = tuple((*(k * c for k, c in enumerate(piece) if k), Fraction(0)) for piece in self.pieces)
        return Table(self.knots, pieces)

    @cached_property
    def continuous(self) -> bool:
        """True of a table and of its slope, and as a rule not of the slope of that."""
        spans = zip(pairwise(self.knots), pairwise(self.pieces), strict=True)
        return all(sum(c * (b - a) ** k for k, c in enumerate(piece)) == after[0] for (a, b), (piece, after) in spans)

    def of(self, time: Expr) -> Expr:
        return Expr("table", (time,), self, repr((self.knots, self.pieces)))


def interpolate(times: Sequence[Fraction], values: Sequence[Fraction]) -> Table:
    """Join points at increasing times, the first at t >= 0. No piece leaves the range of its two values.

    Inner slopes are the weighted harmonic means of Fritsch and Butland, as in PCHIP. A table that starts at 0 starts
    along its first chord; wherever a table is held, it arrives flat, so that the slope is continuous.
    """
    times, values = list(times), list(values)
    if times[0] > 0:
        times, values = [Fraction(0), *times], [values[0], *values]
    steps = [b - a for a, b in pairwise(times)]
    chords = [(b - a) / h for (a, b), h in zip(pairwise(values), steps, strict=True)]
    slopes = chords[:1]
    for (h0, h1), (m0, m1) in zip(pairwise(steps), pairwise(chords), strict=True):
        slopes.append(3 * (h0 + h1) / ((2 * h1 + h0) / m0 + (h1 + 2 * h0) / m1) if m0 * m1 > 0 else Fraction(0))
    slopes.append(Fraction(0))
    pieces = [
        (y, d0, (3 * m - 2 * d0 - d1) / h, (d0 + d1 - 2 * m) / h**2)
        for y, (d0, d1), m, h in zip(values, pairwise(slopes), chords, steps, strict=False)
    ]
    return Table(tuple(times), (*pieces, (values[-1], Fraction(0), Fraction(0), Fraction(0))))
