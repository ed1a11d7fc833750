"""Envelopes to put in the barrier, where the design leaves that open."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from verifier.design.model import Problem
from verifier.diagnosis.extrema import minimum
from verifier.diagnosis.hypotheses import roughness
from verifier.proof import bounds
from verifier.proof.reference import reference_of
from verifier.proof.starts import start_level
from verifier.rational import floats, identity, printed, rounded
from verifier.search.starts import inner_radius
from verifier.search.time_grid import grid_of
from verifier.signals.envelopes import envelope
from verifier.signals.floats import value
from verifier.signals.numbers import plain
from verifier.signals.tree import Expr

# With no ball of starts, only these keep a searched barrier from shrinking to a point, which no real loop could hold.
_FILLS = (0.1, 0.02, 2e-3, 1e-4)
_WASTEFUL = 0.95  # a constant X_r that leaves less than this share of the real room is worth bettering
_INITIALS = (1.02, 1.5, 2.5, 5, 12)  # an exponential barrier's first value, in multiples of what the starts need


def shifted(spec: Any, amount: Fraction) -> Any:
    """An envelope plus a constant, in the same form."""

    def plus(entry: Any) -> Any:
        if isinstance(entry, str):
            return f"{entry} {'-' if amount < 0 else '+'} {plain(abs(amount))}"
        return plain(printed(entry) + amount)

    if not isinstance(spec, Mapping):
        return plus(spec)
    if spec["kind"] == "table":
        return {**spec, "value": [plus(entry) for entry in spec["value"]]}
    return {key: plus(entry) if key in ("initial", "final", "threshold") else entry for key, entry in spec.items()}


def error_envelope(problem: Problem) -> Any:
    """phi_e in the form of a design file, where it has one: for a state constraint, phi_x less X_r."""
    if problem.state is None:
        return problem.error and problem.error.spec
    X_r = bounds.x_peak(problem) if problem.x_bound is None else problem.x_bound.expr
    if X_r.rational is not None:
        return shifted(problem.state.spec, -X_r.rational)
    texts = [_text(bound.kind, bound.spec) for bound in (problem.state, problem.x_bound) if bound]
    return None if None in texts or len(texts) < 2 else f"({texts[0]}) - ({texts[1]})"


def _text(kind: str, spec: Any) -> str | None:
    if kind in ("constant", "expression"):
        return str(spec)
    if kind == "table" or "settle_time" in spec:
        return None
    if kind == "exponential":
        fall = f"*exp(-({spec['rate']})*t)"
    else:
        fall = f"/(1 + ({spec['kappa']})*t^({spec.get('nu', 1)}))"
    return f"({spec['final']}) + (({spec['initial']}) - ({spec['final']})){fall}"


def room(problem: Problem) -> Expr:
    """What the barrier's envelope may not exceed."""
    if problem.phi_e is not None:
        return problem.phi_e
    assert problem.state is not None
    return problem.state.expr - reference_of(problem).signal()


def narrowest(problem: Problem) -> float:
    return max(minimum(room(problem), 1e-4).lower, 0.0)


def least_fill(problem: Problem, width: float) -> list[float]:
    """The share of a barrier's envelope, of this width at t = 0, that it must hold as a ball: the first that can be."""
    if problem.min_fill:
        return [float(problem.min_fill)]
    if radius := inner_radius(problem):
        return [radius / width]
    return list(_FILLS)


def candidates(problem: Problem) -> Iterator[Any]:
    """The error envelope itself if it will do; constants; then exponentials that shrink as slowly as fits.

    Unless the design says "auto", the others are only for a state constraint where a constant X_r wastes room.
    """
    start = math.sqrt(start_level(problem, identity(problem.n) if problem.P is None else problem.P))
    whole = error_envelope(problem)
    expr = None if whole is None else envelope(whole, problem.parameters).expr
    if expr is not None and minimum(expr, None).positive and not roughness(expr):
        yield whole
        wasteful = value(expr) <= start or minimum(expr, 1e-4).lower < _WASTEFUL * narrowest(problem)
        if not (wasteful or (problem.auto_barrier and (expr.variables or problem.P is not None))):
            return
    yield from _narrower(problem, start)


def _narrower(problem: Problem, start: float) -> Iterator[Any]:
    grid, lowest = grid_of(problem), narrowest(problem)
    widest = room(problem)
    if problem.state is not None and value(widest) <= start:  # there is more room before r has moved x_r
        widest = problem.state.expr - reference_of(problem).state_bound
    limit, first = grid(widest), value(widest)
    final = rounded(lowest * (1 - 1e-4), 5, "down")
    if final <= 0:
        return
    finals = [final, rounded(0.6 * final, 3)]
    if problem.P is not None and problem.auto_barrier:  # a searched P narrows the barrier by its own scale
        stretch = math.sqrt(np.linalg.eigvalsh(floats(problem.P))[-1])
        least = min(rounded(least_fill(problem, first)[0] * lowest * stretch * 1.0001, 5, "up"), final)
        finals = [final, max(finals[1], least)]
        if (narrow := max(least, rounded(1.001 * start, 5, "up"))) < 0.99 * final:
            yield from (rounded(width, 5) for width in np.geomspace(narrow, final, 5)[:-1].tolist())
    if final > start:
        yield final
    if first <= 1.01 * final:  # the room is at its narrowest from the start, so a constant wastes none
        return
    initials = (rounded(min(start * k, first * (1 - 1e-3)), 4, "down") for k in _INITIALS)
    for initial in dict.fromkeys(initials):
        if initial <= max(start, final):
            continue
        for end in dict.fromkeys(finals):
            with np.errstate(all="ignore"):
                rates = np.log((initial - end) / (limit - end)) / grid.t
            rate = float(rates[np.isfinite(rates)].max(initial=0))
            if rate > 0:
                yield {"kind": "exponential", "initial": initial, "final": end, "rate": rounded(rate * 1.005, 4, "up")}
