"""The grammar of expressions. Text becomes a tree through this table of names, and is never evaluated as Python.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
atom    = number | name | name "(" sum ("," sum)* ")" | "(" sum ")"
"""

import difflib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import Literal

from verifier import limits
from verifier.errors import VerifierError
from verifier.signals.measure import Measure, TooLarge, check_number, measure
from verifier.signals.tree import HALF, ONE_, PI, Expr, T, call, combine, const, fold, terms

ARITY = dict.fromkeys(("sin", "cos", "tanh", "exp", "log", "sqrt", "abs", "step", "square"), 1)
ARITY |= {"min": 2, "max": 2, "window": 3}
RESERVED = frozenset({"t", "pi", "π", *ARITY})
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NAME = r"[^\W\d]\w*"
_SIGNED = re.compile(rf"[-+]?{NUMBER}")
_WORD = re.compile(rf"{NUMBER}|({NAME})")
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>{NUMBER})|(?P<name>{NAME})|\.?(?P<sign>\*\*|[*/^]|(?<!\.)[-+(),])|(?P<other>\S))"
)
_TYPED = str.maketrans({"−": "-", "–": "-", "×": "*", "⋅": "*", "÷": "/"})
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_BUILT_IN = {"t": T, "pi": PI, "π": PI}
_UNITS = frozenset(
    ("s", "ms", "us", "sec", "Hz", "kHz", "V", "mV", "N", "Nm", "mm", "cm", "deg", "rad", "rpm", "%", "°")
)
_MEANT = {"ln": "log", "T": "t", "PI": "pi", "Pi": "pi", "heaviside": "step", "Heaviside": "step"}


class ExpressionError(VerifierError):
    """Text that is not an expression or a number."""


@dataclass(frozen=True)
class Requirement:
    """What must hold of `operand` for the expression that holds it to be defined."""

    operand: Expr
    relation: Literal["positive", "nonnegative", "nonzero"]
    what: str


@dataclass(frozen=True)
class Signal:
    """A parsed expression. `domain` is kept apart, since simplifying t/t would otherwise hide a division by zero."""

    expr: Expr
    domain: tuple[Requirement, ...] = ()

    @property
    def variables(self) -> frozenset[int | str]:
        """Those of the expression as it was written: 0 for t, and the names of ranges."""
        return self.expr.variables.union(*(need.operand.variables for need in self.domain))


class Scope(dict[str, Expr]):
    """The parameters of one design. Reading with it counts against one limit for all the design's expressions."""

    spent = 0

    def spend(self, work: int) -> None:
        self.spent += work
        if self.spent > limits.EXPRESSION_WORK:
            raise TooLarge(f"with the design's other expressions, it passes {limits.EXPRESSION_WORK} terms")


def decimal(text: str) -> Fraction:
    """The exact value of a decimal numeral."""
    mantissa, _, exponent = text.lower().partition("e")
    if len(mantissa) > limits.DIGITS + 2 or len(exponent) > 8:
        raise ExpressionError(f"the number {text[:20]}... is too long; the limit is {limits.DIGITS} digits.")
    number = Decimal(text)
    if number and abs(number.adjusted()) > limits.DECIMAL_EXPONENT:
        raise ExpressionError(
            f"the number {text[:30]} is outside 1e-{limits.DECIMAL_EXPONENT} to 1e{limits.DECIMAL_EXPONENT}."
        )
    return Fraction(number) if number else Fraction(0)


def typed(text: str) -> str:
    """The text with typographic signs replaced by plain ones."""
    if text.isascii():
        return text
    text = re.sub(r"(?<![0-9])·|·(?![0-9])|·(?=10[\^⁻⁰¹²³⁴-⁹])", "*", text)  # 0·5 may be a half, so it is left to fail
    return re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda match: "^" + match[0].translate(_RAISED), text.translate(_TYPED))


def numeral(text: str) -> int | float | str | None:
    """A signed decimal as an int, as a float that prints the same value, or else as it is. None for other text."""
    if not _SIGNED.fullmatch(text):
        return None
    if len(text) <= 18 and text.lstrip("+-").isdigit():
        return int(text)
    if len(text) > limits.DIGITS or len(text.lower().partition("e")[2]) > 8:
        return text
    number = float(text)
    return number if repr(number) == text or Decimal(repr(number)) == Decimal(text) else text


def mentioned(text: str) -> list[str]:
    """The names in a text."""
    return [name for name in _WORD.findall(typed(text[: limits.EXPRESSION_LENGTH])) if name]


def parse(text: str, names: Mapping[str, Expr] | None = None) -> Signal:
    """Read an expression in t and the given names."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ExpressionError(f"the expression has {len(text)} characters; the limit is {limits.EXPRESSION_LENGTH}.")
    if _SIGNED.fullmatch(text):
        return Signal(const(decimal(text)))
    if not text.strip():
        raise ExpressionError("the expression is empty.")
    parser = _Parser({} if names is None else names)
    try:
        parser.read(typed(text))
        expr = parser.sum()
    except TooLarge as error:
        raise ExpressionError(f"the expression is too large: {error}.") from None
    except OverflowError as error:
        raise ExpressionError(f"the expression is out of range: {error}.") from None
    except ArithmeticError as error:
        raise ExpressionError(f"the expression has no value: {error}.") from None
    if parser.kind != "end":
        raise parser.unexpected()
    return Signal(expr, tuple(dict.fromkeys(parser.domain)))


class _Parser:
    def __init__(self, names: Mapping[str, Expr]) -> None:
        self.names = names
        self.tokens: list[tuple[str, str, int]] = []
        self.position = self.depth = self.spent = 0
        self.measures: dict[Expr, Measure] = {}
        self.domain: list[Requirement] = []

    def read(self, text: str) -> None:
        for match in _TOKEN.finditer(text.rstrip()):
            self.spend(1)
            kind = str(match.lastgroup)
            self.tokens.append((kind, match[kind], match.start(kind)))
        self.tokens.append(("end", "", len(text)))

    @property
    def kind(self) -> str:
        return self.tokens[self.position][0]

    def spend(self, work: int) -> None:
        self.spent += work
        if self.spent > limits.EXPRESSION_SIZE:
            raise TooLarge(f"with its parameters written out, it has more than {limits.EXPRESSION_SIZE} terms")
        if isinstance(self.names, Scope):
            self.names.spend(work)

    def measured(self, expr: Expr) -> Expr:
        fold(expr, measure, self.measures)
        return expr

    def take(self, *signs: str) -> str:
        """The next token, which is passed over, if it is one of these signs."""
        kind, text, _ = self.tokens[self.position]
        if kind != "sign" or text not in signs:
            return ""
        self.position += 1
        return text

    def unexpected(self) -> ExpressionError:
        kind, text, column = self.tokens[self.position]
        before_kind, before, _ = self.tokens[self.position - 1]
        if kind == "end":
            return ExpressionError("the expression ends too early: a bracket or an operand is missing.")
        hint = ""
        if before_kind == "number" and text in _UNITS and text not in self.names:
            hint = " Write the number alone, in the plant's own units."
        elif (kind in ("name", "number") or text == "(") and (before_kind in ("name", "number") or before == ")"):
            hint = f" Write a product with '*', as in {before}*{text}."
        elif text == "," and before_kind == "number":
            hint = " Write decimals with a point, as in 0.5."
        return ExpressionError(f"unexpected {text!r} at character {column + 1}.{hint}")

    def require(self, operand: Expr, relation: Literal["positive", "nonnegative", "nonzero"], what: str) -> Expr:
        if operand.rational is None:  # the tree itself refuses a rational operand that is out of range
            self.domain.append(Requirement(operand, relation, what))
        return operand

    def sum(self) -> Expr:
        parts = [(self.product(), ONE_)]
        while sign := self.take("+", "-"):
            parts.append((self.product(), ONE_ if sign == "+" else -ONE_))
        if len(parts) == 1:
            return parts[0][0]
        common = 1  # a sum of unlike fractions grows with each term
        for offset, inner in (terms(part) for part, _ in parts):
            for denominator in {offset.denominator, *(weight.denominator for _, weight in inner)}:
                check_number(common := math.lcm(common, denominator))
        return self.measured(combine(parts))

    def product(self) -> Expr:
        result = self.signed()
        while sign := self.take("*", "/"):
            operand = self.signed()
            result = result * operand if sign == "*" else result / self.require(operand, "nonzero", "a divisor")
            self.spend(len(self.measured(result).args) // 4)
        return result

    def signed(self) -> Expr:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise ExpressionError(f"the expression is nested more than {limits.NESTING} deep.")
        if sign := self.take("+", "-"):
            result = self.signed() if sign == "+" else -self.signed()
        else:
            result = self.atom()
            if self.take("^", "**"):
                result = self.power(result, self.signed())
        self.depth -= 1
        return self.measured(result)

    def power(self, base: Expr, exponent: Expr) -> Expr:
        number = exponent.rational
        if number is None:
            return call("exp", exponent * call("log", self.require(base, "positive", "the base of a power")))
        if number.denominator > 1:
            self.require(base, "nonnegative", "the operand of a root")
        if number < 0:
            self.require(base, "nonzero", "the base of a negative power")
        if abs(number) > limits.EXPONENT:
            raise TooLarge(f"an exponent in it is above the limit of {limits.EXPONENT}")
        return base**number

    def atom(self) -> Expr:
        kind, text, _ = self.tokens[self.position]
        if self.take("("):
            return self.closed([self.sum()])[0]
        if kind not in ("number", "name"):
            raise self.unexpected()
        self.position += 1
        if kind == "number":
            return const(decimal(text))
        if text in _BUILT_IN:
            return _BUILT_IN[text]
        if text in self.names:
            self.spend(fold(self.names[text], measure, self.measures).size)
            return self.names[text]
        if text.lower() in ARITY:
            return self.function(text.lower())
        if text == "e" and self.take("^", "**"):
            return call("exp", self.signed())
        if text == "e":
            raise ExpressionError("'e' is not declared. Write an exponential as exp(-t).")
        self.spend(len(self.names))
        near = [_MEANT[text]] if text in _MEANT else difflib.get_close_matches(text[:40], [*self.names, *ARITY], 1)
        hint = f"Did you mean {near[0]!r}?" if near else f"The functions are {', '.join(ARITY)}."
        raise ExpressionError(f"{text[:80]!r} is neither a function nor declared in [parameters]. {hint}")

    def closed(self, operands: list[Expr]) -> list[Expr]:
        if not self.take(")"):
            raise self.unexpected()
        return operands

    def function(self, name: str) -> Expr:
        if not self.take("("):
            raise ExpressionError(f"{name} needs brackets, as in {name}(0.5*t).")
        args = [self.sum()]
        while self.take(","):
            args.append(self.sum())
        self.closed(args)
        if name in ("min", "max") and 2 <= len(args) <= limits.NESTING:
            return reduce(lambda a, b: call(name, a, b), args)
        if len(args) != ARITY[name]:
            raise ExpressionError(f"{name} takes {ARITY[name]} argument(s), not {len(args)}.")
        if name == "sqrt":
            return self.power(args[0], const(HALF))
        if name == "window":
            if ((args[2] - args[1]).rational or 0) < 0:
                raise ExpressionError("window(t, a, b) is 1 from the time a to the time b, but here b is before a.")
            return call("step", args[0] - args[1]) * (1 - call("step", args[0] - args[2]))
        if name == "log":
            self.require(args[0], "positive", "the operand of a logarithm")
        return call(name, args[0])
