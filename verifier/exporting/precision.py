"""The two floating-point types of the exported code, and their numbers as C literals."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from verifier.control.law import LARGEST
from verifier.errors import VerifierError
from verifier.signals.floats import to_float

Side = Literal["low", "high"]


@dataclass(frozen=True)
class Precision:
    word: str
    c_type: str
    suffix: str  # of its literals, and of its functions in math.h
    dtype: type[np.floating[Any]]
    largest: float  # a measurement beyond this counts as not finite, which leaves room to square it
    largest_command: float

    @property
    def single(self) -> bool:
        return self.dtype is np.float32

    @property
    def epsilon(self) -> float:
        return float(np.finfo(self.dtype).eps)

    @np.errstate(over="ignore")
    def nearest(self, numbers: ArrayLike) -> Any:
        """With 0 for a subnormal number, which some processors flush and others trap on."""
        rounded = np.asarray(numbers, dtype=self.dtype)
        return np.where(np.abs(rounded) < np.finfo(self.dtype).tiny, self.dtype(0), rounded)[()]

    def inwards(self, limit: Fraction, side: Side) -> float:
        """In double precision the nearest number, as in Python. In single, the nearest that keeps the limit."""
        rounded = self.nearest(np.clip(to_float(limit), -self.largest, self.largest))
        sign = 1 if side == "low" else -1
        if self.single and sign * (Fraction(float(rounded)) - limit) < 0:
            least = sign * np.finfo(self.dtype).tiny
            rounded = np.nextafter(rounded, self.dtype(sign * np.inf)) if rounded else least
        return float(rounded)

    def literal(self, number: float) -> str:
        """The shortest that reads back as the nearest number of this type."""
        rounded = self.nearest(number)
        if not np.isfinite(rounded):
            remedy = "Export it in double precision, or state it in other units." if self.single else "Use other units."
            raise VerifierError(f"The controller holds the number {number:g}, which no {self.c_type} can. {remedy}")
        if rounded and not 1e-4 <= abs(rounded) < 1e7:
            return np.format_float_scientific(rounded, trim="-") + self.suffix
        return np.format_float_positional(rounded, trim="0") + self.suffix


DOUBLE = Precision("double", "double", "", np.float64, LARGEST, LARGEST)
SINGLE = Precision("single", "float", "f", np.float32, 1e15, float(np.finfo(np.float32).max))
