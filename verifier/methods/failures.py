"""Why an attempt does not certify: which inequality, for which plant, when, and in which state or actuator."""

import numpy as np

from verifier.design.model import Problem
from verifier.figures import down, listed, up, when
from verifier.proof import plants
from verifier.rational import floats, rounded
from verifier.results import Failure
from verifier.search.attempt import GAIN, INPUT, STARTS, STATE, Attempt, Obstacle
from verifier.signals.calculus import relative_rate
from verifier.signals.floats import Array, sample

_SHARE_NAMED = 0.5  # of a direction's largest entry: a state with less is not named
_MOST_FACTOR = 1e50  # a larger shortage stands for a demand that is not a number


def _states(problem: Problem, direction: Array) -> str:
    sizes = np.abs(direction)
    order = [i for i in np.argsort(-sizes).tolist() if sizes[i] >= _SHARE_NAMED * sizes.max()]
    return listed([problem.state_names[i] for i in order[:3]])


def _shortage(attempt: Attempt, obstacle: Obstacle, where: str) -> str:
    problem = attempt.problem
    assert attempt.supply is not None
    needs, has = float(attempt.need[attempt.tightest]), float(attempt.supply[attempt.tightest])
    scales = [float(scale) for scale in problem.input_scale]
    if problem.m == 1:
        [name], [scale] = problem.input_names, scales
        short = f"the input bound is short by {up(obstacle.amount * scale)}{where}"
        return f"{short}: the proof needs {up(needs * scale)} of {name}, which has {down(has * scale)}."
    short = f"the input bound is short by {up(obstacle.amount)}{where}"
    norm = "a norm" if set(scales) == {1} else "a norm, each over its input_scale,"
    return f"{short}: the proof needs {norm} of {up(needs)} from {listed(problem.input_names)}, which have {down(has)}."


def _falling_behind(attempt: Attempt, obstacle: Obstacle, where: str) -> str:
    problem = attempt.problem
    direction = attempt.hardest_direction() if obstacle.direction is None else obstacle.direction
    error = "the error" if direction is None else f"the error in {_states(problem, direction)}"
    held = "bounded" if problem.classical else "inside the barrier"
    text = f"No input bound is enough to prove that {error} stays {held}{where}"
    text += f" (inequality {obstacle.inequality} fails by {up(obstacle.amount)})."
    rho = 0.0 if problem.phi is None else float(sample(relative_rate(problem.phi), obstacle.time or 0))
    if rho < -1e-3 * attempt.rate:
        text += f" The envelope shrinks there at {up(-rho)} per unit of time,"
        text += f" and the reference model's slowest mode at {down(attempt.rate)}."
    if _unmatched(attempt):
        text += " The plant cannot follow the reference model exactly, and what is unmatched pushes on the error."
    return text


def _unmatched(attempt: Attempt) -> bool:
    problem = attempt.problem
    gaps = [plants.input_mismatch(problem), *(plants.mismatch(problem, c.A, c.K) for c in plants.corners(problem))]
    return any(np.abs(floats(gap)).max() > 1e-6 * attempt.rate for gap in gaps)


def _starts(attempt: Attempt, obstacle: Obstacle) -> str:
    problem = attempt.problem
    assert problem.P is not None
    reach = np.abs(floats(problem.x0 - problem.xr0)[:, 0]) + np.array(problem.within, dtype=float)
    states = _states(problem, (reach + float(problem.error_bound)) * np.sqrt(np.diag(floats(problem.P))))
    amount = f"sqrt(e'Pe) exceeds phi(0) by {up(obstacle.amount)}"
    return f"No P was found whose barrier holds every start: {states} may start too far off ({amount})."


def failure(attempt: Attempt, under: str = "") -> Failure:
    """With the one remedy that needs no trial. `under` is the title of a condition that does not certify."""
    obstacle = attempt.blocking
    time, remedies = obstacle.time, []
    if time is not None and time > 1e3 * float(np.median(attempt.grid.t)) and time > 1e6 / attempt.rate:
        time = None  # the grid's last times stand for the limit
    where = (f" for {obstacle.plant}" if obstacle.parameters else "") + f" {when(time)}"
    if obstacle.inequality == INPUT:
        message = _shortage(attempt, obstacle, where)
        message = f"Under {under}, {message}" if under else message[0].upper() + message[1:]
        if attempt.ratio < _MOST_FACTOR:
            purpose = ", to meet that condition alone" if under else ""
            remedies.append(f"Multiply the input bound by {rounded(attempt.ratio * 1.002, 3, 'up'):g}{purpose}.")
    elif obstacle.inequality == STARTS:
        message = _starts(attempt, obstacle)
    elif obstacle.inequality == GAIN:
        message = "controller.Kx_bound could not be shown to hold every plant's ideal gain."
    elif obstacle.inequality == STATE:
        message = f"The bound on the reference model's own state exceeds constraints.state, by {up(obstacle.amount)}."
    else:
        message = _falling_behind(attempt, obstacle, where)
    return Failure(obstacle.inequality, obstacle.plant, time, obstacle.amount, message, tuple(remedies))
