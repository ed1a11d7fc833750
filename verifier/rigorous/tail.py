"""Enclosures on a whole half-line t >= T > 0, in the form [lo, hi] exp(rate t) t^power log(t)^logs.

Keeping the order of growth apart lets t/(1 + t) come out near 1, and shows exp(-t) positive for ever.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce

import numpy as np

from verifier.rigorous.enclose import constant
from verifier.rigorous.interval import EVERYTHING, NONNEGATIVE, Interval, quiet
from verifier.signals.tree import ONE, ZERO, Expr, T, fold, rebuild, terms

_NONE = Fraction(0)
Order = tuple[Fraction, Fraction, Fraction]  # rate, power and logs: of two orders, the greater grows faster
_STEADY: Order = (_NONE, _NONE, _NONE)
_LINEAR: Order = (_NONE, Fraction(1), _NONE)
_LOGS_FROM = 3  # log(t) is an order of growth only where it is above 1


@dataclass(frozen=True)
class Tail:
    factor: Interval
    rate: Fraction = _NONE
    power: Fraction = _NONE
    logs: Fraction = _NONE

    @property
    def order(self) -> Order:
        return self.rate, self.power, self.logs

    @property
    def vanishes(self) -> bool:
        return self.order < _STEADY

    @property
    def grows(self) -> bool:
        return self.order > _STEADY

    @quiet
    def over(self, start: float, order: Order = _STEADY) -> Interval:
        """The range on t >= start, after division by the given order of growth."""
        if self.order == order:
            return self.factor
        rate, power, logs = (own - other for own, other in zip(self.order, order, strict=True))
        if self.order < order:
            return self.factor * _decaying(rate, power, logs, start)
        return self.factor * _decaying(-rate, -power, -logs, start).reciprocal().meet(NONNEGATIVE)


@lru_cache(maxsize=1024)
def _decaying(rate: Fraction, power: Fraction, logs: Fraction, start: float) -> Interval:
    """The range of an order that does not grow. Without logs it is greatest at `start` or at its one crest."""
    if logs < 0:
        return _decaying(rate, power, _NONE, start) * Interval(start).log() ** logs
    if logs > 0:  # log t <= t^eps / (e eps) for any eps > 0, with equality at t = exp(1/eps)
        eps = Fraction(1, math.ceil(math.log(start)))
        eps = eps if rate else min(eps, -power / logs)
        return _decaying(rate, power + logs * eps, _NONE, start) / (Interval(1).exp() * Interval.of(eps)) ** logs
    crest = Interval.of(max(Fraction(start), -power / rate if rate else _NONE))
    return Interval(0, (Interval.of(power) * crest.log() + Interval.of(rate) * crest).exp().hi)


def _sum(parts: list[Tail], start: float) -> Tail:
    order = max((part.order for part in parts if part.factor.magnitude > 0), default=_STEADY)
    return Tail(reduce(Interval.__add__, (part.over(start, order) for part in parts)), *order)


def _logarithm(x: Tail, start: float) -> Tail:
    """log(factor) + rate t + power log(t), where the factor is between two positive numbers."""
    if start < _LOGS_FROM or x.logs or not 0 < x.factor.lo <= x.factor.hi < math.inf:
        return Tail(x.over(start).log())
    growth = [Tail(Interval.of(x.rate), *_LINEAR), Tail(Interval.of(x.power), logs=Fraction(1))]
    return _sum([Tail(x.factor.log()), *growth], start)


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
            return _sum([*parts, Tail(Interval.of(node.data[0]))], start)
        case "product":
            pairs = list(zip(args, node.data, strict=True))
            factor = reduce(Interval.__mul__, (x.factor**p for x, p in pairs))
            return Tail(factor, *(sum((x.order[i] * p for x, p in pairs), _NONE) for i in range(len(_STEADY))))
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
            if (slope := rest.over(start, _LINEAR).hi) < 0:  # rest <= slope t, as in exp(-t^2)
                return Tail(Interval(0, 1), rate + Fraction(max(float(slope), -1e3)))
            return Tail(rest.over(start).exp(), rate)
        case "log":
            return _logarithm(args[0], start)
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
