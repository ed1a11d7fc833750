"""Everything that must hold before a condition means anything, with all findings at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat

from verifier.design.model import Problem
from verifier.diagnosis import hardware, hypotheses, lyapunov, starts
from verifier.diagnosis.disproofs import is_hurwitz, not_hurwitz
from verifier.diagnosis.extrema import minimum
from verifier.errors import Finding
from verifier.proof import plants
from verifier.proof.reference import reference_of
from verifier.rational import floats, identity, printed_matrix, rounded
from verifier.results import Assumption
from verifier.rigorous.matrices import frobenius

_MATCHED = 1e-9  # a relative residual below this is rounding: it is still carried in the proof, but not remarked on
_AS_WIDE = 0.995  # a share of the envelope above this prints as 1, and is not remarked on
Findings = Iterator[Finding]


def _hurwitz(problem: Problem) -> Findings:
    if is_hurwitz(problem.Ar):
        return
    worst = np.real_if_close(max(np.linalg.eigvals(floats(problem.Ar)), key=lambda z: z.real))
    remedy = "A reference model must be stable."
    if not_hurwitz(problem.Ar):
        message = f"it is not Hurwitz: it has the eigenvalue {worst:.4g}."
        yield Finding("not-hurwitz", "error", message, "reference.A", remedy)
    else:
        message = f"it could not be shown to be Hurwitz: in floating point it has the eigenvalue {worst:.4g}."
        yield Finding("not-hurwitz", "warning", message, "reference.A", remedy)


def _q_definite(problem: Problem) -> Findings:
    if problem.Q is not None:
        yield from hypotheses.indefinite(problem.Q, "q-not-positive-definite", "controller.Q", "Q = 1 will do.")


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
        scale = np.array(problem.state_scale, dtype=float)[:, None]
        missing = floats(problem.Bc - plants.input_mismatch(problem)) * scale
        rows = [[rounded(entry, 10) + 0.0 for entry in row] for row in missing.tolist()]
        stated = f"plant.Br = {rows}".replace(".0,", ",").replace(".0]", "]") if problem.n <= 12 else "it as plant.Br"
        remedy = (
            f"If the command also enters the plant, as with integral action, state {stated}. "
            "Otherwise use combinations of the columns of plant.B."
        )
        yield Finding("matching", "warning", message, "reference.B", remedy)


def _reference_fits(problem: Problem) -> Findings:
    placeholder = problem.hardware is not None and problem.hardware.move is not None
    if problem.state is not None and problem.x_bound is None and not placeholder:
        found = minimum(problem.state.expr - reference_of(problem).signal(), None)
        if found.positive is False:
            message = f"the reference model itself reaches it, at t = {found.seen_at:.6g}."
            yield Finding(
                "reference-outside", "error", message, "constraints.state", "Widen it, or use a smaller reference."
            )


def _narrowed(problem: Problem, P: fmpq_mat) -> Findings:
    """By how much the design's own P keeps the error further in than the barrier's envelope asks."""
    weights = floats(P)
    widest, narrowest = lyapunov.least(weights) ** -0.5, float(np.linalg.eigvalsh(weights)[-1]) ** -0.5
    if narrowest > _AS_WIDE:
        return
    if narrowest > _AS_WIDE * widest:
        share = f"{widest:.3g} of the envelope" + (", that is, half of it" if round(widest, 3) == 0.5 else "")
    else:
        share = f"{widest:.3g} of the envelope in its widest direction, and {narrowest:.3g} in its narrowest"
    message = f"with this P the barrier is {share}. The error is kept, and must start, within the barrier."
    yield Finding("barrier-narrower", "note", message, "controller.P", "Leave P out to have it searched for.")


def _starts(problem: Problem) -> Findings:
    """For the P that the design fixes, or else for P = I, whose barrier holds every other."""
    if problem.classical:
        return
    rows = lyapunov.fixed(problem)
    P = printed_matrix(rows) if rows else problem.P
    if P is None:
        P = identity(problem.n)
    elif problem.P is not None:
        if rows:
            message = f"P >= I did not hold, so it was multiplied by {float(P[0, 0] / problem.P[0, 0]):.6g}."
            yield Finding("p-scaled", "note", message, "controller.P")
        yield from _narrowed(problem, P)
    if problem.phi is not None:
        yield from starts.starts_inside(replace(problem, P=P))
        return
    widest = problem.phi_e if problem.state is None else problem.state.expr - frobenius(problem.xr0)
    if widest is not None:
        remedy = "Start nearer to the reference, or widen the envelope at t = 0."
        yield from starts.outside(problem, P, widest, "no barrier can start wider than", remedy)


class _Check(NamedTuple):
    run: Callable[[Problem], Findings]
    needs: tuple[str, ...] = ()  # the codes of earlier findings that leave it nothing to work on


_SIGNALS, _MODEL = ("undefined", "unbounded"), ("not-hurwitz", "rank")
_MATRIX = ("q-not-positive-definite", "p-not-positive-definite", "not-lyapunov")
_STATED_SIGNALS = _Check(hypotheses.stated_signal_bounds, (*_SIGNALS, "not-hurwitz"))
_REFERENCE = _Check(_reference_fits, (*_SIGNALS, "not-hurwitz", "not-positive"))
_CONTINUOUS = (
    _Check(hypotheses.defined),
    _Check(hypotheses.plant_defined),
    _Check(hypotheses.rank),
    _Check(_hurwitz),
    _Check(hypotheses.gamma),
    _Check(_q_definite),
    _Check(hypotheses.lyapunov),
    _Check(hypotheses.first_gain),
    _Check(hypotheses.positive, ("undefined",)),
    _Check(hypotheses.smooth, ("undefined",)),
    _Check(_matching, ("undefined", "rank")),
    _Check(hypotheses.stated_gain_bounds, ("undefined", "rank")),
    _STATED_SIGNALS,
    _REFERENCE,
    _Check(hypotheses.barrier_inside, (*_SIGNALS, "not-hurwitz", "not-positive", "bound-false")),
    _Check(_starts, (*_SIGNALS, "not-hurwitz", *_MATRIX, "reference-outside")),
)
_GUARDED = (
    _Check(hypotheses.defined),
    _Check(hypotheses.plant_defined),
    _Check(_hurwitz),
    _Check(hypotheses.gamma),
    _Check(_q_definite),
    _Check(hypotheses.lyapunov),
    _Check(hypotheses.positive, ("undefined",)),
    _Check(hypotheses.smooth, ("undefined",)),
    _Check(hardware.limits_leave_room, ("undefined",)),
    _STATED_SIGNALS,
    _REFERENCE,
    _Check(hardware.first_input, ("undefined", "not-positive", "limits-crossed")),
    _Check(hardware.starts_within_limits, ("undefined", "not-positive", "limits-crossed")),
)
UNCOMPUTABLE = frozenset((*_SIGNALS, *_MODEL, *_MATRIX))  # with these, not even the paper's condition has a value


def _blocks(finding: Finding) -> bool:
    """Nothing can be shown of a signal that may be undefined or unbounded, even if that is only unproved."""
    return finding.severity == "error" or finding.code in _SIGNALS


def findings(problem: Problem) -> list[Finding]:
    found: list[Finding] = []
    for check in _CONTINUOUS if problem.hardware is None else _GUARDED:
        if not any(finding.code in check.needs and _blocks(finding) for finding in found):
            try:
                found.extend(check.run(problem))
            except (ArithmeticError, np.linalg.LinAlgError) as error:
                found.append(Finding("not-computed", "warning", f"An assumption could not be checked: {error}."))
    return list(dict.fromkeys(found))


class _Row(NamedTuple):
    """One line of the checklist."""

    name: str
    codes: tuple[str, ...]
    statement: str
    late: bool = False  # whether an earlier finding can keep it from being checked


_DEFINED = _Row("Signals", _SIGNALS, "Every signal is defined for all t ≥ 0, and r and d are bounded.")
_STABLE = _Row("Hurwitz", ("not-hurwitz",), "The reference model is stable.")
_BOUNDS = _Row(
    "Stated bounds",
    ("bound-false", "bound-unproved", "first-gain"),
    "No stated bound is shown false. The proofs raise any that is not proved.",
    late=True,
)
_SMOOTH = _Row(
    "Smoothness", ("envelope-not-smooth",), "The barrier's envelope is continuous, with bounded slopes.", late=True
)
_CLASSICAL_ROWS = (
    _DEFINED,
    _STABLE,
    _Row("Rank", ("rank",), "B has full column rank."),
    _Row(
        "Matching",
        ("matching",),
        "A + B K_x = A_r and B K_r = B_r, to rounding. Any residual is carried as a disturbance.",
        late=True,
    ),
    _Row("Gamma", ("gamma-not-positive-definite",), "The adaptation gain is symmetric and positive definite."),
    _Row("Lyapunov matrix", _MATRIX, "P and Q are positive definite."),
    _BOUNDS,
    _Row(
        "Envelopes",
        ("not-positive", "barrier-outside", "reference-outside"),
        "The envelopes are positive, and any barrier lies inside them.",
        late=True,
    ),
)
_BARRIER_ROWS = (
    *_CLASSICAL_ROWS,
    _SMOOTH,
    _Row("Initial set", ("initial-set",), "Every admitted start is inside the barrier.", late=True),
)
_GUARDED_ROWS = (
    _DEFINED,
    _STABLE,
    _Row(
        "Adaptive law",
        ("gamma-not-positive-definite", *_MATRIX),
        "Gamma is positive semidefinite, and any P or Q positive definite. The proof does not use them.",
    ),
    _BOUNDS,
    _Row(
        "Limits",
        ("not-positive", "limits-crossed", "reference-outside"),
        "The envelopes are positive, and no low limit is shown to reach its high one.",
        late=True,
    ),
    _SMOOTH,
    _Row(
        "Initial set",
        ("initial-set", "initial-input"),
        "Neither initial.u nor an admitted start is shown to be outside a limit.",
        late=True,
    ),
)


def _status(row: _Row, found: list[Finding]) -> bool | None:
    own = [finding for finding in found if finding.code in row.codes]
    if any(finding.severity == "error" or finding.code == "matching" for finding in own):
        return False
    blocked = any(finding.code in UNCOMPUTABLE or finding.code == "not-computed" for finding in found)
    return None if own or (blocked and row.late) else True


def checklist(problem: Problem, found: list[Finding]) -> tuple[Assumption, ...]:
    """After an error, what was not found wanting may not have been reached, and is left open."""
    rows: tuple[_Row, ...] = _BARRIER_ROWS
    if problem.hardware is not None:
        rows = _GUARDED_ROWS
    elif problem.classical:
        rows = _CLASSICAL_ROWS
    return tuple(Assumption(row.name, _status(row, found), row.statement) for row in rows)
