"""The theorems' hypotheses, as findings.

The checker's own predicates say what is proved. Of the rest, an `error` is what is shown false, and a `warning` is what
is neither proved nor shown false.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
from flint import fmpq_mat

from verifier.design.model import Envelope, Plant, Problem
from verifier.diagnosis import counterexamples, disproofs
from verifier.diagnosis.extrema import Minimum, minimum
from verifier.diagnosis.starts import starts_inside as starts_inside
from verifier.errors import Finding
from verifier.proof import bounds, hypotheses
from verifier.proof.reference import reference_of
from verifier.rational import floats, printed, q, rounded
from verifier.rigorous import alltime, matrices
from verifier.rigorous.alltime import bounded, supremum
from verifier.rigorous.continuity import continuous
from verifier.rigorous.enclose import upper
from verifier.rigorous.matrices import He, definite
from verifier.signals.parse import Requirement, Signal
from verifier.signals.tree import ZERO, Expr, call, const, norm, param, substitute

Findings = Iterator[Finding]


def _error(code: str, place: str, message: str, remedy: str = "") -> Finding:
    return Finding(code, "error", message, place, remedy)


def _room(bound: Expr, size: Expr) -> Minimum:
    """Of bound - size. A search for its sign ends where it touches 0, so a second one looks a little below 0."""
    found = minimum(bound - size, None)
    if found.lower >= 0 or found.upper < 0:
        return found
    scale = min(supremum(call("abs", bound), 1e-1, end=Fraction(100)), 1e100)
    return minimum(bound - size + Fraction(scale / 1000), None)


def _unsigned(expr: Expr, strict: bool, code: str, place: str, claim: str) -> Finding:
    """For expr > 0, or >= 0, which was not proved."""
    found = minimum(expr, None)
    if found.upper < 0 or (strict and found.positive is False):
        return _error(code, place, f"{claim}, which fails at t = {found.seen_at:.6g}.")
    return Finding(code, "warning", f"{claim}, which could not be proved for all t >= 0.", place)


def envelopes(problem: Problem) -> dict[str, Envelope]:
    return hypotheses.constraints(problem) | hypotheses.stated_bounds(problem)


def _in_domain(need: Requirement, place: str) -> Findings:
    if hypotheses.holds_for_all_time(need):
        return
    claim = f"it is defined only where {need.what} is {need.relation}"
    if need.relation != "nonzero":
        yield _unsigned(need.operand, need.relation == "positive", "undefined", place, claim)
    elif (time := counterexamples.zero(need.operand)) is not None:
        yield _error("undefined", place, f"{claim}, which fails at t = {time:.6g}.")
    else:
        yield _unsigned(abs(need.operand), True, "undefined", place, claim)


def defined(problem: Problem) -> Findings:
    """Every signal has a value at every t >= 0, and r and d are bounded."""
    for place, envelope in (envelopes(problem) | hypotheses.hardware_limits(problem)).items():
        for need in envelope.domain:
            yield from _in_domain(need, place)
    for place, signal in hypotheses.drives(problem):
        found = [finding for need in signal.domain for finding in _in_domain(need, place)]
        yield from found
        if found or bounded(signal.expr):
            continue
        remedy = "Limit it, as with min or tanh."
        if counterexamples.grows(signal.expr):
            yield _error("unbounded", place, "it has no bound: it grows with t.", remedy)
        else:
            yield Finding("unbounded", "warning", "it has no bound for t >= 0 that could be proved.", place, remedy)


def plant_defined(problem: Problem) -> Findings:
    """A and B have a value throughout the ranges."""
    if problem.plant is None:
        return
    place = "plant" if problem.plant.varying_B else "plant.A"
    for need in problem.plant.domain:
        if hypotheses.holds_over_ranges(need, problem.plant.ranges):
            continue
        claim = f"{need.relation} throughout the parameters' ranges"
        point = counterexamples.outside_domain(need, problem.plant.ranges)
        if point is None:
            message = f"{need.what} could not be proved {claim}."
            yield Finding("undefined", "warning", message, place, "Narrow the ranges.")
        else:
            values = ", ".join(f"{name} = {number:.6g}" for name, number in point.items())
            message = f"{need.what} is not {claim}: it fails at or beside {values}."
            yield _error("undefined", place, message, "Narrow the ranges.")


def rank(problem: Problem) -> Findings:
    if (found := problem.B.rank()) < problem.m:
        message = f"its rank is {found}, and it has {problem.m} columns."
        yield _error("rank", "plant.B", message, "Drop or merge the inputs that repeat others.")


def _negative_bounds(problem: Problem) -> Findings:
    for place, envelope in hypotheses.stated_bounds(problem).items():
        if (found := _room(envelope.expr, ZERO)).upper < 0:
            yield _error("not-positive", place, f"a bound cannot be negative, and it is at t = {found.seen_at:.6g}.")


def positive(problem: Problem) -> Findings:
    """The constraints leave room at every time, and no bound is negative."""
    for place, envelope in hypotheses.constraints(problem).items():
        if not alltime.positive(envelope.expr):
            yield _unsigned(envelope.expr, True, "not-positive", place, "an envelope must be positive")
    yield from _negative_bounds(problem)
    room = problem.phi_e if problem.state is not None and problem.hardware is None else None
    if room is not None and not alltime.positive(room):
        yield _unsigned(room, True, "not-positive", "constraints.state", "it must exceed reference.x_bound")


def _roughness(phi: Expr) -> tuple[str, bool]:
    """Why an envelope is not proved continuous with bounded slopes, and whether that is shown false."""
    if not continuous(phi):
        if (time := counterexamples.jump(phi)) is not None:
            return f"it jumps at t = {time:g}", True
        return "it holds a step or a square wave that may make it jump", False
    if hypotheses.slope_bounded(phi):
        return "", False
    if (time := counterexamples.pole_of_slope(phi)) is not None:
        return f"its slope has no bound near t = {time:g}", True
    return "its slope could not be proved to have a bound", False


def roughness(phi: Expr) -> str:
    """Why an envelope is not proved continuous with bounded slopes; empty if it is."""
    return _roughness(phi)[0]


def smooth(problem: Problem) -> Findings:
    reason, shown = ("", False) if problem.phi is None else _roughness(problem.phi)
    if not reason:
        return
    place = "constraints.state less reference.x_bound"
    if problem.barrier:
        place = "controller.barrier"
    elif problem.error:
        place = "constraints.error"
    remedy = 'Make it continuous with a finite slope (for a ppf, nu >= 1), or set controller.barrier = "auto".'
    message = f"the barrier follows this envelope, and {reason}."
    yield Finding("envelope-not-smooth", "error" if shown else "warning", message, place, remedy)


def indefinite(M: fmpq_mat, code: str, place: str, remedy: str, what: str = "it", strict: bool = True) -> Findings:
    """A finding unless the matrix is proved definite."""
    if definite(M, strict):
        return
    least = f"its least eigenvalue is {np.linalg.eigvalsh(floats(M))[0]:.4g}."
    if disproofs.not_definite(M, strict):
        yield _error(code, place, f"{what} is not positive definite: {least}", remedy)
    else:
        yield Finding(code, "warning", f"{what} could not be proved positive definite: {least}", place, remedy)


def gamma(problem: Problem) -> Findings:
    """A guarded design may freeze its gain, with Gamma = 0."""
    code, remedy = "gamma-not-positive-definite", "A positive number will do."
    yield from indefinite(problem.Gamma, code, "controller.Gamma", remedy, strict=problem.hardware is None)


def lyapunov(problem: Problem) -> Findings:
    """P > 0 and Q > 0, which also shows that A_r is Hurwitz."""
    if problem.P is None:
        return
    remedy = "Leave it out to have it searched for."
    if found := list(indefinite(problem.P, "p-not-positive-definite", "controller.P", remedy)):
        yield from found
    elif problem.hardware is None:
        Q, remedy = -He(problem.P * problem.Ar), "State Q instead, or leave both out."
        yield from indefinite(Q, "not-lyapunov", "controller.P", remedy, "Q = -(A_r'P + P A_r)")


def _bound_false(place: str, what: str, bound: Expr, size: Expr) -> Findings:
    if (found := _room(bound, size)).upper < 0:
        message = f"it is false: {what} exceeds it at t = {found.seen_at:.6g}, by {-found.upper:.4g} or more."
        yield _error("bound-false", place, message, "Raise it, or leave it out to have it derived.")


def stated_signal_bounds(problem: Problem) -> Findings:
    """No stated bound on a signal is shown false. The proofs do not lean on this: they use bounds.proved."""
    if problem.r is not None and problem.r_bound is not None:
        yield from _bound_false("reference.r_bound", "|r|", const(problem.r_bound), norm(r.expr for r in problem.r))
    if problem.d is not None and problem.d_bound is not None:
        yield from _bound_false("disturbance.bound", "|d|", problem.d_bound.expr, norm(d.expr for d in problem.d))
    if problem.x_bound is not None:
        what = "|x_r|"
        if problem.r is None:  # try the admitted constant r that moves x_r furthest
            strongest = np.linalg.svd(floats(problem.Ar.solve(problem.Br)))[2][0] * (1 - 1e-12)
            r = tuple(Signal(const(printed(entry) * (problem.r_bound or 0))) for entry in strongest)
            problem, what = replace(problem, r=r), "for a constant r within r_bound, |x_r|"
        yield from _bound_false("reference.x_bound", what, problem.x_bound.expr, reference_of(problem).signal())  # type: ignore[union-attr]


def extreme_plants(plant: Plant) -> list[fmpq_mat]:
    """A at the corners of the ranges themselves, where it is rational: plants that are truly admitted."""
    found = []
    for ends in product(*plant.ranges.values()):
        values = {param(name): const(end) for name, end in zip(plant.ranges, ends, strict=True)}
        entries = {place: substitute(expr, values).rational for place, expr in plant.varying.items()}
        if None not in entries.values():
            found.append(A := fmpq_mat(plant.fixed))
            for place, entry in entries.items():
                A[place] = q(entry or 0)
    return found


def stated_gain_bounds(problem: Problem) -> Findings:
    if problem.Kr_bound is not None and disproofs.norm_above(problem.Kr, problem.Kr_bound):
        needed = rounded(upper(matrices.norm(problem.Kr)), 6, "up")
        yield _error(
            "bound-false",
            "controller.Kr_bound",
            f"it is false: |K_r| is {needed}.",
            "Raise it, or leave it out to have it derived.",
        )
    if problem.Kx_bound is not None and problem.plant is not None:
        R = problem.plant.radius
        gains = [problem.B_plus * (problem.Ar - A) for A in extreme_plants(problem.plant)]
        if over := [K for K in gains if disproofs.norm_above(K, problem.Kx_bound - R)]:
            needed = rounded(max(upper(matrices.norm(K)) for K in over) + R, 6, "up")
            yield _error(
                "bound-false",
                "controller.Kx_bound",
                f"it is false: an admitted plant has |K_x| = {needed}.",
                f"Raise it to {needed} or more, or leave it out to have it derived.",
            )


def first_gain(problem: Problem) -> Findings:
    if problem.Kx_bound is None or hypotheses.in_ball(problem, problem.Kx0, problem.Kx_bound):
        return
    place, remedy = "controller.Kx0", "Shrink it, or raise Kx_bound."
    if problem.projection == "frobenius" or disproofs.norm_above(problem.Kx0, problem.Kx_bound):
        yield _error("first-gain", place, f"its {problem.projection} norm exceeds Kx_bound.", remedy)
    else:
        yield Finding("first-gain", "warning", "its norm could not be proved within Kx_bound.", place, remedy)


def false_bounds(problem: Problem) -> list[Finding]:
    """The stated bounds that are shown false, of a design whose other hypotheses hold. No proof leans on them."""
    found = [*_negative_bounds(problem), *stated_signal_bounds(problem)]
    return found if problem.hardware is not None else [*found, *stated_gain_bounds(problem)]


def barrier_inside(problem: Problem) -> Findings:
    """phi <= phi_e, or phi + |x_r| <= phi_x."""
    if problem.phi is None or hypotheses.barrier_inside(problem, problem.phi):
        return
    if problem.error is not None:
        claim = "it must stay within constraints.error"
        yield _unsigned(problem.error.expr - problem.phi, False, "barrier-outside", "controller.barrier", claim)
    elif problem.barrier is None:
        remedy = f"Raise it to {float(upper(bounds.x_peak(problem))):.7g}, which is proved, or leave it out."
        message = "|x_r| could not be proved to stay within it."
        yield Finding("bound-unproved", "warning", message, "reference.x_bound", remedy)
    elif problem.state is not None:
        room = problem.state.expr - problem.phi - reference_of(problem).signal()
        claim = "with |x_r| added it must stay within constraints.state"
        yield _unsigned(room, False, "barrier-outside", "controller.barrier", claim)


# Of any complete design, and of a continuous one, in an order in which each may assume the ones before it.
SHARED = (defined, plant_defined, positive, smooth)
ALL = (
    defined,
    plant_defined,
    rank,
    gamma,
    lyapunov,
    positive,
    smooth,
    stated_signal_bounds,
    stated_gain_bounds,
    first_gain,
    barrier_inside,
    starts_inside,
)
