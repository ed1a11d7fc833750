"""What every kind of run checks before it starts, and what it says of the case that it took."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

from verifier import limits
from verifier.design.model import Problem
from verifier.errors import Finding, InvalidDesign, VerifierError
from verifier.rational import floats
from verifier.signals.numbers import shown
from verifier.simulation.model import HUGE, middle

Progress = Callable[[float], None]
_CENTRE = "the run starts at initial.x, the centre of the admitted starts."


def check_options(trials: Any, seed: Any, time_limit: Any) -> None:
    """Refuse options that are wrong whatever the design."""
    if trials is not None and not (_is(trials, Integral) and 1 <= trials <= limits.TRIALS):
        raise VerifierError(f"trials: it is a whole number from 1 to {limits.TRIALS}, not {shown(trials)}.")
    if not (_is(seed, Integral) and seed >= 0):
        raise VerifierError(f"seed: it is a whole number, 0 or more, not {shown(seed)}.")
    if time_limit is not None and not (_is(time_limit, Real) and time_limit >= 0):
        raise VerifierError(f"time_limit: it is a number of seconds, 0 or more, not {shown(time_limit)}.")


def require_a_case(problem: Problem) -> None:
    """A simulation needs one plant and one reference."""
    plant = problem.plant or (problem.hardware and problem.hardware.simulated.A is not None) or None
    missing = [
        Finding("missing-key", "error", f"a simulation needs {what}.", place, f"Add {place}.")
        for place, what, stated in (("plant.A", "a plant", plant), ("reference.r", "a reference", problem.r))
        if stated is None
    ]
    if missing:
        raise InvalidDesign([*problem.findings, *missing], problem.name)


def _is(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def window_of(window: Any, end: float) -> tuple[float, float]:
    if window is None:
        return 0.0, end
    try:
        start, stop = window
        valid = _is(start, Real) and _is(stop, Real) and 0 <= start < stop <= end
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise VerifierError(f"window: it is two rising times within the run, 0 to {end:g}, not {shown(window)}.")
    return float(start), float(stop)


def assumptions(problem: Problem, end: float, trials_alike: bool) -> list[Finding]:
    """A note for each thing that the run takes for granted."""
    values = ", ".join(f"{name} = {float(value):g}" for name, value in middle(problem).items())
    own_plant = problem.hardware is not None and problem.hardware.simulated.A is not None
    ball = problem.plant and problem.plant.radius and not own_plant
    notes = [
        (values and not own_plant, "parameters", f"the run takes the middle of each range: {values}."),
        (ball, "plant.Kx_radius", "the run takes the centre of the ball of plants."),
        (problem.error_bound, "initial.error_bound", _CENTRE),
        (any(problem.within) and not problem.error_bound, "initial.within", _CENTRE),
        (problem.d_bound and problem.d is None, "disturbance.d", "it is left out, so the run takes d = 0."),
        (problem.duration is None, "simulation.duration", f"it is left out, so the run lasts until t = {end:g}."),
        (trials_alike, "trials", "without noise all trials are the same, so one was run."),
    ]
    return [Finding("assumed", "note", message, place) for applies, place, message in notes if applies]


def check_start(problem: Problem) -> None:
    if not max(abs(floats(start)).max() for start in (problem.x0, problem.xr0)) < math.sqrt(HUGE) / 1e3:
        raise VerifierError(
            "initial.x: the start is too large to simulate. Choose other units, with plant.state_scale."
        )


def cut_short(reason: str, reached: float, end: float) -> list[Finding]:
    """A warning, if there is a reason."""
    message = f"the run stopped at t = {reached:.6g} of {end:g} s: {reason}."
    return [Finding("cut-short", "warning", message, "simulation")] if reason else []
