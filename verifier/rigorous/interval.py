"""Arrays of intervals. Every result holds the true value for every choice of real numbers from the operands.

An interval is two float endpoints, since a ball cannot hold a half-line. The four operations and the square root rely
on IEEE 754 rounding to nearest, and then move each endpoint one float outward. Every other function comes from Arb.
An operand outside a function's domain is clipped to it: the caller proves that expressions are defined.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, fmpq_mat

from verifier.rational import floats, q
from verifier.signals.floats import to_float

quiet = np.errstate(all="ignore")  # overflow to an infinite endpoint, and 0 * inf, are handled where they arise


def _down(x: Any) -> Any:
    return np.nextafter(x, -np.inf)


def _up(x: Any) -> Any:
    return np.nextafter(x, np.inf)


class Interval:
    __slots__ = ("hi", "lo")

    def __init__(self, lo: Any, hi: Any = None) -> None:
        """An end that is NaN bounds nothing, and becomes infinite. So no later step can pass over one."""
        self.lo: Any = np.fmax(np.asarray(lo, dtype=float), -np.inf)
        self.hi: Any = np.fmin(np.asarray(lo if hi is None else hi, dtype=float), np.inf)

    @staticmethod
    def of(number: Fraction | float) -> Interval:
        near = to_float(number)
        return Interval(near if near <= number else _down(near), near if near >= number else _up(near))

    @staticmethod
    def of_matrix(M: fmpq_mat) -> Interval:
        near = floats(M)
        zero = np.array([entry == 0 for entry in M.entries()]).reshape(near.shape)
        return Interval(np.where(zero, 0, _down(near)), np.where(zero, 0, _up(near)))

    @staticmethod
    def of_balls(balls: list[arb]) -> Interval:
        ends = np.array(
            [(float(x.lower()), float(x.upper())) if x.is_finite() else (-math.inf, math.inf) for x in balls]
        )
        return Interval(_down(ends[:, 0]), _up(ends[:, 1]))

    def map(self, rearrange: Callable[[Any], Any]) -> Interval:
        """Apply to both ends something that only moves entries about."""
        return Interval(rearrange(self.lo), rearrange(self.hi))

    def __getitem__(self, index: Any) -> Interval:
        return Interval(self.lo[index], self.hi[index])

    @property
    def ends(self) -> tuple[Any, Any]:
        return self.lo, self.hi

    @property
    def magnitude(self) -> Any:
        return np.maximum(-self.lo, self.hi)

    @property
    def mid(self) -> Any:
        return self.lo / 2 + self.hi / 2

    def hull(self, other: Interval) -> Interval:
        return Interval(np.minimum(self.lo, other.lo), np.maximum(self.hi, other.hi))

    def meet(self, other: Interval) -> Interval:
        """Of two enclosures of the same value, what they share."""
        return Interval(np.maximum(self.lo, other.lo), np.minimum(self.hi, other.hi))

    def where(self, mask: Any, other: Interval) -> Interval:
        return Interval(np.where(mask, self.lo, other.lo), np.where(mask, self.hi, other.hi))

    def __neg__(self) -> Interval:
        return Interval(-self.hi, -self.lo)

    def __abs__(self) -> Interval:
        return Interval(np.maximum(np.maximum(self.lo, -self.hi), 0), self.magnitude)

    def __add__(self, other: Interval) -> Interval:
        lo, hi = self.lo + other.lo, self.hi + other.hi  # a float sum that is 0 is exact
        return Interval(np.where(lo == 0, 0, _down(lo)), np.where(hi == 0, 0, _up(hi)))

    def __sub__(self, other: Interval) -> Interval:
        return self + -other

    def __mul__(self, other: Interval) -> Interval:
        a, b, c, d = self.lo * other.lo, self.lo * other.hi, self.hi * other.lo, self.hi * other.hi
        lo = _down(np.fmin(np.fmin(a, b), np.fmin(c, d)))  # fmin passes over the NaN of 0 * inf
        hi = _up(np.fmax(np.fmax(a, b), np.fmax(c, d)))
        minus, plus, other_minus, other_plus = self.lo < 0, self.hi > 0, other.lo < 0, other.hi > 0
        can_be_negative = (minus & other_plus) | (plus & other_minus)
        can_be_positive = (plus & other_plus) | (minus & other_minus)
        return Interval(np.where(can_be_negative, lo, np.fmax(lo, 0)), np.where(can_be_positive, hi, np.fmin(hi, 0)))

    def __truediv__(self, other: Interval) -> Interval:
        return self * other.reciprocal()

    def reciprocal(self) -> Interval:
        plus, minus = (self.lo >= 0) & (self.hi > 0), (self.hi <= 0) & (self.lo < 0)
        size = abs(self)
        result = Interval(np.maximum(_down(1 / np.abs(size.hi)), 0), _up(1 / np.abs(size.lo)))
        return result.where(plus, (-result).where(minus, EVERYTHING))

    def sqrt(self) -> Interval:
        lo, hi = np.sqrt(np.maximum(self.lo, 0)), np.sqrt(np.maximum(self.hi, 0))
        return Interval(np.maximum(_down(lo), 0), np.where(hi == 0, 0, _up(hi)))

    def __pow__(self, exponent: Fraction | int) -> Interval:
        if exponent < 0:
            return (self**-exponent).reciprocal()
        if exponent in (0, 1):
            return self if exponent else Interval(np.ones_like(self.lo))
        if exponent == Fraction(1, 2):
            return self.sqrt()
        if exponent.denominator > 1:
            power = arb(q(exponent))
            return self.meet(NONNEGATIVE)._increasing(lambda x: x**power if x > 0 else arb(0), 0, np.inf)
        if exponent % 2:
            return self ** (exponent - 1) * self
        half = abs(self) ** (exponent // 2)
        return half * half

    def _increasing(self, function: Callable[[arb], arb], least: float, most: float) -> Interval:
        lo, hi = _ends(function, self)
        return Interval(np.maximum(lo.lo, least), np.minimum(hi.hi, most))

    def exp(self) -> Interval:
        return Interval(np.minimum(self.lo, 700), np.maximum(self.hi, -800))._increasing(arb.exp, 0, np.inf)

    def log(self) -> Interval:
        return self._increasing(arb.log, -np.inf, np.inf)

    def tanh(self) -> Interval:
        return Interval(np.minimum(self.lo, 50), np.maximum(self.hi, -50))._increasing(arb.tanh, -1, 1)

    def _reaches(self, turns: float) -> Any:
        """Whether it may hold 2 pi (k + turns) for a whole k."""
        count = self / TWO_PI - Interval(turns)
        return np.ceil(count.lo) <= count.hi

    def _wave(self, function: Callable[[arb], arb], crest: float) -> Interval:
        ends = Interval.hull(*_ends(function, self)).meet(UNIT)
        return Interval(np.where(self._reaches(crest + 0.5), -1, ends.lo), np.where(self._reaches(crest), 1, ends.hi))

    def sin(self) -> Interval:
        return self._wave(arb.sin, 0.25)

    def cos(self) -> Interval:
        return self._wave(arb.cos, 0)

    def step(self) -> Interval:
        """Both values where the argument may be 0, so that a kink has both its slopes."""
        return Interval(self.lo > 0, self.hi >= 0)

    def square(self) -> Interval:
        sine = self.sin()
        return Interval(np.where(sine.lo > 0, 1, -1), np.where(sine.hi < 0, -1, 1))

    def min(self, other: Interval) -> Interval:
        return Interval(np.minimum(self.lo, other.lo), np.minimum(self.hi, other.hi))

    def max(self, other: Interval) -> Interval:
        return -(-self).min(-other)

    def sum(self, axis: int | tuple[int, ...] = 0) -> Interval:
        """k floats added in any order are off by less than k 2^-52 times the sum of their sizes."""
        lo, hi = self.lo.sum(axis), self.hi.sum(axis)
        share = self.lo.size // max(1, np.size(lo)) * 2.0**-51
        low_error, high_error = Interval(np.abs(self.lo).sum(axis)), Interval(np.abs(self.hi).sum(axis))
        error = Interval(-low_error.hi, high_error.hi) * Interval(share)
        return Interval(lo, hi) + error

    def norm(self, axis: int | tuple[int, ...] = 0) -> Interval:
        return (self**2).sum(axis).sqrt()

    def __matmul__(self, other: Interval) -> Interval:
        """By midpoints and radii, with the same bound on the error of each dot product, and a term for underflow."""
        a, b = self.mid, other.mid
        a_radius, b_radius = (self - Interval(a)).magnitude, (other - Interval(b)).magnitude
        share = (a.shape[-1] + 4) * 2.0**-51
        radius = np.abs(a) @ (b_radius + share * np.abs(b)) + a_radius @ (np.abs(b) + b_radius)
        radius = _up(radius * (1 + share)) + 2.0**-1000 * (1 + np.abs(a).sum(-1, keepdims=b.ndim > 1))
        middle = a @ b  # where a partial sum overflows, the whole sum may still be small
        return (Interval(middle) + Interval(-radius, radius)).where(np.isfinite(middle), EVERYTHING)


def _ends(function: Callable[[arb], arb], x: Interval) -> tuple[Interval, Interval]:
    """The function at the lower and upper ends, each distinct float once; nothing is known at an infinite one."""
    both = np.stack(np.broadcast_arrays(x.lo, x.hi))
    points, index = np.unique(both, return_inverse=True)
    balls = [function(arb(point)) if math.isfinite(point) else arb.nan() for point in points.tolist()]
    values = Interval.of_balls(balls)[index.reshape(both.shape)]
    return values[0], values[1]


EVERYTHING, NONNEGATIVE, UNIT = Interval(-np.inf, np.inf), Interval(0, np.inf), Interval(-1, 1)
PI = Interval(math.pi, _up(math.pi))  # math.pi is below pi
TWO_PI = Interval(2 * PI.lo, 2 * PI.hi)
