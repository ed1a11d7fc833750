"""What is proved of an expression over all t >= 0, or over a closed part of that. False means only "not proved".

A span that is empty, or starts before 0, raises ArithmeticError.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from verifier.rigorous.scan import FOREVER as FOREVER
from verifier.rigorous.scan import Effort, Scan, scan, spans
from verifier.signals.calculus import derivative
from verifier.signals.tree import Expr, at, factors, nodes, terms

_START = Fraction(0)
_EFFORTS = (Effort(4, 0.0), Effort(64, 64.0), Effort(1024, FOREVER))  # the first serves most signals, and is quick
_LOOSE = 100  # tolerances by which a bound may miss the least value seen, before more effort is spent


def scans(expr: Expr, tolerance: float | None, start: Fraction, end: Fraction | None) -> Iterator[Scan]:
    """Each is a whole proof of its bound. More effort helps only on a half-line, and with a horizon that can move."""
    fixed = end is not None or any(node.op == "length" for node in nodes(expr))
    for effort in _EFFORTS[:1] if fixed else _EFFORTS:
        yield scan(expr, tolerance, start, end, effort)


def _sign_settled(found: Scan) -> bool:
    return found.positive or any(seen.value <= 0 and not seen.cycles for seen in found.sightings)


def _far_is_loose(found: Scan, tolerance: float) -> bool:
    """Whether the last half-line spoils the bound, other than by a true limit of 0."""
    far, seen = found.far, found.progress
    if far is None or (far.vanishes and far.lower == 0):
        return False
    return not seen.reach - far.lower <= _LOOSE * tolerance * max(abs(seen.reach), seen.size) < math.inf


def supremum(expr: Expr, tolerance: float = 1e-6, start: Fraction = _START, end: Fraction | None = None) -> float:
    """A proved upper bound, which is infinite if none is found."""
    bound = math.inf
    for found in scans(-expr, tolerance, start, end):
        bound = min(bound, -found.lower)
        if math.isfinite(bound) and _sign_settled(found) and not _far_is_loose(found, tolerance):
            break
    return bound


def _for_sign(expr: Expr, start: Fraction, end: Fraction | None) -> list[Scan]:
    made = []
    for found in scans(expr, None, start, end):
        made.append(found)
        if _sign_settled(found):
            break
    return made


def positive(expr: Expr, start: Fraction = _START, end: Fraction | None = None) -> bool:
    """Prove expr > 0."""
    return _for_sign(expr, start, end)[-1].positive


def bounded(expr: Expr) -> bool:
    """Prove that |expr| has a bound on t >= 0."""
    return any(math.isfinite(supremum(abs(expr), tolerance)) for tolerance in (1e-1, 1e-2))


def nonnegative(expr: Expr, start: Fraction = _START, end: Fraction | None = None, depth: int = 3) -> bool:
    """Prove expr >= 0, also where it touches 0 at the start of a piece or through a min or a max."""
    made = _for_sign(expr, start, end)
    if any(found.lower >= 0 or found.positive for found in made):
        return True
    if not depth or any(seen.value < 0 for seen in made[-1].sightings):
        return False
    for term, weight in terms(expr)[1]:
        if term.op == ("max" if weight > 0 else "min") and any(
            nonnegative(expr + weight * (arg - term), start, end, depth - 1) for arg in term.args
        ):
            return True
    return all(_rises(piece, a, b, depth) for a, b, piece in spans(expr, start, end))


def _integrable(expr: Expr, start: Fraction, end: Fraction) -> bool:
    """Whether the expression is plainly the integral of a slope that can be enclosed: no jump, and no pole."""
    poles = [base for node in nodes(expr) for base, exponent in factors(node) if exponent < 0]
    for node in nodes(expr):
        if node.op in ("step", "square", "length", "within") or (node.op == "table" and not node.data.slope.continuous):
            return False
        poles += node.args if node.op == "log" else []
    return all(positive(base, start, end) or positive(-base, start, end) for base in poles)


def _rises(expr: Expr, start: Fraction, end: Fraction | None, depth: int) -> bool:
    """Prove expr >= 0 on a piece; if it is exactly 0 at the start, by its slope for a first short while."""
    if nonnegative(expr, start, end, 0):
        return True
    for width in (Fraction(1, 10**k) for k in (0, 2, 4, 6)):
        cut = start + width if end is None else min(end, start + width)
        touches = _integrable(expr, start, cut) and at(expr, start).rational == 0
        if touches and nonnegative(derivative(expr), start, cut, depth - 1):
            return cut == end or nonnegative(expr, cut, end, 0)
    return False
