"""Enclosures of an expression over boxes of its variables, by slope arithmetic (Krawczyk and Neumaier).

Plain intervals overestimate in proportion to a box's width. With slopes the excess falls with its square.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from verifier.rigorous.curve import Curve, table_curve
from verifier.rigorous.interval import EVERYTHING, PI, UNIT, Interval, quiet
from verifier.signals.tree import Expr, fold

Boxes = Mapping[Any, Interval]  # a variable's index, or a parameter's name, to its interval in each box
_ZERO, _ONE = Interval(0), Interval(1)


@dataclass(frozen=True)
class Jet:
    """At each point z of a box with middle m: f(z) is in `range`, and in centre + sum of slopes[j] (z_j - m_j)."""

    centre: Interval
    range: Interval
    slopes: Mapping[Any, Interval]

    def __add__(self, other: Jet) -> Jet:
        slopes = {**self.slopes, **other.slopes}
        slopes |= {j: self.slopes[j] + other.slopes[j] for j in self.slopes if j in other.slopes}
        return Jet(self.centre + other.centre, self.range + other.range, slopes)

    def __neg__(self) -> Jet:
        return Jet(-self.centre, -self.range, {j: -slope for j, slope in self.slopes.items()})

    def __mul__(self, other: Jet) -> Jet:
        """f g - cf cg = (f - cf) g + cf (g - cg)."""
        slopes = {j: slope * other.range for j, slope in self.slopes.items()}
        for j, slope in other.slopes.items():
            slopes[j] = slopes[j] + self.centre * slope if j in slopes else self.centre * slope
        return Jet(self.centre * other.centre, self.range * other.range, slopes)

    def through(self, function: Callable[[Interval], Interval], derivative: Callable[[Interval], Interval]) -> Jet:
        """A continuous function of this one, by the mean value theorem."""
        if not self.slopes:
            return flat(function(self.range))
        rate = derivative(self.range.hull(self.centre))
        return Jet(function(self.centre), function(self.range), {j: rate * s for j, s in self.slopes.items()})

    def __pow__(self, p: Fraction) -> Jet:
        def rate(x: Interval) -> Interval:
            defined = x.lo > 0 if p.denominator > 1 else (x.lo > 0) | (x.hi < 0) | (p > 0)
            return (Interval.of(p) * x ** (p - 1)).where(defined, EVERYTHING)

        return self if p == 1 else self.through(lambda x: x**p, rate)

    def where(self, mask: Any, other: Jet) -> Jet:
        slopes = {
            j: self.slopes.get(j, _ZERO).where(mask, other.slopes.get(j, _ZERO))
            for j in {**self.slopes, **other.slopes}
        }
        return Jet(self.centre.where(mask, other.centre), self.range.where(mask, other.range), slopes)


def flat(value: Interval) -> Jet:
    return Jet(value, value, {})


def _sign(x: Interval) -> Interval:
    return Interval(np.where(x.lo >= 0, 1, -1), np.where((x.hi <= 0) & (x.lo < 0), -1, 1))


_SMOOTH: dict[str, tuple[Callable[[Interval], Interval], Callable[[Interval], Interval]]] = {
    "sin": (Interval.sin, Interval.cos),
    "cos": (Interval.cos, lambda x: -x.sin()),
    "exp": (Interval.exp, Interval.exp),
    "tanh": (Interval.tanh, lambda x: _ONE - x.tanh() ** 2),
    "log": (Interval.log, lambda x: x.reciprocal().where(x.lo > 0, EVERYTHING)),
    "abs": (abs, _sign),
}


class _Evaluator:
    def __init__(self, boxes: Boxes) -> None:
        self.boxes = boxes
        self.middles = {j: Interval(np.clip(box.mid, box.lo, box.hi)) for j, box in boxes.items()}
        self.offsets = {j: box - self.middles[j] for j, box in boxes.items()}

    def tightened(self, jet: Jet) -> Jet:
        """Narrow the range by the slopes, and drop them in boxes where they are not finite."""
        if not jet.slopes:
            return jet
        spread = reduce(Interval.__add__, (slope * self.offsets[j] for j, slope in jet.slopes.items()), jet.centre)
        usable = np.isfinite(spread.lo) & np.isfinite(spread.hi)
        jet = Jet(jet.centre, jet.range.meet(spread.where(usable, EVERYTHING)), jet.slopes)
        return jet if usable.all() else jet.where(usable, flat(jet.range))

    def curve(self, curve: Curve, variable: Expr) -> Jet:
        j = variable.data
        centre, slope = curve.enclose(self.boxes[j], self.middles[j])
        return self.tightened(Jet(centre, EVERYTHING, {j: slope}))

    def length(self, node: Expr, args: list[Jet]) -> Jet:
        """|y| - |c| = (y + c)'(y - c) / (|y| + |c|), and no entry of that quotient exceeds 1."""
        curves = node.data.curves
        y = reduce(
            Jet.__add__, (self.curve(curve, variable) for curve, variable in zip(curves, node.args, strict=False))
        )
        if rest := args[len(curves) :]:
            y = y + _stack(rest, y.centre.lo.shape[1:])
        y = self.tightened(y)
        centre, whole = y.centre.norm(), y.range.norm()
        direction = ((y.centre + y.range) / (centre + whole)).meet(UNIT)
        return Jet(centre, whole, {j: (direction * slope).sum() for j, slope in y.slopes.items()})

    def __call__(self, node: Expr, args: list[Jet]) -> Jet:
        match node.op:
            case "const":
                return flat(Interval.of(node.data))
            case "pi":
                return flat(PI)
            case "within":
                return flat(Interval.of(node.data[0]).hull(Interval.of(node.data[1])))
            case "var" | "param":
                return Jet(self.middles[node.data], self.boxes[node.data], {node.data: _ONE})
            case "sum":
                constant, weights = node.data
                parts = [
                    x if w == 1 else -x if w == -1 else flat(Interval.of(w)) * x
                    for x, w in zip(args, weights, strict=True)
                ]
                jet = reduce(Jet.__add__, parts + [flat(Interval.of(constant))] * bool(constant))
            case "product":
                jet = reduce(Jet.__mul__, (x**p for x, p in zip(args, node.data, strict=True)))
            case "step" | "square":
                return flat(getattr(args[0].range, node.op)())
            case "min" | "max":
                jet = -_least(-args[0], -args[1]) if node.op == "max" else _least(*args)
            case "table":
                row = self.curve(table_curve(node), node.args[0])
                jet = Jet(row.centre[0], row.range[0], {j: slope[0] for j, slope in row.slopes.items()})
            case "length":
                jet = self.length(node, args)
            case _:
                jet = args[0].through(*_SMOOTH[node.op])
        return self.tightened(jet)


def _least(a: Jet, b: Jet) -> Jet:
    """The lesser is one of the two at each point, so the hull of their forms holds it."""
    slopes = {j: a.slopes.get(j, _ZERO).hull(b.slopes.get(j, _ZERO)) for j in {**a.slopes, **b.slopes}}
    either = Jet(a.centre.hull(b.centre), a.range.min(b.range), slopes)
    return a.where(a.range.hi <= b.range.lo, b.where(b.range.hi <= a.range.lo, either))


def _stack(jets: list[Jet], shape: tuple[int, ...]) -> Jet:
    def rows(parts: list[Interval]) -> Interval:
        return Interval([np.broadcast_to(x.lo, shape) for x in parts], [np.broadcast_to(x.hi, shape) for x in parts])

    variables = dict.fromkeys(j for jet in jets for j in jet.slopes)
    slopes = {j: rows([jet.slopes.get(j, _ZERO) for jet in jets]) for j in variables}
    return Jet(rows([jet.centre for jet in jets]), rows([jet.range for jet in jets]), slopes)


@quiet
def enclose(expr: Expr, boxes: Boxes) -> Jet:
    """The expression over each box. The boxes must be bounded."""
    return fold(expr, _Evaluator(boxes))


@lru_cache(maxsize=4096)
def constant(expr: Expr) -> Interval:
    return enclose(expr, {}).range


def upper(expr: Expr) -> Fraction:
    """A rational no less than a constant expression: itself, if it is one. Raises OverflowError if there is none."""
    if expr.rational is not None:
        return expr.rational
    if not math.isfinite(high := float(constant(expr).hi)):
        raise OverflowError("a constant has no finite bound")
    return Fraction(high)


def lower(expr: Expr) -> Fraction:
    return -upper(-expr)
