"""Everything that must hold before a condition means anything, with all findings at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from flint import fmpq_mat

from verifier.design.model import Problem
from verifier.diagnosis import lyapunov
from verifier.errors import Finding
from verifier.proof import hypotheses, plants
from verifier.proof.reference import reference_of
from verifier.proof.starts import start_level
from verifier.rational import floats, identity, printed_matrix, rounded
from verifier.results import Assumption
from verifier.rigorous.alltime import minimum
from verifier.rigorous.matrices import definite
from verifier.signals.floats import value
from verifier.signals.tree import ZERO

_ROUTH_STATES = 30
_MATCHED = 1e-9  # a relative residual below this is rounding: it is still carried in the proof, but not remarked on
Findings = Iterator[Finding]


def is_hurwitz(A: fmpq_mat) -> bool:
    """Exactly, by Routh's table, for a small matrix. For a large one this is a guess, and P's inequality the proof."""
    if A.nrows() > _ROUTH_STATES:
        return bool(np.linalg.eigvals(floats(A)).real.max() < 0)
    coefficients = A.charpoly().coeffs()[::-1]
    upper, lower = coefficients[::2], coefficients[1::2]
    while lower:
        if lower[0] <= 0:
            return False
        upper, lower = lower, [a - upper[0] / lower[0] * b for a, b in zip_longest(upper[1:], lower[1:], fillvalue=0)]
    return True


def _hurwitz(problem: Problem) -> Findings:
    if not is_hurwitz(problem.Ar):
        worst = max(np.linalg.eigvals(floats(problem.Ar)), key=lambda z: z.real)
        message = f"it is not Hurwitz: it has the eigenvalue {np.real_if_close(worst):.4g}."
        yield Finding("not-hurwitz", "error", message, "reference.A", "A reference model must be stable.")


def _q_definite(problem: Problem) -> Findings:
    if problem.Q is not None and not definite(problem.Q):
        yield Finding(
            "q-not-positive-definite", "error", "it is not positive definite.", "controller.Q", "Q = 1 will do."
        )


def _matching(problem: Problem) -> Findings:
    cost = "The sound conditions count it as a disturbance, so the error need not tend to 0."
    residuals = [floats(plants.mismatch(problem, corner.A, corner.K)) for corner in plants.corners(problem)]
    size = max(float(np.linalg.norm(N, 2)) for N in residuals)
    if size > _MATCHED * np.linalg.norm(floats(problem.Ar), 2):
        scale = np.array(problem.state_scale, dtype=float)
        nearest = (floats(problem.Ar) + np.mean(residuals, axis=0)) * np.outer(scale, 1 / scale)
        rows = [[rounded(entry, 10) for entry in row] for row in nearest.tolist()]
        stable = "Hurwitz" if is_hurwitz(printed_matrix(rows)) else "not Hurwitz"
        shown = f" is {rows}, which" if problem.n <= 12 else ", A + B B+ (A_r - A),"
        spread = any(np.linalg.norm(N - residuals[0], 2) > 1e-6 * size for N in residuals)
        remedy = f"The nearest matched reference.A{shown} is {stable}."
        remedy += " It matches the middle of the ranges only, since they act where no input does." * spread
        yield Finding(
            "matching",
            "warning",
            f"no gain gives A + B K_x = A_r: the residual is {size:.4g}. {cost}",
            "reference.A",
            remedy,
        )
    size = float(np.linalg.norm(floats(plants.input_mismatch(problem)), 2))
    if size > _MATCHED * np.linalg.norm(floats(problem.Br), 2):
        message = f"no gain gives B K_r = B_r: the residual is {size:.4g}. {cost}"
        yield Finding("matching", "warning", message, "reference.B", "Use combinations of the columns of plant.B.")


def _reference_fits(problem: Problem) -> Findings:
    if problem.state is not None and problem.x_bound is None:
        found = minimum(problem.state.expr - reference_of(problem).signal(), None)
        if found.positive is False:
            message = f"the reference model itself reaches it, at t = {found.seen_at:.6g}."
            yield Finding(
                "reference-outside", "error", message, "constraints.state", "Widen it, or use a smaller reference."
            )


def _starts(problem: Problem) -> Findings:
    """For the P that the design fixes, or else for P = I, whose barrier holds every other."""
    if problem.classical:
        return
    rows = lyapunov.fixed(problem)
    P = printed_matrix(rows) if rows else identity(problem.n) if problem.P is None else problem.P
    if rows and problem.P is not None:
        message = f"P >= I did not hold, so it was multiplied by {float(P[0, 0] / problem.P[0, 0]):.6g}."
        yield Finding("p-scaled", "note", message, "controller.P")
    if problem.phi is not None:
        yield from hypotheses.starts_inside(replace(problem, P=P))
        return
    room = value(problem.phi_e or (problem.state.expr if problem.state else ZERO) - reference_of(problem).signal())
    if (reach := math.sqrt(start_level(problem, P))) >= room:
        message = f"an admitted start has sqrt(e'Pe) = {reach:.6g}, and no barrier can start wider than {room:.6g}."
        yield Finding(
            "initial-set", "error", message, "initial", "Start nearer to the reference, or widen the envelope at t = 0."
        )


# Each check, with the codes of earlier errors that leave it nothing to work on.
_SIGNALS, _MODEL = ("undefined", "unbounded"), ("not-hurwitz", "rank")
_MATRIX = ("q-not-positive-definite", "p-not-positive-definite", "not-lyapunov")
_CHECKS: tuple[tuple[Callable[[Problem], Findings], tuple[str, ...]], ...] = (
    (hypotheses.defined, ()),
    (hypotheses.plant_defined, ()),
    (_hurwitz, ()),
    (hypotheses.gamma, ()),
    (_q_definite, ()),
    (hypotheses.lyapunov, ()),
    (hypotheses.first_gain, ()),
    (hypotheses.positive, ("undefined",)),
    (hypotheses.smooth, ("undefined",)),
    (_matching, ("undefined", "rank")),
    (hypotheses.stated_gain_bounds, ("undefined", "rank")),
    (hypotheses.stated_signal_bounds, (*_SIGNALS, "not-hurwitz")),
    (_reference_fits, (*_SIGNALS, "not-hurwitz", "not-positive")),
    (hypotheses.barrier_inside, (*_SIGNALS, "not-hurwitz", "not-positive", "bound-false")),
    (_starts, (*_SIGNALS, "not-hurwitz", *_MATRIX, "reference-outside")),
)
UNCOMPUTABLE = frozenset((*_SIGNALS, *_MODEL, *_MATRIX))  # with these, not even the paper's condition has a value


def findings(problem: Problem) -> list[Finding]:
    found: list[Finding] = []
    for check, needs in _CHECKS:
        if not any(finding.code in needs and finding.severity == "error" for finding in found):
            try:
                found.extend(check(problem))
            except (ArithmeticError, np.linalg.LinAlgError) as error:
                found.append(Finding("not-computed", "warning", f"An assumption could not be checked: {error}."))
    return list(dict.fromkeys(found))


_ASSUMED = (
    ("Signals", ("undefined", "unbounded"), "Every signal is defined for all t ≥ 0, and r and d are bounded."),
    ("Hurwitz", ("not-hurwitz",), "The reference model is stable."),
    ("Rank", ("rank",), "B has full column rank."),
    (
        "Matching",
        ("matching",),
        "A + B K_x = A_r and B K_r = B_r, to rounding. Any residual is carried as a disturbance.",
    ),
    ("Gamma", ("gamma-not-positive-definite",), "The adaptation gain is symmetric and positive definite."),
    ("Lyapunov matrix", _MATRIX, "P and Q are positive definite."),
    (
        "Stated bounds",
        ("bound-false", "bound-unproved", "first-gain"),
        "No stated bound is shown false. The proofs raise any that is not proved.",
    ),
    (
        "Envelopes",
        ("not-positive", "barrier-outside", "reference-outside"),
        "The envelopes are positive, and any barrier lies inside them.",
    ),
    ("Smoothness", ("envelope-not-smooth",), "The barrier's envelope is continuous, with bounded slopes."),
    ("Initial set", ("initial-set",), "Every admitted start is inside the barrier."),
)


def checklist(problem: Problem, found: list[Finding]) -> tuple[Assumption, ...]:
    """After an error, what was not found wanting may not have been reached, and is left open."""
    blocked = any(f.code in UNCOMPUTABLE or f.code == "not-computed" for f in found)
    listed = []
    for index, (name, codes, statement) in enumerate(_ASSUMED[: -2 if problem.classical else None]):
        own = [finding for finding in found if finding.code in codes]
        false = any(finding.severity == "error" or finding.code == "matching" for finding in own)
        listed.append(
            Assumption(
                name, False if false else None if own or (blocked and index in (3, 6, 7, 8, 9)) else True, statement
            )
        )
    return tuple(listed)
