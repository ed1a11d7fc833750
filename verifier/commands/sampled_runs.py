"""A continuous design that states a sample time or noise, simulated as it would really run. This proves nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.figures import listed
from verifier.search.revise import revised
from verifier.signals.numbers import plain
from verifier.simulation.results import SimulationResult
from verifier.simulation.run import simulate_problem

_MOST_CORNERS = 16  # all those of four ranges; of more, a seeded sample
_LEAST_TIME = 0.5  # seconds for the first run, however little of the time limit is left


@dataclass(frozen=True)
class Runs:
    account: str  # whole sentences
    shown: SimulationResult | None = None  # the first that broke a constraint, or else the middle of the ranges
    broke: str = ""  # how, as a clause


def _corners(problem: Problem) -> list[dict[str, object]]:
    ranges = {} if problem.plant is None else problem.plant.ranges
    if not ranges:
        return []
    if 2 ** len(ranges) <= _MOST_CORNERS:
        sides = list(product((0, 1), repeat=len(ranges)))
    else:  # each with its opposite, so that every range is run at both ends
        drawn = np.random.default_rng(0).integers(2, size=(_MOST_CORNERS // 2, len(ranges)))
        drawn[0] = 0
        sides = list(dict.fromkeys(map(tuple, np.vstack([drawn, 1 - drawn]).tolist())))
    return [{name: plain(ends[i]) for (name, ends), i in zip(ranges.items(), side, strict=True)} for side in sides]


def _broke(run: SimulationResult) -> bool:
    return not run.held and (run.completed or run.first_violation is not None or run.runaway_time is not None)


def _run(problem: Problem, seconds: float) -> SimulationResult:
    return simulate_problem(problem, time_limit=seconds if math.isfinite(seconds) else None)


def _broken(run: SimulationResult, case: str) -> Runs:
    first, *rest = run.summary.splitlines()
    how = f"{case}{first.partition(': ')[2]}".rstrip(".")  # what follows the run's own heading
    return Runs(" ".join([f"In a simulated run, {how}.", *rest]), run, how)


def sampled_runs(problem: Problem, deadline: Deadline) -> Runs:
    """The middle of the parameters' ranges, then their corners, until one breaks a constraint."""
    corners, held = _corners(problem), 0
    try:
        middle = _run(problem, max(deadline.left, _LEAST_TIME))
        if _broke(middle):
            return _broken(middle, "")
        for corner in corners:
            if deadline.passed:
                break
            run = _run(revised(problem, {f"parameters.{name}": end for name, end in corner.items()}), deadline.left)
            if _broke(run):
                return _broken(run, f"with {listed([f'{name} = {end}' for name, end in corner.items()])}, ")
            held += run.held
    except VerifierError as error:
        return Runs(f"They could not be simulated: {error}")
    account = "In one simulated run: " + " ".join(middle.summary.splitlines())
    if corners and problem.plant is not None:
        account += f" They held too at {held} of the {2 ** len(problem.plant.ranges)} corners of the ranges"
        account += "." if held == 2 ** len(problem.plant.ranges) else "; the others were not run to the end."
    return Runs(account, middle)
