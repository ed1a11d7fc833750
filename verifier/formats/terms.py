"""Exact arithmetic on the entries of a script's matrices. Numbers are folded; anything else stays an expression."""

from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import reduce

from flint import fmpq_mat

from verifier import limits
from verifier.design.log import Fault
from verifier.formats.contents import fault
from verifier.rational import fraction, q
from verifier.signals.numbers import Plain, plain

_LARGEST_SYMBOLIC_INVERSE = 4  # its cofactors are written out


class Binding(IntEnum):
    """How tightly an expression's text holds together."""

    SUM = 0
    PRODUCT = 1
    POWER = 2
    ATOM = 3


@dataclass(frozen=True)
class Term:
    """A number if it has no text. `value` is also known for an expression in parameters that are rational."""

    value: Fraction | None
    text: str = ""
    binding: Binding = Binding.ATOM

    def __post_init__(self) -> None:
        if len(self.text) > limits.EXPRESSION_LENGTH:
            raise Fault("limit", f"an entry grows past the limit of {limits.EXPRESSION_LENGTH} characters.")
        if self.value and max(abs(self.value.numerator), self.value.denominator).bit_length() > 3 * limits.DIGITS:
            raise Fault("limit", f"a number grows past the limit of {limits.DIGITS} digits.")

    def plain(self) -> Plain:
        return self.text or plain(self.value)

    def within(self, binding: Binding) -> str:
        """The text, in brackets unless it binds at least so tightly."""
        text, own = str(self.plain()), self.binding
        if text.startswith("-"):
            own = min(own, Binding.PRODUCT)
        if not self.text and "/" in text:
            own = Binding.PRODUCT
        return text if own >= binding else f"({text})"


Grid = list[list[Term]]
ZERO, ONE, MINUS_ONE = Term(Fraction(0)), Term(Fraction(1)), Term(Fraction(-1))


def add(a: Term, b: Term) -> Term:
    if ZERO in (a, b):
        return b if a == ZERO else a
    value = None if a.value is None or b.value is None else a.value + b.value
    if not a.text and not b.text:
        return Term(value)
    right = b.within(Binding.PRODUCT)
    return Term(value, f"{a.plain()} - {right[1:]}" if right[0] == "-" else f"{a.plain()} + {right}", Binding.SUM)


def negate(a: Term) -> Term:
    value = None if a.value is None else -a.value
    if not a.text:
        return Term(value)
    text = a.within(Binding.PRODUCT)
    return Term(value, text[1:] if text[0] == "-" else f"-{text}", Binding.PRODUCT)


def subtract(a: Term, b: Term) -> Term:
    return add(a, negate(b))


def multiply(a: Term, b: Term) -> Term:
    if ZERO in (a, b):
        return ZERO
    if ONE in (a, b):
        return b if a == ONE else a
    if MINUS_ONE in (a, b):
        return negate(b if a == MINUS_ONE else a)
    value = None if a.value is None or b.value is None else a.value * b.value
    if not a.text and not b.text:
        return Term(value)
    return Term(value, f"{a.within(Binding.PRODUCT)}*{b.within(Binding.POWER)}", Binding.PRODUCT)


def divide(a: Term, b: Term) -> Term:
    if b.value == 0:
        raise fault("it divides by 0.")
    if a == ZERO or b == ONE:
        return a
    value = None if a.value is None or b.value is None else a.value / b.value
    if not a.text and not b.text:
        return Term(value)
    return Term(value, f"{a.within(Binding.PRODUCT)}/{b.within(Binding.POWER)}", Binding.PRODUCT)


def power(a: Term, b: Term) -> Term:
    value = None
    if a.value is not None and b.value is not None and b.value.denominator == 1 and abs(b.value) <= limits.EXPONENT:
        if a.value == 0 and b.value < 0:
            raise fault("it divides by 0.")
        value = a.value ** int(b.value)
        if not a.text and not b.text:
            return Term(value)
    return Term(value, f"{a.within(Binding.ATOM)}^{b.within(Binding.ATOM)}", Binding.POWER)


def call(function: str, *arguments: Term) -> Term:
    return Term(None, f"{function}({', '.join(str(argument.plain()) for argument in arguments)})")


def transposed(M: Grid) -> Grid:
    return [list(column) for column in zip(*M, strict=True)]


def product(left: Grid, right: Grid) -> Grid:
    columns = transposed(right)
    return [[reduce(add, map(multiply, row, column)) for column in columns] for row in left]


def solved(M: Grid, right: Grid) -> Grid:
    """The inverse of the square M, times `right`."""
    size = len(M)
    if all(M[i][j] == ZERO for i in range(size) for j in range(size) if i != j):
        if any(M[i][i].value == 0 for i in range(size)):
            raise fault("the matrix to be inverted is singular.")
        return [[divide(entry, M[i][i]) for entry in row] for i, row in enumerate(right)]
    if not any(entry.text for row in M for entry in row):
        try:
            inverse = _exact(M).inv()
        except ZeroDivisionError:
            raise fault("the matrix to be inverted is singular.") from None
        if any(entry.text for row in right for entry in row):
            return product(_grid(inverse), right)
        return _grid(inverse * _exact(right))
    if size > _LARGEST_SYMBOLIC_INVERSE:
        raise Fault("limit", f"a matrix with parameters is inverted only up to {_LARGEST_SYMBOLIC_INVERSE} rows.")
    determinant = _determinant(M)
    if determinant.value == 0:
        raise fault("the matrix to be inverted is singular.")
    adjugate = [[_cofactor(M, j, i) for j in range(size)] for i in range(size)]
    return [[divide(entry, determinant) for entry in row] for row in product(adjugate, right)]


def _exact(M: Grid) -> fmpq_mat:
    return fmpq_mat([[q(entry.value or 0) for entry in row] for row in M])


def _grid(M: fmpq_mat) -> Grid:
    return [[Term(fraction(entry)) for entry in row] for row in M.tolist()]


def _cofactor(M: Grid, i: int, j: int) -> Term:
    minor = _determinant([row[:j] + row[j + 1 :] for row in M[:i] + M[i + 1 :]])
    return negate(minor) if (i + j) % 2 else minor


def _determinant(M: Grid) -> Term:
    return reduce(add, (multiply(entry, _cofactor(M, 0, j)) for j, entry in enumerate(M[0]))) if M else ONE
