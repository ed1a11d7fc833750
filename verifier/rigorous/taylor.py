"""A signal on one cell of time, as a polynomial with a proved remainder."""

import math
from fractions import Fraction
from functools import reduce

import numpy as np
from flint import arb, arb_series

from verifier.rational import q
from verifier.rigorous.enclose import enclose
from verifier.rigorous.interval import Interval
from verifier.signals.tree import Expr, T, fold

ORDER = 8


class _NotSmooth(Exception):
    """The cell may hold a switch, a kink or a point where a derivative is unbounded."""


def _series(*coefficients: object) -> arb_series:
    return arb_series(list(coefficients), prec=ORDER + 1)


def _is_positive(x: arb) -> bool:
    if not (x > 0 or x < 0):  # a comparison of balls is true only when certain
        raise _NotSmooth
    return bool(x > 0)


def _power(x: arb_series, p: Fraction) -> arb_series:
    if p.denominator == 1 and p > 0:
        return (
            reduce(arb_series.__mul__, [x] * p.numerator)
            if p < 16
            else _power(x * x, Fraction(p // 2)) * (x if p % 2 else 1)
        )
    if _is_positive(x[0]):
        return (x.log() * arb(q(p))).exp()
    if p.denominator > 1:
        raise _NotSmooth
    return _power(-x, p) * (-1 if p % 2 else 1)


def _rule(node: Expr, args: list[arb_series]) -> arb_series:
    match node.op:
        case "const":
            return _series(arb(q(node.data)))
        case "pi":
            return _series(arb.pi())
        case "sum":
            return sum((x * arb(q(w)) for x, w in zip(args, node.data[1], strict=True)), _series(arb(q(node.data[0]))))
        case "product":
            return reduce(arb_series.__mul__, map(_power, args, node.data))
        case "sin" | "cos" | "exp":
            return getattr(args[0], node.op)()
        case "log" if _is_positive(args[0][0]):
            return args[0].log()
        case "tanh":
            sign = 1 if args[0][0].mid() > 0 else -1  # either is right; this one does not overflow
            return sign * (2 * _power(1 + (args[0] * (-2 * sign)).exp(), Fraction(-1)) - 1)
        case "step":
            return _series(int(_is_positive(args[0][0])))
        case "square":
            return _series(1 if _is_positive(args[0][0].sin()) else -1)
        case "abs":
            return args[0] if _is_positive(args[0][0]) else -args[0]
        case "min" | "max":
            return args[_is_positive(args[0][0] - args[1][0]) == (node.op == "min")]
    raise _NotSmooth


def expand(signals: list[Expr], start: float, end: float) -> Interval:
    """Intervals c[k, i] such that signal i lies in the sum of c[k, i] s^k, as s runs from -1 to 1 across the cell.

    The last coefficient is taken over the whole cell, as Lagrange's remainder. Where the signal may not be smooth,
    the first is its plain range and the others are 0.
    """
    middle, half = (arb(start) + arb(end)) / 2, (arb(end) - arb(start)) / 2
    at_middle, on_cell = {T: _series(middle, half)}, {T: _series(arb(start).union(arb(end)), half)}
    result = np.zeros((2, ORDER + 1, len(signals)))
    for index, signal in enumerate(signals):
        try:
            whole, near = fold(signal, _rule, on_cell), fold(signal, _rule, at_middle)
            balls = [*(near[k] for k in range(ORDER)), whole[ORDER]]
            if min(whole.prec, near.prec) <= ORDER or not all(ball.is_finite() for ball in balls):
                raise _NotSmooth
            found = Interval.of_balls(balls)
            if not math.isfinite(found.magnitude.max()):
                raise _NotSmooth
            result[0, :, index], result[1, :, index] = found.lo, found.hi
        except _NotSmooth:
            plain = enclose(signal, {0: Interval(start, end)}).range
            result[:, 0, index] = plain.lo, plain.hi
    return Interval(*result)
