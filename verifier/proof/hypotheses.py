"""The hypotheses that every theorem shares. Each function yields a finding for each one that it cannot prove.

An `error` says that the hypothesis is false, or that the controller is not known to be defined. A `warning` says that
it is neither proved nor shown false. The checker refuses on both.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
from flint import fmpq_mat

from verifier.design.model import Envelope, Problem
from verifier.errors import Finding
from verifier.proof import bounds, plants
from verifier.proof.reference import reference_of
from verifier.proof.starts import start_level
from verifier.rational import floats, identity, printed, rounded
from verifier.rigorous import matrices
from verifier.rigorous.alltime import Minimum, minimum, nonnegative, supremum
from verifier.rigorous.enclose import lower, upper
from verifier.rigorous.matrices import He, definite
from verifier.signals.calculus import derivative, pieces, relative_rate
from verifier.signals.parse import Requirement, Signal
from verifier.signals.tree import ZERO, Expr, at, call, const, nodes, norm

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


def _signed(expr: Expr, strict: bool, code: str, place: str, claim: str, remedy: str = "") -> Findings:
    """expr > 0, or >= 0, for all t."""
    found = minimum(expr, None)
    if found.positive or (not strict and nonnegative(expr)):
        return
    if found.upper < 0 or (strict and found.positive is False):
        yield _error(code, place, f"{claim}, which fails at t = {found.seen_at:.6g}.", remedy)
    else:
        yield Finding(code, "warning", f"{claim}, which could not be proved for all t >= 0.", place, remedy)


def envelopes(problem: Problem) -> dict[str, Envelope]:
    named = {
        "constraints.error": problem.error,
        "constraints.state": problem.state,
        "constraints.input": problem.input,
        "controller.barrier": problem.barrier,
        "reference.x_bound": problem.x_bound,
        "disturbance.bound": problem.d_bound,
    }
    return {place: envelope for place, envelope in named.items() if envelope is not None}


def _in_domain(requirement: Requirement, place: str) -> Findings:
    operand, strict = requirement.operand, requirement.relation != "nonnegative"
    if requirement.relation == "nonzero":
        if minimum(operand, None).positive or minimum(-operand, None).positive:
            return
        operand = call("abs", operand)
    claim = f"it is defined only where {requirement.what} is {requirement.relation}"
    for finding in _signed(operand, strict, "undefined", place, claim):
        if strict and finding.severity == "warning":
            near = minimum(operand, 1e-3).seen_at
            finding = _error(
                "undefined", place, f"{claim}, and near t = {near:.6g} it comes to 0, or too near to tell."
            )
        yield finding


def defined(problem: Problem) -> Findings:
    """Every signal has a value at every t >= 0, and r and d are bounded."""
    for place, envelope in envelopes(problem).items():
        for requirement in envelope.domain:
            yield from _in_domain(requirement, place)
    for name, signals in (("reference.r", problem.r), ("disturbance.d", problem.d)):
        for index, signal in enumerate(signals or (), 1):
            found = [
                finding for requirement in signal.domain for finding in _in_domain(requirement, f"{name}[{index}]")
            ]
            yield from found
            if not found and not math.isfinite(supremum(call("abs", signal.expr), 1e-2)):
                yield _error(
                    "unbounded",
                    f"{name}[{index}]",
                    "it has no bound for t >= 0 that could be proved.",
                    "Limit it, as with min or tanh.",
                )


def plant_defined(problem: Problem) -> Findings:
    """A has a value throughout the ranges, and B has a left inverse."""
    for requirement in problem.plant.domain if problem.plant else ():
        found = plants.over_ranges(requirement.operand, problem.plant)  # type: ignore[arg-type]
        holds = {"positive": found.lo > 0, "nonnegative": found.lo >= 0, "nonzero": found.lo > 0 or found.hi < 0}
        if not holds[requirement.relation]:
            yield _error(
                "undefined",
                "plant.A",
                f"{requirement.what} is not {requirement.relation} throughout the parameters' ranges.",
                "Narrow the ranges.",
            )
    if (rank := problem.B.rank()) < problem.m:
        yield _error(
            "rank",
            "plant.B",
            f"its rank is {rank}, and it has {problem.m} columns.",
            "Drop or merge the inputs that repeat others.",
        )


def positive(problem: Problem) -> Findings:
    """The constraints leave room at every time, and no bound is negative."""
    for place, envelope in envelopes(problem).items():
        if place.endswith("bound"):
            if (found := _room(envelope.expr, ZERO)).upper < 0:
                yield _error(
                    "not-positive", place, f"a bound cannot be negative, and it is at t = {found.seen_at:.6g}."
                )
        else:
            yield from _signed(envelope.expr, True, "not-positive", place, "an envelope must be positive")
    if problem.state is not None and problem.phi_e is not None:
        yield from _signed(problem.phi_e, True, "not-positive", "constraints.state", "it must exceed reference.x_bound")


def roughness(phi: Expr) -> str:
    """Why an envelope is not proved continuous with bounded slopes; empty if it is."""
    parts = pieces(phi)
    for (_, _, before), (time, _, after) in pairwise(parts):
        if at(before, time) != at(after, time):
            return f"it jumps at t = {float(time):g}"
    if any(node.op in ("step", "square") for node in nodes(*(piece for _, _, piece in parts))):
        return "it holds a step or a square wave that may make it jump"
    for rate in (derivative, relative_rate):
        if math.isfinite(supremum(call("abs", rate(phi)), 1e-1)):
            return ""
    steepest = minimum(-call("abs", derivative(phi)), 1e-1).seen_at
    return f"its slope has no bound near t = {round(steepest, 9):g}"


def smooth(problem: Problem) -> Findings:
    if problem.phi is not None and (reason := roughness(problem.phi)):
        place = (
            "controller.barrier"
            if problem.barrier
            else "constraints.error"
            if problem.error
            else "constraints.state less reference.x_bound"
        )
        remedy = 'Make it continuous with a finite slope (for a ppf, nu >= 1), or set controller.barrier = "auto".'
        yield _error("envelope-not-smooth", place, f"the barrier follows this envelope, and {reason}.", remedy)


def gamma(problem: Problem) -> Findings:
    if not definite(problem.Gamma):
        least = np.linalg.eigvalsh(floats(problem.Gamma))[0]
        yield _error(
            "gamma-not-positive-definite",
            "controller.Gamma",
            f"it is not positive definite: its least eigenvalue is {least:.4g}.",
            "A positive number will do.",
        )


def lyapunov(problem: Problem) -> Findings:
    """P > 0 and Q > 0, which also shows that A_r is Hurwitz."""
    if problem.P is not None and not definite(problem.P):
        yield _error(
            "p-not-positive-definite",
            "controller.P",
            "it is not positive definite.",
            "Leave it out to have it searched for.",
        )
    elif problem.P is not None and not definite(-He(problem.P * problem.Ar)):
        yield _error(
            "not-lyapunov",
            "controller.P",
            "Q = -(A_r'P + P A_r) is not positive definite.",
            "State Q instead, or leave both out.",
        )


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


def stated_gain_bounds(problem: Problem) -> Findings:
    if problem.Kr_bound is not None and not matrices.norm_at_most(problem.Kr, problem.Kr_bound):
        needed = rounded(upper(matrices.norm(problem.Kr)), 6, "up")
        yield _error(
            "bound-false",
            "controller.Kr_bound",
            f"it is false: |K_r| is {needed}.",
            "Raise it, or leave it out to have it derived.",
        )
    if problem.Kx_bound is not None and problem.plant is not None:
        R = problem.plant.radius
        gains = [problem.B_plus * (problem.Ar - A) for A in plants.extremes(problem.plant)]
        if over := [K for K in gains if not matrices.norm_at_most(K, problem.Kx_bound - R)]:
            needed = rounded(max(upper(matrices.norm(K)) for K in over) + R, 6, "up")
            yield _error(
                "bound-false",
                "controller.Kx_bound",
                f"it is false: an admitted plant has |K_x| = {needed}.",
                f"Raise it to {needed} or more, or leave it out to have it derived.",
            )


def in_ball(problem: Problem, K: fmpq_mat, room: Fraction) -> bool:
    """Whether a gain is within `room` of 0, in the norm of the projection."""
    if problem.projection == "spectral":
        return matrices.norm_at_most(K, room)
    return room >= 0 and upper(matrices.frobenius(K) ** 2) <= room**2


def first_gain(problem: Problem) -> Findings:
    if problem.Kx_bound is not None and not in_ball(problem, problem.Kx0, problem.Kx_bound):
        yield _error(
            "first-gain",
            "controller.Kx0",
            f"its {problem.projection} norm exceeds Kx_bound.",
            "Shrink it, or raise Kx_bound.",
        )


def barrier_inside(problem: Problem) -> Findings:
    """phi <= phi_e, or phi + |x_r| <= phi_x."""
    if problem.phi is None:
        return
    if problem.error is not None:
        yield from _signed(
            problem.error.expr - problem.phi,
            False,
            "barrier-outside",
            "controller.barrier",
            "it must stay within constraints.error",
        )
    elif problem.state is not None:
        room = problem.state.expr - problem.phi
        known = (
            problem.x_bound is not None
            and nonnegative(room - problem.x_bound.expr)
            and bounds.covers_reference(problem, problem.x_bound.expr)
        )
        if known or bounds.covers_reference(problem, room):
            return
        if problem.barrier is None:
            remedy = f"Raise it to {float(upper(bounds.x_peak(problem))):.7g}, which is proved, or leave it out."
            yield Finding(
                "bound-unproved", "warning", "|x_r| could not be proved to stay within it.", "reference.x_bound", remedy
            )
        else:
            claim = "with |x_r| added it must stay within constraints.state"
            yield from _signed(
                room - reference_of(problem).signal(), False, "barrier-outside", "controller.barrier", claim
            )


def starts_inside(problem: Problem) -> Findings:
    """P >= I, and e'Pe < phi(0)^2 at every admitted start."""
    if problem.P is None or problem.phi is None:
        return
    if not definite(problem.P - identity(problem.n), strict=False):
        yield _error("p-below-identity", "controller.P", "P >= I fails, so the barrier is not inside its envelope.")
    level, room = start_level(problem, problem.P), max(lower(at(problem.phi, 0)), Fraction(0))
    if not level < room**2:
        message = (
            f"an admitted start has sqrt(e'Pe) = {math.sqrt(level):.6g}, and the barrier starts at {float(room):.6g}."
        )
        yield _error(
            "initial-set",
            "initial",
            message,
            "Start nearer to the reference, widen the envelope at t = 0, or leave Q and P out.",
        )


# In an order in which each may assume the ones before it.
ALL = (
    defined,
    plant_defined,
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
