"""The hypotheses that the theorems share. Each predicate is true only of what it has proved."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from flint import fmpq_mat

from verifier.design.model import Envelope, Problem
from verifier.proof import bounds
from verifier.proof.reference import reference_of
from verifier.proof.refusal import Unproved, require
from verifier.proof.starts import start_level
from verifier.rational import identity
from verifier.rigorous import matrices, ranges
from verifier.rigorous.alltime import bounded, nonnegative, positive
from verifier.rigorous.continuity import continuous
from verifier.rigorous.enclose import lower, upper
from verifier.rigorous.matrices import He, definite
from verifier.signals.calculus import derivative, relative_rate
from verifier.signals.parse import Requirement, Signal
from verifier.signals.tree import Expr, at


def _stated(named: dict[str, Envelope | None]) -> dict[str, Envelope]:
    return {place: envelope for place, envelope in named.items() if envelope is not None}


def constraints(problem: Problem) -> dict[str, Envelope]:
    """The envelopes that must be positive, by their place in the design."""
    named = {"constraints.error": problem.error, "constraints.state": problem.state}
    return _stated(named | {"constraints.input": problem.input, "controller.barrier": problem.barrier})


def stated_bounds(problem: Problem) -> dict[str, Envelope]:
    return _stated({"reference.x_bound": problem.x_bound, "disturbance.bound": problem.d_bound})


def hardware_limits(problem: Problem) -> dict[str, Envelope]:
    """These may be negative, and may jump."""
    named: dict[str, Envelope | None] = {}
    if problem.hardware is not None:
        for index, actuator in enumerate(problem.hardware.actuators, 1):
            named |= {f"actuators.{key}[{index}]": getattr(actuator, key) for key in ("low", "high")}
        for output in problem.hardware.outputs:
            named |= {f"outputs.{output.name}.{key}": getattr(output, key) for key in ("low", "high", "error")}
    return _stated(named)


def drives(problem: Problem) -> Iterator[tuple[str, Signal]]:
    """Each entry of r and of d, with its place."""
    for name, signals in (("reference.r", problem.r), ("disturbance.d", problem.d)):
        for index, signal in enumerate(signals or (), 1):
            yield f"{name}[{index}]", signal


def holds_for_all_time(need: Requirement) -> bool:
    if need.relation == "nonnegative":
        return nonnegative(need.operand)
    if need.relation == "nonzero":
        return positive(need.operand) or positive(-need.operand) or positive(abs(need.operand))
    return positive(need.operand)


def holds_over_ranges(need: Requirement, box: ranges.Box) -> bool:
    if need.relation == "nonnegative":
        return ranges.nonnegative_over(need.operand, box)
    found = ranges.enclose_over(need.operand, box)
    return bool(found.lo > 0 or (need.relation == "nonzero" and found.hi < 0))


def slope_bounded(phi: Expr) -> bool:
    """Either phi' or phi'/phi is, so that phi' is bounded on every bounded interval."""
    return bounded(derivative(phi)) or bounded(relative_rate(phi))


def in_ball(problem: Problem, K: fmpq_mat, room: Fraction) -> bool:
    """Whether a gain is within `room` of 0, in the norm of the projection."""
    if problem.projection == "spectral":
        return matrices.norm_at_most(K, room)
    return room >= 0 and upper(matrices.frobenius(K) ** 2) <= room**2


def barrier_inside(problem: Problem, phi: Expr) -> bool:
    """phi <= phi_e, or phi + |x_r| <= phi_x."""
    if problem.error is not None:
        return nonnegative(problem.error.expr - phi)
    if problem.state is None:
        return True
    room, stated = problem.state.expr - phi, problem.x_bound
    if stated is not None and nonnegative(room - stated.expr) and bounds.covers_reference(problem, stated.expr):
        return True
    return bounds.covers_reference(problem, room)


def starts_inside(problem: Problem, P: fmpq_mat, phi: Expr) -> bool:
    """e'Pe < phi(0)^2 at every admitted start."""
    room = lower(at(phi, 0))
    return room > 0 and start_level(problem, P) < room**2


def is_hurwitz(problem: Problem) -> bool:
    try:
        return bool(reference_of(problem).flow.sigma.lo > 0)
    except OverflowError:
        return False


def _assume(holds: bool, place: str, claim: str) -> None:
    require(holds, f"The hypothesis on {place}", claim)


def prove_shared(problem: Problem) -> None:
    """What every theorem assumes, the guard's too. Each step may lean on the ones before it."""
    signals = constraints(problem) | stated_bounds(problem) | hardware_limits(problem) | dict(drives(problem))
    for place, signal in signals.items():
        _assume(all(map(holds_for_all_time, signal.domain)), place, "it must be defined for all t >= 0")
    for place, signal in drives(problem):
        _assume(bounded(signal.expr), place, "it must be bounded")
    if problem.plant is not None:
        defined = all(holds_over_ranges(need, problem.plant.ranges) for need in problem.plant.domain)
        _assume(defined, "plant.A", "the plant must be defined throughout the parameters' ranges")
    for place, envelope in constraints(problem).items():
        _assume(positive(envelope.expr), place, "an envelope must be positive")
    if problem.hardware is not None:  # for the continuous loop, Q > 0 shows it
        _assume(is_hurwitz(problem), "reference.A", "it must be Hurwitz")
    if problem.classical:
        return
    phi = problem.phi
    if phi is None:
        raise Unproved("a complete controller", "the design must fix the envelope in the barrier")
    smooth = positive(phi) and continuous(phi) and slope_bounded(phi)
    _assume(smooth, "controller.barrier", "its envelope must be positive and continuous, with a bounded slope")


def prove_adaptive(problem: Problem) -> None:
    """What the continuous theorems assume of the adaptive law."""
    P, phi = problem.P, problem.phi
    if P is None or problem.Kx_bound is None:
        raise Unproved("a complete controller", "the design must state P, Kx_bound and rate_sign")
    _assume(problem.B.rank() == problem.m, "plant.B", "it must have full column rank")
    _assume(definite(problem.Gamma), "controller.Gamma", "it must be positive definite")
    _assume(definite(P), "controller.P", "it must be positive definite")
    _assume(definite(-He(P * problem.Ar)), "controller.P", "Q = -(A_r'P + P A_r) must be positive definite")
    _assume(in_ball(problem, problem.Kx0, problem.Kx_bound), "controller.Kx0", "its norm must be within Kx_bound")
    if phi is not None:
        _assume(barrier_inside(problem, phi), "controller.barrier", "it must stay within the constraint")
        _assume(definite(P - identity(problem.n), strict=False), "controller.P", "P >= I must hold")
        _assume(starts_inside(problem, P, phi), "initial", "every admitted start must be inside the barrier")
