"""Exact expression trees, kept in a normal form so that equal terms cancel before any rounding.

    op         args         data                        value
    const                   Fraction                    that number
    var                     int                         0 is t, -1 is ANGLE; the others are phases (rigorous/phases.py)
    param                   str                         an uncertain parameter
    pi
    sum        terms        (constant, coefficients)    constant + sum of coefficient * term
    product    bases        exponents                   product of base ** exponent, exponents rational
    sin cos tanh exp log abs   (u,)
    step       (u,)                                     1 where u >= 0, else 0
    square     (u,)                                     +1 on [0, pi), -1 on [pi, 2 pi), repeated
    min max    (u, v)
    table      (t,)         signals.table.Table         a piecewise polynomial
    within                  (low, high)                 some value in that range, which may change with t
    length     signals      rigorous.length.Length      the norm of a vector of piecewise polynomials

The rewrites here hold wherever the original expression is defined. The parser records where that is.
"""

from __future__ import annotations

import hashlib
import secrets
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any, TypeVar

from flint import fmpz

Value = TypeVar("Value")
MAX_BITS = 40_000  # of a constant's numerator or denominator: keeps 9**9**9 from ever being computed


class Expr:
    """An immutable node. Two nodes are equal when their structure is, whatever the order of terms and factors."""

    __slots__ = ("args", "data", "key", "op", "variables")

    def __init__(self, op: str, args: tuple[Expr, ...] = (), data: Any = None, label: str = "") -> None:
        self.op, self.args, self.data = op, args, data
        self.variables: frozenset[int | str] = frozenset().union(*(arg.variables for arg in args))
        if op in ("var", "param"):
            self.variables = frozenset([data])
        keys = [arg.key for arg in args]
        if op in ("sum", "product"):
            weights = data[1] if op == "sum" else data
            keys = sorted(key + _text(weight) for key, weight in zip(keys, weights, strict=True))
        self.key: str = hashlib.sha256("|".join([op, label, *keys]).encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expr) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return f"Expr({self.op}, {self.args}, {self.data})"

    @property
    def rational(self) -> Fraction | None:
        """The exact value, if this is a rational constant."""
        return self.data if self.op == "const" else None

    def __add__(self, other: Operand) -> Expr:
        return combine([(self, ONE_), (lift(other), ONE_)])

    def __sub__(self, other: Operand) -> Expr:
        return combine([(self, ONE_), (lift(other), -ONE_)])

    def __rsub__(self, other: Operand) -> Expr:
        return lift(other) - self

    def __neg__(self) -> Expr:
        return combine([(self, -ONE_)])

    def __abs__(self) -> Expr:
        return call("abs", self)

    def __mul__(self, other: Operand) -> Expr:
        return multiply([(self, ONE_), (lift(other), ONE_)])

    def __truediv__(self, other: Operand) -> Expr:
        return multiply([(self, ONE_), (lift(other), -ONE_)])

    def __rtruediv__(self, other: Operand) -> Expr:
        return lift(other) / self

    def __pow__(self, exponent: Fraction | int) -> Expr:
        return multiply([(self, Fraction(exponent))])

    __radd__ = __add__
    __rmul__ = __mul__


Operand = Expr | Fraction | int
ONE_ = Fraction(1)
HALF = Fraction(1, 2)


def _text(number: Fraction) -> str:
    return f":{number.numerator:x}/{number.denominator:x}"


def const(number: Fraction | int) -> Expr:
    number = Fraction(number)
    if max(number.numerator.bit_length(), number.denominator.bit_length()) > MAX_BITS:
        raise OverflowError("a number in it has too many digits")
    return Expr("const", (), number, _text(number))


def lift(operand: Operand) -> Expr:
    return operand if isinstance(operand, Expr) else const(operand)


def var(index: int) -> Expr:
    return Expr("var", (), index, str(index))


def param(name: str) -> Expr:
    return Expr("param", (), name, name)


def opaque(op: str, args: tuple[Expr, ...], data: Any) -> Expr:
    """A node that equals no other, so that two unknowns with the same bounds never cancel."""
    return Expr(op, args, data, secrets.token_hex(16))


def within(low: Fraction | float, high: Fraction | float) -> Expr:
    return const(Fraction(low)) if low == high else opaque("within", (), (low, high))


ZERO, ONE, T, PI = const(0), const(1), var(0), Expr("pi")
ANGLE = var(-1)  # free in [0, pi] at every time: an inequality that holds it is proved for all its values


def terms(expr: Expr) -> tuple[Fraction, list[tuple[Expr, Fraction]]]:
    """Any expression as a constant and weighted terms."""
    if expr.op == "const":
        return expr.data, []
    if expr.op == "sum":
        return expr.data[0], list(zip(expr.args, expr.data[1], strict=True))
    return Fraction(0), [(expr, ONE_)]


def factors(expr: Expr) -> list[tuple[Expr, Fraction]]:
    """Any expression as bases with exponents."""
    return list(zip(expr.args, expr.data, strict=True)) if expr.op == "product" else [(expr, ONE_)]


def combine(parts: Iterable[tuple[Expr, Fraction]], constant: Fraction = Fraction(0)) -> Expr:
    """The constant plus the weighted sum of the parts."""
    weights: dict[Expr, Fraction] = {}
    for part, weight in parts:
        offset, inner = terms(part)
        constant += weight * offset
        for term, coefficient in inner:
            weights[term] = weights.get(term, 0) + weight * coefficient
    weights = {term: weight for term, weight in weights.items() if weight}
    if not weights:
        return const(constant)
    if not constant and list(weights.values()) == [1]:
        return next(iter(weights))
    return Expr("sum", tuple(weights), (constant, tuple(weights.values())), _text(constant))


def _rational_power(base: Fraction, exponent: Fraction) -> Fraction | None:
    """base ** exponent where that is rational."""
    if base == 0 and exponent < 0:
        raise ZeroDivisionError("it divides by zero")
    if base < 0 and exponent.denominator > 1:
        raise ArithmeticError("it takes a root of a negative number")
    if base in (0, 1):
        return base if exponent else ONE_
    bits = max(base.numerator.bit_length(), base.denominator.bit_length())
    if abs(exponent) * bits > MAX_BITS:
        raise OverflowError("a power in it is too large")
    if exponent.denominator == 1:
        return base**exponent.numerator
    if exponent.denominator > bits:
        return None
    root = Fraction(*(int(fmpz(part).root(exponent.denominator)) for part in base.as_integer_ratio()))
    return root**exponent.numerator if root**exponent.denominator == base else None


def multiply(parts: Iterable[tuple[Expr, Fraction]]) -> Expr:
    """The product of the parts, each raised to its exponent."""
    exponents: dict[Expr, Fraction] = {}
    growth: list[tuple[Expr, Fraction]] = []  # exponentials are merged into one
    pending = list(parts)[::-1]
    while pending:
        base, exponent = pending.pop()
        if base == ZERO and exponent < 0:  # before exponents are added, which would cancel 0/0
            raise ZeroDivisionError("it divides by zero")
        whole = exponent.denominator == 1
        constant, inner = terms(base)
        if base.op == "sum" and not constant and len(inner) == 1 and (whole or inner[0][1] > 0):
            pending += [(inner[0][0], exponent), (const(inner[0][1]), exponent)]
        elif base.op == "product" and whole:  # (t^2)^(1/2) is not t
            pending += [(factor, power * exponent) for factor, power in factors(base)[::-1]]
        elif base.op == "exp":
            growth.append((base.args[0], exponent))
        else:
            exponents[base] = exponents.get(base, 0) + exponent
    exponents[call("exp", combine(growth))] = ONE_
    scale, kept = ONE_, {}
    for base, exponent in exponents.items():
        exact = _rational_power(base.data, exponent) if base.op == "const" else None
        if exact is not None:
            scale *= exact
        elif exponent:
            kept[base] = exponent
    if not kept or not scale:
        return const(scale)
    body = next(iter(kept)) if list(kept.values()) == [1] else Expr("product", tuple(kept), tuple(kept.values()))
    return combine([(body, const(scale).data)])


_EXACT_AT: dict[tuple[str, Fraction | int], int] = {
    ("sin", 0): 0,
    ("cos", 0): 1,
    ("tanh", 0): 0,
    ("exp", 0): 1,
    ("log", 1): 0,
    ("square", 0): 1,
}


_SQUARED_SINES = {0: Fraction(0), 30: Fraction(1, 4), 45: HALF, 60: Fraction(3, 4), 90: ONE_}  # by degrees


def _wave_at(name: str, angle: Expr) -> Expr | None:
    """The sine or cosine of a multiple of pi/6 or of pi/4. None for any other angle."""
    offset, inner = terms(angle)
    if offset or len(inner) != 1 or inner[0][0] != PI:
        return None
    degrees = (180 * inner[0][1] + (90 if name == "cos" else 0)) % 360
    acute = min(degrees % 180, -degrees % 180)
    if acute not in _SQUARED_SINES:
        return None
    size = const(4 * _SQUARED_SINES[int(acute)]) ** HALF / 2
    return size if degrees < 180 else -size


def call(name: str, *operands: Operand) -> Expr:
    """A function of the table at the top of this module, folded where its value is exact."""
    args = tuple(lift(operand) for operand in operands)
    if name in ("min", "max"):
        gap = (args[0] - args[1]).rational
        if gap is not None:
            return args[(gap < 0) == (name == "max")]
    elif (value := args[0].rational) is not None:
        if name == "abs":
            return const(abs(value))
        if name == "step":
            return const(int(value >= 0))
        if name == "log" and value <= 0:
            raise ArithmeticError("it takes the logarithm of a number that is not positive")
        if (name, value) in _EXACT_AT:
            return const(_EXACT_AT[name, value])
    elif name in ("sin", "cos") and (exact := _wave_at(name, args[0])) is not None:
        return exact
    return Expr(name, args)


def norm(components: Iterable[Expr]) -> Expr:
    """The Euclidean norm."""
    kept = [component for component in components if component != ZERO]
    return call("abs", kept[0]) if len(kept) == 1 else combine((part**2, ONE_) for part in kept) ** HALF


def fold(expr: Expr, rule: Callable[[Expr, list[Value]], Value], known: dict[Expr, Value] | None = None) -> Value:
    """Evaluate from the leaves up, each distinct node once. `known` gives values that are not to be computed."""
    seen = {} if known is None else known
    if expr not in seen:  # no inner function: one that called itself would be a cycle, and keep the values alive
        seen[expr] = rule(expr, [fold(arg, rule, seen) for arg in expr.args])
    return seen[expr]


def nodes(*exprs: Expr) -> Iterator[Expr]:
    """Every distinct node, parents first."""
    seen, stack = set(), list(exprs)[::-1]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            stack.extend(node.args[::-1])
            yield node


def rebuild(node: Expr, args: list[Expr]) -> Expr:
    """The same operation on other arguments."""
    if tuple(args) == node.args:
        return node
    if node.op == "sum":
        return combine(zip(args, node.data[1], strict=True), node.data[0])
    if node.op == "product":
        return multiply(zip(args, node.data, strict=True))
    if node.op == "table":
        time = args[0].rational
        return node.data.of(args[0]) if time is None else const(node.data.at(time))
    if node.op == "length":
        return opaque("length", tuple(args), node.data)
    return call(node.op, *args)


def substitute(expr: Expr, replacements: dict[Expr, Expr]) -> Expr:
    return fold(expr, rebuild, dict(replacements))


def at(expr: Expr, time: Fraction | int) -> Expr:
    """The exact value at one time. Raises ArithmeticError where that is plainly undefined."""
    return substitute(expr, {T: const(time)})
