"""Whether the admitted starts are inside the barrier."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flint import fmpq_mat

from verifier.design.model import Problem
from verifier.diagnosis.disproofs import not_definite
from verifier.errors import Finding
from verifier.proof import hypotheses
from verifier.proof.starts import EXACT_SIDES, start_level
from verifier.rational import floats, identity, matrix
from verifier.rigorous.enclose import lower
from verifier.rigorous.matrices import definite
from verifier.signals.tree import Expr, at

_ASCENTS = 20  # each moves to a corner that is no nearer, and a few as a rule reach one that none betters


def reached(problem: Problem, P: fmpq_mat) -> float:
    """A value of sqrt(e'Pe) that an admitted start has, to rounding: the largest, unless the box has many sides."""
    if sum(width > 0 for width in problem.within) > EXACT_SIDES:
        weights, centre = floats(P), floats(problem.x0 - problem.xr0)[:, 0]
        widths = np.array(problem.within, dtype=float)
        signs = np.where(np.linalg.eigh(weights * np.outer(widths, widths))[1][:, -1] < 0, -1, 1)
        if signs * widths @ weights @ centre < 0:
            signs = -signs
        for _ in range(_ASCENTS):
            signs = np.where(weights @ (centre + signs * widths) < 0, -1, 1)
        corner = matrix([sign * width] for sign, width in zip(signs.tolist(), problem.within, strict=True))
        problem = replace(problem, x0=problem.x0 + corner, within=())
    return math.sqrt(start_level(problem, P))


def outside(problem: Problem, P: fmpq_mat, phi: Expr, limit: str, remedy: str) -> Iterator[Finding]:
    """A finding unless sqrt(e'Pe) < phi(0) is proved. `limit` words what phi(0) is."""
    if hypotheses.starts_inside(problem, P, phi):
        return
    room, reach = max(float(lower(at(phi, 0))), 0.0), reached(problem, P)
    if reach >= room * (1 - 1e-14):
        message = f"an admitted start has sqrt(e'Pe) = {reach:.6g}, and {limit} {room:.6g}."
        yield Finding("initial-set", "error", message, "initial", remedy)
    else:
        bound = math.sqrt(start_level(problem, P))
        message = f"the starts are proved only to have sqrt(e'Pe) <= {bound:.6g}, and {limit} {room:.6g}."
        yield Finding("initial-set", "warning", message, "initial", remedy)


def starts_inside(problem: Problem) -> Iterator[Finding]:
    """P >= I, and e'Pe < phi(0)^2 at every admitted start."""
    if problem.P is None or problem.phi is None:
        return
    excess = problem.P - identity(problem.n)
    if not definite(excess, strict=False):
        if not_definite(excess, strict=False):
            message = "P >= I fails, so the barrier is not inside its envelope."
            yield Finding("p-below-identity", "error", message, "controller.P")
        else:
            yield Finding("p-below-identity", "warning", "P >= I could not be proved.", "controller.P")
    remedy = "Start nearer to the reference, widen the envelope at t = 0, or leave Q and P out."
    yield from outside(problem, problem.P, problem.phi, "the barrier starts at", remedy)
