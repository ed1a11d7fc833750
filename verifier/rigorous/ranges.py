"""An expression in named parameters, over the box of their ranges."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache

import numpy as np

from verifier.rigorous.alltime import nonnegative
from verifier.rigorous.enclose import enclose
from verifier.rigorous.interval import Interval
from verifier.signals.calculus import derivative
from verifier.signals.tree import Expr, T, const, nodes, param, substitute

Box = Mapping[str, tuple[Fraction, Fraction]]
_SMALL_BOXES = 4096  # one pass of the array arithmetic


def enclose_over(expr: Expr, box: Box) -> Interval:
    """The range, over the box cut into small ones."""
    return _enclose(expr, tuple((name, *box[name]) for name in sorted(map(str, expr.variables))))


@lru_cache(maxsize=64)
def _enclose(expr: Expr, sides: tuple[tuple[str, Fraction, Fraction], ...]) -> Interval:
    parts = int(_SMALL_BOXES ** (1 / max(1, len(sides))))
    cuts = [np.linspace(Interval.of(low).lo, Interval.of(high).hi, parts + 1) for _, low, high in sides]
    lo, hi = (np.meshgrid(*(points[end] for points in cuts), indexing="ij") for end in (np.s_[:-1], np.s_[1:]))
    boxes = {side[0]: Interval(a.ravel(), b.ravel()) for side, a, b in zip(sides, lo, hi, strict=True)}
    found = enclose(expr, boxes).range
    return Interval(found.lo.min(), found.hi.max())


def nonnegative_over(expr: Expr, box: Box) -> bool:
    """Prove expr >= 0, also where it touches 0 at the box's edge. The expression must be defined throughout."""
    if enclose_over(expr, box).lo >= 0:
        return True
    names = sorted(map(str, expr.variables))
    if len(names) == 1:
        low, high = box[names[0]]
        inward = (substitute(expr, {param(names[0]): path}) for path in (low + T, high - T))
        return all(nonnegative(half, end=(high - low) / 2) for half in inward)
    if any(node.op in ("step", "square") for node in nodes(expr)):
        return False
    for name in names:  # where it is monotone in one parameter, it is least at an end of that range
        slope = enclose_over(substitute(derivative(substitute(expr, {param(name): T})), {T: param(name)}), box)
        if slope.lo >= 0 or slope.hi <= 0:
            end = box[name][0 if slope.lo >= 0 else 1]
            return nonnegative_over(substitute(expr, {param(name): const(end)}), box)
    return False
