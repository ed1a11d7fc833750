"""Numbers as a design holds them: plain data with an exact meaning, and the values of constant expressions."""

import math
import numbers
import re
import reprlib
from collections.abc import Mapping
from decimal import Context, Decimal, Inexact
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq

from verifier import limits
from verifier.signals.parse import NUMBER, ExpressionError, Requirement, Signal, decimal, parse
from verifier.signals.tree import Expr, const, fold

Plain = int | float | str
ROUNDED_DIGITS = 30
_LARGEST = 10 ** (limits.DECIMAL_EXPONENT + 1)
_SMALLEST = Fraction(10, _LARGEST)
_HIGH, _LOW = float(_LARGEST), float(f"1e-{limits.DECIMAL_EXPONENT}")
_RATIO = re.compile(rf"(-?{NUMBER})(?:/([1-9][0-9]{{0,30}}))?")
_RANGE = f"1e-{limits.DECIMAL_EXPONENT} to 1e{limits.DECIMAL_EXPONENT}"


def shown(value: object) -> str:
    """A short rendering of anything, for a message."""
    try:
        return str(value).lower() if isinstance(value, bool) else reprlib.repr(value)
    except ValueError:  # Python does not print integers of thousands of digits
        return "a huge number"


def plain(value: Any) -> Plain:
    """A number or an expression as JSON can hold it without loss: a float only if it prints as that very decimal."""
    if type(value) is float:
        if value and not _LOW <= abs(value) < _HIGH:
            raise ExpressionError(
                f"{value} is {f'outside {_RANGE}' if math.isfinite(value) else 'not a finite number'}."
            )
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        if abs(int(value)) >= _LARGEST:
            raise ExpressionError(f"an integer is outside {_RANGE}.")
        return int(value)
    if isinstance(value, Fraction):
        return _plain_fraction(value)
    if isinstance(value, Decimal):
        return plain(decimal(str(value)) if value.is_finite() else math.nan)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return plain(float(str(value)))  # str gives a float32 its own shortest decimal
    if getattr(value, "shape", None) == () and getattr(getattr(value, "dtype", None), "kind", "") in ("i", "u", "f"):
        if getattr(value, "mask", False):
            raise ExpressionError("a masked entry has no value.")
        return plain(value[()])
    raise ExpressionError(f"expected a real number or an expression in quotes, not {shown(value)}.")


def unpacked(value: Any) -> Any:
    """An array as a list. Unlike `tolist`, this keeps each entry's type, so that a float32 keeps its short decimal."""
    return list(value) if getattr(value, "ndim", 0) == 1 else value.tolist() if getattr(value, "ndim", 0) else value


def _plain_fraction(number: Fraction) -> Plain:
    if number.denominator == 1:
        return plain(number.numerator)
    if max(abs(number.numerator), number.denominator) >= 10 ** (limits.DIGITS + limits.DECIMAL_EXPONENT):
        raise ExpressionError(f"a number has more than {limits.DIGITS} digits.")
    try:
        digits = Context(limits.DIGITS, traps=[Inexact]).divide(number.numerator, number.denominator)
    except Inexact:
        return f"{number.numerator}/{number.denominator}"
    return plain(float(digits)) if Decimal(repr(float(digits))) == digits else str(digits).lower()


def ratio(text: str) -> Fraction | None:
    """The value of a decimal or of p/q, without the cost of the grammar. None for other text."""
    match = _RATIO.fullmatch(text)
    return None if match is None else _in_range(decimal(match[1]) / int(match[2] or 1))


def signal(value: Any, names: Mapping[str, Expr]) -> Signal:
    """A number or an expression."""
    value = plain(value)
    return parse(value, names) if isinstance(value, str) else Signal(const(Fraction(Decimal(repr(value)))))


def constant(value: Any, names: Mapping[str, Expr]) -> Expr:
    """A number, or an expression that is defined and holds neither t nor a range."""
    return settled(signal(value, names))


def settled(parsed: Signal) -> Expr:
    """The expression, once it is known to be a constant with a value."""
    if 0 in parsed.variables:
        raise ExpressionError("it must be constant, but depends on t.")
    refuse_ranges(parsed)
    for need in parsed.domain:
        _require(need)
    nearest(parsed.expr)
    return parsed.expr


def refuse_ranges(parsed: Signal) -> None:
    if ranges := sorted(name for name in parsed.variables if isinstance(name, str)):
        raise ExpressionError(f"{ranges[0]!r} is a range, and a range may appear only in plant.A and plant.B.")


def _require(need: Requirement) -> None:
    number = nearest(need.operand)
    if not {"positive": number > 0, "nonnegative": number >= 0, "nonzero": number != 0}[need.relation]:
        raise ExpressionError(f"it has no value: {need.what} must be {need.relation}, but is {float(number):.6g}.")


def nearest(expr: Expr) -> Fraction:
    """A constant's value: exact if it is rational, else rounded to ROUNDED_DIGITS digits."""
    return _in_range(_rounded(expr) if expr.rational is None else expr.rational)


def _in_range(number: Fraction) -> Fraction:
    if number and not _SMALLEST <= abs(number) < _LARGEST:
        raise ExpressionError(f"its value is outside {_RANGE}.")
    return number


def _rounded(expr: Expr) -> Fraction:
    for bits in (256, 2048):
        with ctx.workprec(bits):
            ball = fold(expr, _enclose)
            if ball.is_finite() and ball.rel_accuracy_bits() > 4 * ROUNDED_DIGITS and not ball.is_zero():
                if not arb(_LOW) / 2 < abs(ball) < arb(_HIGH):
                    raise ExpressionError(f"its value is outside {_RANGE}.")
                return Fraction(Decimal(ball.mid().str(ROUNDED_DIGITS, radius=False)))
    if abs(ball) < arb(_LOW) ** 2:  # such as sin(pi)
        return Fraction(0)
    raise ExpressionError("it has no finite value that can be computed.")


def _ball(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def _enclose(node: Expr, args: list[arb]) -> arb:
    match node.op:
        case "const":
            return _ball(node.data)
        case "pi":
            return arb.pi()
        case "sum":
            return sum((_ball(w) * a for w, a in zip(node.data[1], args, strict=True)), _ball(node.data[0]))
        case "product":
            return math.prod(a if p == 1 else a ** _ball(p) for a, p in zip(args, node.data, strict=True))
        case "abs":
            return abs(args[0])
        case "step":
            return arb(1) if args[0] >= 0 else arb(0) if args[0] < 0 else arb.nan()
        case "square":
            wave = args[0].sin()
            return arb(1) if wave > 0 else arb(-1) if wave < 0 else arb.nan()
    return getattr(args[0], node.op)(*args[1:])
