"""Enclosures on a whole half-line t >= T > 0, in the form [lo, hi] t^power exp(rate t).

Keeping the order of growth apart lets t/(1 + t) come out near 1, and shows exp(-t) positive for ever.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce

import numpy as np

from verifier.rigorous.enclose import constant
from verifier.rigorous.interval import EVERYTHING, NONNEGATIVE, Interval, quiet
from verifier.signals.tree import ONE, ZERO, Expr, T, fold, rebuild, terms

_NONE = Fraction(0)


@dataclass(frozen=True)
class Tail:
    factor: Interval
    rate: Fraction = _NONE
    power: Fraction = _NONE

    @property
    def order(self) -> tuple[Fraction, Fraction]:
        return self.rate, self.power

    @property
    def vanishes(self) -> bool:
        return self.order < (_NONE, _NONE)

    @quiet
    def over(self, start: float, order: tuple[Fraction, Fraction] = (_NONE, _NONE)) -> Interval:
        """The range on t >= start, after division by the given order of growth."""
        rate, power = self.rate - order[0], self.power - order[1]
        if (rate, power) == (0, 0):
            return self.factor
        if (rate, power) < (_NONE, _NONE):
            return self.factor * _decaying(rate, power, start)
        return self.factor * _decaying(-rate, -power, start).reciprocal().meet(NONNEGATIVE)


@lru_cache(maxsize=1024)
def _decaying(rate: Fraction, power: Fraction, start: float) -> Interval:
    """The range of t^power exp(rate t) on t >= start, which is greatest at `start` or at its one crest."""
    crest = Interval.of(max(Fraction(start), -power / rate if rate else _NONE))
    return Interval(0, (Interval.of(power) * crest.log() + Interval.of(rate) * crest).exp().hi)


@lru_cache(maxsize=8192)
@quiet
def tail(node: Expr, start: float) -> Tail:
    """The expression on t >= start. A phase may have any value."""
    if not node.variables:
        return Tail(constant(node))
    args = [tail(arg, start) for arg in node.args]
    match node.op:
        case "var":
            return Tail(Interval(1), power=Fraction(1)) if node == T else Tail(EVERYTHING)
        case "sum":
            parts = [Tail(Interval.of(w) * x.factor, *x.order) for x, w in zip(args, node.data[1], strict=True)]
            parts.append(Tail(Interval.of(node.data[0])))
            order = max((part.order for part in parts if part.factor.magnitude > 0), default=(_NONE, _NONE))
            return Tail(reduce(Interval.__add__, (part.over(start, order) for part in parts)), *order)
        case "product":
            pairs = list(zip(args, node.data, strict=True))
            factor = reduce(Interval.__mul__, (x.factor**p for x, p in pairs))
            return Tail(factor, sum((x.rate * p for x, p in pairs), _NONE), sum((x.power * p for x, p in pairs), _NONE))
        case "min" | "max":
            for order in sorted(x.order for x in args):  # either is right; the lower is tighter if it is bounded
                factor = getattr(args[0].over(start, order), node.op)(args[1].over(start, order))
                if np.isfinite(factor.magnitude):
                    break
            return Tail(factor, *order)
        case "abs":
            return Tail(abs(args[0].factor), *args[0].order)
        case "step":
            return Tail(args[0].factor.step())
        case "exp":
            rate = dict(terms(node.args[0])[1]).get(T, _NONE)
            rest = tail(node.args[0] - rate * T, start)
            if (slope := rest.over(start, (_NONE, Fraction(1))).hi) < 0:  # rest <= slope t, as in exp(-t^2)
                return Tail(Interval(0, 1), rate + Fraction(max(float(slope), -1e3)))
            return Tail(rest.over(start).exp(), rate)
        case "table":
            held = start >= node.data.knots[-1]
            return Tail(Interval.of(node.data.pieces[-1][0]) if held else EVERYTHING)
        case "length":
            return Tail(Interval(0, np.inf))
    return Tail(getattr(args[0].over(start), node.op)())


def settled(expr: Expr, start: float) -> Expr:
    """The same on t >= start, with each step, abs, min and max that no longer switches there taken out."""

    def rule(node: Expr, args: list[Expr]) -> Expr:
        if node.op in ("step", "abs", "min", "max") and node.variables:
            sign = tail(args[0] - args[1] if len(args) == 2 else args[0], start).factor
            if sign.lo > 0 or sign.hi < 0:
                above = bool(sign.lo > 0)
                if node.op == "step":
                    return ONE if above else ZERO
                return (args[0] if above else -args[0]) if node.op == "abs" else args[above == (node.op == "min")]
        return rebuild(node, args)

    return fold(expr, rule)
