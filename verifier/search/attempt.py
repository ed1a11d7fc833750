"""An attempt: one complete controller, held against one condition in floating point."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from verifier.design.model import Problem
from verifier.diagnosis.extrema import minimum
from verifier.diagnosis.refusals import prove
from verifier.proof.certificate import Certificate, ProofData
from verifier.proof.checker import Proved
from verifier.proof.refusal import Unproved
from verifier.proof.starts import start_level
from verifier.rational import floats
from verifier.search.outcome import UNUSABLE, Score, Standing
from verifier.search.time_grid import grid_of
from verifier.signals.floats import Array, Index, value
from verifier.signals.tree import Expr

Demand = tuple[Expr, Fraction, Fraction | None]  # what phi_u must exceed, from one time to another
ALWAYS = (Fraction(0), None)
NUMERICAL = (ArithmeticError, np.linalg.LinAlgError, Unproved)  # what a search passes over, as one more miss
STARTS, INPUT, GAIN, STATE = "starts", "input", "gain", "state"  # the inequalities that all methods share
HUGE = 1e100  # stands for a demand that is not a number, so that it still sorts last


@dataclass(frozen=True)
class Obstacle:
    """Where one inequality is nearest to failing, or fails by most."""

    inequality: str
    amount: float  # by how much it fails, in its own units; negative if it holds
    excess: float  # the same with no units, for comparison with others
    time: float | None = None
    plant: str = ""
    parameters: Mapping[str, float] = field(default_factory=dict)
    direction: Array | None = None  # of the error that is hardest to hold, in scaled units


def start_obstacles(problem: Problem) -> list[Obstacle]:
    if problem.phi is None or problem.P is None:
        return []
    reach, room = math.sqrt(start_level(problem, problem.P)), value(problem.phi)
    return [Obstacle(STARTS, reach - room, reach / max(room, 1e-300) - 1, 0.0)]


class Attempt(ABC):
    """Subclasses set `need`, the least input bound at each time of the grid, and list the other inequalities."""

    method: str  # the name of the one that made it
    asks_for_input = True  # False where the proof holds whatever the input bound
    need: Array
    obstacles: list[Obstacle]

    def __init__(self, problem: Problem) -> None:
        self.problem, self.grid = problem, grid_of(problem)
        self.supply = None if problem.input is None else self.grid(problem.input.expr)
        self.rate = float(-np.linalg.eigvals(floats(problem.Ar)).real.max())
        self.obstacles = start_obstacles(problem)

    @property
    def obstacle(self) -> Obstacle:
        return max(self.obstacles, key=lambda obstacle: obstacle.excess, default=Obstacle("", -1, -1))

    def ratios(self, need: Array, run: slice = slice(None)) -> Array:
        if self.supply is None:
            return np.zeros_like(need)
        with np.errstate(all="ignore"):
            return np.nan_to_num(need / self.supply[run], posinf=HUGE, neginf=-HUGE)

    @cached_property
    def ratio(self) -> float:
        """The least multiple of the input bound that would do."""
        return float(self.ratios(self.need).max())

    @property
    def tightest(self) -> int:
        """The place in the grid at which the demand is the largest share of the input bound."""
        return int(self.ratios(self.need).argmax())

    @property
    def keeps_up(self) -> bool:
        """Whether every inequality holds but, maybe, the input's."""
        return self.obstacle.excess < 0

    @property
    def score(self) -> Score:
        """The cost is `ratio`. With no input bound it is the excess of the last inequality, to keep that far off."""
        if not self.keeps_up:
            return Score(Standing.BLOCKED, self.obstacle.excess)
        if self.supply is None and self.obstacles:
            return Score(Standing.MET, self.obstacles[-1].excess)
        return Score(Standing.MET, self.ratio)

    @property
    def promising(self) -> bool:
        return self.keeps_up and self.ratio < 1

    @property
    def starts_outside(self) -> bool:
        return any(obstacle.inequality == STARTS and obstacle.excess >= 0 for obstacle in self.obstacles)

    @property
    def blocking(self) -> Obstacle:
        """What stands most in the way of a certificate."""
        return self.shortage() if self.keeps_up and self.supply is not None else self.obstacle

    @property
    def needs_more_gain(self) -> bool:
        """Whether it is blocked by a disturbance that a wider ball of gains might reject."""
        return False

    @property
    def wider_helps(self) -> bool:
        """Whether the envelope earns a credit where the input is tightest, so that a wider barrier may need less."""
        if self.supply is None:
            return False
        return bool(self.parts(np.array([self.tightest])).get("envelope", np.zeros(1))[0] < 0)

    def shortage(self) -> Obstacle:
        """Where the input inequality is nearest to failing."""
        k = self.tightest
        return Obstacle(
            INPUT,
            float(self.need[k] - (0 if self.supply is None else self.supply[k])),
            self.ratio - 1,
            float(self.grid.t[k]),
        )

    def hardest_direction(self) -> Array | None:
        """Of the error, for an obstacle that does not give its own."""
        return None

    @abstractmethod
    def demands(self, by_share: bool = False) -> list[Demand]:
        """`need` as expressions. Of many, the few that leave least of the input bound: in amount, or by share."""

    @abstractmethod
    def parts(self, index: Index) -> dict[str, Array]:
        """What `need` is spent on, at these places of the grid. The parts add up to it; a credit is negative."""

    @abstractmethod
    def proof(self) -> ProofData:
        """Data for the checker. Raises Unproved if none are found."""

    def least_multiple(self, shape: Expr, tolerance: float) -> tuple[float, float]:
        """Bounds, by interval arithmetic, on the least k for which k * shape covers those demands at all times."""
        found = [minimum(-expr / shape, tolerance, a, b) for expr, a, b in self.demands(True)]
        return max((-k.upper for k in found), default=0.0), max((-k.lower for k in found), default=0.0)

    def whole(self) -> Attempt:
        """The same for every corner of the plants, where the search has looked only at some."""
        return self

    def certify(self) -> Proved:
        """Hand the controller to the checker."""
        return prove(Certificate.of(self.problem.document, self.proof()))


def score_of(attempt: Attempt | None) -> Score:
    return UNUSABLE if attempt is None else attempt.score


def better(old: Attempt | None, new: Attempt | None, by: float = 1e-6) -> Attempt | None:
    """The new one only if it is better by this share, so that the simpler choice wins a tie."""
    return new if score_of(new).beats(score_of(old), by) else old
