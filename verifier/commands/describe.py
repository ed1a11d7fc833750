"""The parts of a result that describe a continuous design's controller and bounds."""

from __future__ import annotations

from collections.abc import Iterator

from verifier.design.model import Problem
from verifier.diagnosis.hypotheses import envelopes
from verifier.errors import Finding
from verifier.proof import bounds
from verifier.rational import floats
from verifier.results import ControllerSettings
from verifier.rigorous.alltime import supremum
from verifier.rigorous.matrices import He
from verifier.search.barriers import error_envelope
from verifier.signals.envelopes import convergence_time
from verifier.signals.floats import value
from verifier.signals.tree import Expr


def chosen_keys(stated: Problem, problem: Problem) -> tuple[str, ...]:
    left_out = {
        "P": stated.P is None and stated.Q is None,
        "rate_sign": stated.rate_sign is None and not stated.classical,
        "Kx_bound": stated.Kx_bound is None,
        "barrier": stated.barrier is None and problem.barrier is not None,
    }
    return tuple(key for key, chosen in left_out.items() if chosen)


def chosen_findings(stated: Problem, problem: Problem) -> Iterator[Finding]:
    controller = problem.document["controller"]
    for key in chosen_keys(stated, problem):
        what = "it was chosen by the search." if key == "P" else f"it was chosen as {controller[key]}."
        yield Finding("chosen", "note", f"left open, so {what}", f"controller.{key}")


def settings(stated: Problem, problem: Problem) -> ControllerSettings:
    assert problem.P is not None
    return ControllerSettings(
        P=floats(problem.P).tolist(),
        Q=floats(-He(problem.P * problem.Ar)).tolist(),
        rate_sign=problem.rate_sign or 0,
        Kx_bound=float(problem.Kx_bound or 0),
        Gamma=floats(problem.Gamma).tolist(),
        barrier=problem.barrier.spec if problem.barrier else error_envelope(problem),
        projection=problem.projection,
        Kr=floats(problem.Kr).tolist(),
        chosen=chosen_keys(stated, problem),
    )


def peaks(stated: Problem) -> tuple[dict[str, float], list[Finding]]:
    """The four bounds at their largest, and a note that names those which were derived."""
    given = bounds.stated(stated)
    named = {"r_bound": given.r_bar, "x_bound": given.X_r, "Kr_bound": given.Kr_bar, "d_bound": given.d_bar}
    found = {name: largest(expr) for name, expr in named.items()}
    derived = [
        f"{name} = {found[name]:.7g}"
        for name in found
        if getattr(stated, name) is None and (name != "d_bound" or stated.d)
    ]
    if not derived:
        return found, []
    return found, [Finding("derived", "note", f"Derived from the design: {', '.join(derived)}.")]


def largest(expr: Expr) -> float:
    return supremum(expr) if expr.variables else value(expr)


def convergence(problem: Problem) -> dict[str, dict[str, float]]:
    times = {place: convergence_time(envelope) for place, envelope in envelopes(problem).items()}
    return {place: {"time": found[0], "threshold": found[1]} for place, found in times.items() if found}
