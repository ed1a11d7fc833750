"""Conversions between floats, decimals, fractions and FLINT's rational matrices."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Literal

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import ArrayLike, NDArray

_ROUNDING = {"up": ROUND_CEILING, "down": ROUND_FLOOR, "nearest": ROUND_HALF_EVEN}


def q(number: Fraction | int | float) -> fmpq:
    """A number's exact value; a float's is its binary one."""
    return fmpq(*number.as_integer_ratio())


def fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def printed(number: float) -> Fraction:
    """The decimal that a float prints as, which is what it means in a design or a certificate."""
    return Fraction(Decimal(repr(float(number))))


def rounded(number: Fraction | float, digits: int, direction: Literal["up", "down", "nearest"] = "nearest") -> float:
    """A float that prints as the number rounded to at most 15 significant digits."""
    exact = number if isinstance(number, Fraction) else printed(number)
    return float(Context(digits, _ROUNDING[direction]).divide(Decimal(exact.numerator), Decimal(exact.denominator)))


def matrix(rows: Iterable[Iterable[Fraction | int]]) -> fmpq_mat:
    return fmpq_mat([[q(entry) for entry in row] for row in rows])


def printed_matrix(array: ArrayLike) -> fmpq_mat:
    """The matrix of the decimals that these floats print as."""
    return matrix(map(printed, row) for row in np.atleast_2d(np.asarray(array, dtype=float)).tolist())


def identity(size: int) -> fmpq_mat:
    result = fmpq_mat(size, size)
    for index in range(size):
        result[index, index] = 1
    return result


def floats(M: fmpq_mat) -> NDArray[np.float64]:
    """The nearest floats. Raises OverflowError for an entry beyond their range."""
    return np.array([int(entry.p) / int(entry.q) for entry in M.entries()], dtype=float).reshape(M.nrows(), M.ncols())


def is_zero(M: fmpq_mat) -> bool:
    return bool(fmpq_mat(M.nrows(), M.ncols()) == M)
