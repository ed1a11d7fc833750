"""Whether an expression in t is continuous on t >= 0. Only a step or a square wave can make a defined one jump."""

from fractions import Fraction
from itertools import pairwise

from verifier.rigorous.enclose import constant, lower, upper
from verifier.signals.calculus import affine, pieces
from verifier.signals.tree import ONE, ZERO, Expr, T, at, const, nodes, substitute

Lines = dict[Expr, tuple[Expr, Expr]]  # each step(a t + b), as (a, b)


def continuous(expr: Expr) -> bool:
    """True only if the two sides of every switch are the same exact expression there."""
    parts = pieces(expr)
    if any(_value(before, time) != _value(after, time) for (_, _, before), (time, _, after) in pairwise(parts)):
        return False
    return all(_continuous_within(*part) for part in parts)


def _value(expr: Expr, time: Fraction) -> Expr:
    """With each step of an irrational number, such as step(1 - pi), worked out where its sign is known."""
    value = at(expr, time)
    steps = {node: constant(node) for node in nodes(value) if node.op == "step"}
    return substitute(value, {node: const(int(x.lo)) for node, x in steps.items() if x.lo == x.hi})


def _continuous_within(start: Fraction, end: Fraction | None, piece: Expr) -> bool:
    """Across the steps that switch at an irrational time, such as pi."""
    lines: Lines = {}
    for node in nodes(piece):
        if node.op in ("step", "square") and node.variables:
            line = affine(node.args[0])
            if node.op == "square" or line is None:
                return False
            lines[node] = line
    for time in {-b / a for a, b in lines.values()}:
        if upper(time) < start or (end is not None and lower(time) > end):
            continue
        values = {_limit(piece, lines, time, side) for side in (-1, 0, 1)}
        if None in values or len(values) > 1:
            return False
    return True


def _limit(expr: Expr, lines: Lines, time: Expr, side: int) -> Expr | None:
    """The value just before, at or just after a time. None unless it is known where each step stands."""
    values = {T: time}
    for node, (a, b) in lines.items():
        argument = a * time + b
        sign = side * a if argument == ZERO else argument
        if sign == ZERO or lower(sign) > 0:
            values[node] = ONE
        elif upper(sign) < 0:
            values[node] = ZERO
        else:
            return None
    return substitute(expr, values)
