"""How the checker says no."""

from fractions import Fraction

from verifier.errors import VerifierError
from verifier.rigorous.alltime import positive
from verifier.signals.tree import Expr

Span = tuple[Fraction, Fraction | None]  # a closed interval of time; None for no end
ALWAYS: Span = (Fraction(0), None)


class Unproved(VerifierError):
    """An inequality of the theorem was not proved. That refutes nothing."""

    def __init__(self, inequality: str, detail: str = "") -> None:
        super().__init__(f"{inequality} is not proved" + (f": {detail}." if detail else "."))
        self.inequality, self.detail = inequality, detail

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Unproved, (self.inequality, self.detail)


class NotPositive(Unproved):
    """The inequality is margin > 0, at every time of the span."""

    def __init__(self, inequality: str, margin: Expr, span: Span) -> None:
        super().__init__(inequality)
        self.margin, self.span = margin, span


def require(holds: bool, inequality: str, detail: str = "") -> None:
    if not holds:
        raise Unproved(inequality, detail)


def require_positive(margin: Expr, inequality: str, span: Span = ALWAYS) -> None:
    if not positive(margin, *span):
        raise NotPositive(inequality, margin, span)
