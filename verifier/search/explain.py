"""Why an attempt does not certify: which inequality, for which plant, when, by how much, and what to change."""

import numpy as np

from verifier.conditions.evaluate import down, up, when
from verifier.design.model import Problem
from verifier.rational import rounded
from verifier.results import Failure
from verifier.search.attempt import Attempt, Obstacle
from verifier.search.sharp import SharpAttempt
from verifier.signals.calculus import relative_rate
from verifier.signals.floats import sample

_NAMES = {
    "(U)": "Even unsaturated, the loop is not shown to keep up with the barrier: inequality (U)",
    "(S)": "Where no input acts on the barrier, the loop is not shown to keep up: inequality (S)",
    "(R0)": "Even unsaturated, the loop is not shown to keep up with the barrier: inequality (R0)",
}


def blocking(attempt: Attempt) -> Obstacle:
    return attempt.obstacle if attempt.score[0] or attempt.supply is None else attempt.shortage()


def _freedoms(stated: Problem) -> list[str]:
    fixed = "Q" if stated.Q is not None else "P" if stated.P is not None and stated.n > 1 else ""
    return [f"Leave controller.{fixed} out, so that P is searched for."] * bool(
        fixed and (stated.n > 1 or stated.classical)
    )


def _less_to_hold(stated: Problem, attempt: Attempt) -> list[str]:
    if stated.classical:
        return ["Raise controller.Gamma, which shrinks the level set that must be held."]
    fixed = (stated.P is not None or stated.Q is not None) and stated.barrier is None and not stated.auto_barrier
    if fixed and not attempt.wider_helps:
        return ['Set controller.barrier = "auto": a narrower barrier may need less input.']
    return []


def _keeping_up(stated: Problem, attempt: Attempt, obstacle: Obstacle) -> list[str]:
    problem, remedies = attempt.problem, []
    rho = 0.0 if problem.phi is None else float(sample(relative_rate(problem.phi), obstacle.time or 0))
    if rho < -1e-3 * attempt.rate:
        remedies.append(
            f"The envelope shrinks there at {up(-rho)} per unit of time, and the reference model's "
            f"slowest mode at {down(attempt.rate)}: slow the envelope, or speed the model up."
        )
        if stated.barrier is None and not stated.auto_barrier:
            remedies.append('If the starts are small, set controller.barrier = "auto".')
        if stated.rate_sign == -1:
            remedies.append(
                "The printed rate term, rate_sign = -1, works against a shrinking envelope: leave rate_sign out."
            )
    if problem.d is not None or problem.d_bound is not None:
        remedies.append("Lower the disturbance's bound, widen the envelope, or raise controller.Kx_bound.")
    if isinstance(attempt, SharpAttempt) and max(attempt.weights["x"], attempt.weights["r"]) > 1e-6 * attempt.rate:
        remedies.append("Use a matched reference model: what is unmatched pushes on the error.")
    return [
        *remedies,
        *_freedoms(stated),
        "`verifier relax` tries scalings and these other changes, and gives the size of each that is enough.",
    ]


def failure(stated: Problem, attempt: Attempt) -> Failure:
    obstacle = blocking(attempt)
    time = obstacle.time
    if time is not None and time > 1e3 * float(np.median(attempt.grid.t)) and time > 1e6 / attempt.rate:
        time = None
    where = (f" for {obstacle.plant}" if obstacle.parameters else "") + f" {when(time)}"
    name, amount = obstacle.inequality, up(obstacle.amount)
    if name == "input":
        paper = attempt.condition == "paper"
        message = "Under the paper's condition, the" if paper else "The"
        message += f" input bound is short by {amount}{where}."
        factor = f"Multiply the input bound by {rounded(attempt.ratio * 1.002, 3, 'up'):g}"
        remedies = [factor + ", to meet that condition alone" * paper + "."] * bool(attempt.ratio < 1e50)
        remedies += [
            "`verifier budget` finds the least bound that certifies, and `verifier relax` the cheapest change."
        ]
        remedies += _freedoms(stated) + _less_to_hold(stated, attempt)
    elif name == "starts":
        message = f"No P was found whose barrier holds every start: sqrt(e'Pe) exceeds phi(0) by {amount}."
        remedies = ["Narrow the starts, or widen the envelope at t = 0."]
    elif name == "gain":
        message, remedies = (
            "The projection's ball could not be shown to hold every plant's K_x.",
            ["Raise controller.Kx_bound."],
        )
    elif name == "state":
        message, remedies = f"X_r exceeds the state constraint, by {amount}.", ["Widen constraints.state."]
    else:
        unit = "" if name == "(R0)" else " per unit of time"
        message, remedies = (
            f"{_NAMES.get(name, name)} fails{where}, by {amount}{unit}.",
            _keeping_up(stated, attempt, obstacle),
        )
    return Failure(name, obstacle.plant, time, obstacle.amount, message, tuple(remedies))
