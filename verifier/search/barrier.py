"""Envelopes to put in the barrier, where the design leaves that open."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from verifier.design.model import Problem
from verifier.proof import bounds
from verifier.proof.alltime import minimum
from verifier.proof.hypotheses import roughness
from verifier.proof.reference import reference_of
from verifier.proof.starts import start_level
from verifier.rational import identity, printed, rounded
from verifier.search.grid import grid_of
from verifier.signals.envelopes import envelope
from verifier.signals.floats import value
from verifier.signals.numbers import plain
from verifier.signals.tree import Expr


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
    fall = (
        f"*exp(-({spec['rate']})*t)" if kind == "exponential" else f"/(1 + ({spec['kappa']})*t^({spec.get('nu', 1)}))"
    )
    return f"({spec['final']}) + (({spec['initial']}) - ({spec['final']})){fall}"


def room(problem: Problem) -> Expr:
    """What the barrier's envelope may not exceed."""
    if problem.phi_e is not None:
        return problem.phi_e
    assert problem.state is not None
    return problem.state.expr - reference_of(problem).signal()


def narrowest(problem: Problem) -> float:
    return max(minimum(room(problem), 1e-6).lower, 0.0)


def candidates(problem: Problem, start_size: float | None) -> Iterator[Any]:
    """The error envelope itself if it will do; the widest constant; then exponentials that shrink as slowly as fits.

    `start_size` is sqrt(e'Pe) at the worst start, where P is known.
    """
    whole = error_envelope(problem)
    if whole is not None:
        expr = envelope(whole, problem.parameters).expr
        if minimum(expr, None).positive and not roughness(expr):
            yield whole
            if not expr.variables and problem.state is None:
                return
    grid, lowest = grid_of(problem), narrowest(problem)
    limit, first = grid(room(problem)), value(room(problem))
    start = math.sqrt(start_level(problem, identity(problem.n))) if start_size is None else start_size
    final = rounded(lowest * (1 - 1e-4), 5, "down")
    if final > start:
        yield final
    if first <= 1.01 * final:
        return
    for initial in dict.fromkeys(
        rounded(min(start * k, first * (1 - 1e-3)), 4, "down") for k in (1.02, 1.5, 2.5, 5, 12)
    ):
        for end in dict.fromkeys((final, rounded(0.6 * final, 3))) if initial > max(start, final) else ():
            with np.errstate(all="ignore"):
                rates = np.log((initial - end) / (limit - end)) / grid.t
            rate = float(rates[np.isfinite(rates)].max(initial=0))
            if rate > 0:
                yield {"kind": "exponential", "initial": initial, "final": end, "rate": rounded(rate * 1.005, 4, "up")}
