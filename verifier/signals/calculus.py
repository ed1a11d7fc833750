"""Derivatives of expressions, and the times at which they switch."""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from verifier.signals.tree import (
    ONE,
    ONE_,
    ZERO,
    Expr,
    T,
    at,
    call,
    combine,
    factors,
    fold,
    multiply,
    nodes,
    substitute,
    terms,
)


def derivative(expr: Expr) -> Expr:
    """The derivative in t between jumps. At a kink it holds a step, whose two values give the one-sided slopes."""
    return fold(expr, _derivative)


def _derivative(node: Expr, slopes: list[Expr]) -> Expr:
    if node == T:
        return ONE
    if node.op in ("step", "square") or all(slope == ZERO for slope in slopes):
        return ZERO
    if node.op == "sum":
        return combine(zip(slopes, node.data[1], strict=True))
    if node.op == "product":
        return combine(
            (multiply([*factors(node), (base, -ONE_)]) * slope, exponent)
            for (base, exponent), slope in zip(factors(node), slopes, strict=True)
            if slope != ZERO
        )
    u = node.args[0]
    if node.op in ("min", "max"):
        lead = u - node.args[1]
        return slopes[1] + call("step", lead if node.op == "max" else -lead) * (slopes[0] - slopes[1])
    outer = {
        "sin": lambda: call("cos", u),
        "cos": lambda: -call("sin", u),
        "tanh": lambda: _sech_squared(u),
        "exp": lambda: node,
        "log": lambda: 1 / u,
        "abs": lambda: 2 * call("step", u) - 1,
        "table": lambda: node.data.slope.of(u),
    }
    return outer[node.op]() * slopes[0]


def _sech_squared(u: Expr) -> Expr:
    """1 - tanh(u)^2, in a form that neither cancels nor overflows."""
    fading = call("exp", -2 * call("abs", u))
    return 4 * fading / (1 + fading) ** 2


def relative_rate(expr: Expr) -> Expr:
    """The derivative over the value, with the division done symbolically as far as it goes."""
    offset, inner = terms(expr)
    if offset or len(inner) != 1:
        return derivative(expr) / expr
    return combine((derivative(base) / base, exponent) for base, exponent in factors(inner[0][0]))


def affine(expr: Expr) -> tuple[Expr, Expr] | None:
    """Constants (a, b) such that the expression is a t + b, if it has that form."""
    if expr.variables != {0} or any(node.op not in ("var", "sum", "product") for node in _varying(expr)):
        return None
    slope = derivative(expr)
    if slope.variables or slope == ZERO or any(node.op == "within" for node in nodes(expr)):
        return None
    return slope, at(expr, 0)


def _varying(expr: Expr) -> list[Expr]:
    return [node for node in nodes(expr) if node.variables]


def _rational_steps(expr: Expr) -> dict[Expr, tuple[Fraction, Fraction]]:
    """Each step(a t + b) with rational a and b, as (a, b)."""
    found = {}
    for node in nodes(expr):
        if node.op == "step":
            offset, inner = terms(node.args[0])
            if len(inner) == 1 and inner[0][0] == T:
                found[node] = (inner[0][1], offset)
    return found


class Piece(NamedTuple):
    start: Fraction
    end: Fraction | None
    expr: Expr


def pieces(expr: Expr) -> list[Piece]:
    """Cut [0, inf) where a step switches at a rational time: (start, end, the expression with those steps settled).

    The last end is None. A switch whose own value belongs to neither neighbour is a piece of length 0.
    """
    steps = _rational_steps(expr)
    cuts = sorted({Fraction(0)} | {-b / a for a, b in steps.values() if -b / a > 0})

    def settled(time: Fraction) -> Expr:
        return substitute(expr, {node: ONE if a * time + b >= 0 else ZERO for node, (a, b) in steps.items()})

    found: list[Piece] = []
    for start, end in pairwise([*cuts, cuts[-1] + 1]):
        inside, edge = settled((start + end) / 2), settled(start)
        if edge != inside and not (found and edge == found[-1].expr):
            found.append(Piece(start, start, edge))
        found.append(Piece(start, None if start == cuts[-1] else end, inside))
    return found
