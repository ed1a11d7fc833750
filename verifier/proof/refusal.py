"""How the checker says no."""

from verifier.errors import VerifierError
from verifier.rigorous.alltime import minimum
from verifier.signals.tree import Expr


class Unproved(VerifierError):
    """An inequality of the theorem was not proved. That refutes nothing."""

    def __init__(self, inequality: str, detail: str = "") -> None:
        super().__init__(f"{inequality} is not proved" + (f": {detail}." if detail else "."))
        self.inequality, self.detail = inequality, detail

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.inequality, self.detail)


def require(holds: bool, inequality: str, detail: str = "") -> None:
    if not holds:
        raise Unproved(inequality, detail)


def require_positive(margin: Expr, inequality: str, *span: object) -> None:
    """margin > 0 at every time of the span, by default all t >= 0."""
    found = minimum(margin, None, *span)
    if found.positive is not True:
        known = f"its margin is {found.upper:.4g} at t = {found.seen_at:.6g}"
        raise Unproved(
            inequality, known if found.positive is False else f"its margin may be as low as {found.lower:.4g}"
        )
