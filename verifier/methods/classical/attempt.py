"""The classical law held against each of its two theorems."""

import math

import numpy as np

from verifier.design.model import Problem
from verifier.methods.closed_form import Values
from verifier.methods.repaired.attempt import GAIN_OUTSIDE, RepairedForm
from verifier.proof import classical
from verifier.proof.certificate import CommonLyapunov, Levels, ProofData
from verifier.proof.repaired import formula
from verifier.proof.starts import start_level
from verifier.rational import printed, rounded
from verifier.search.attempt import Attempt, Demand
from verifier.signals.floats import Array, Index, value
from verifier.signals.tree import ONE, ZERO, Expr, call, const


class LevelAttempt(RepairedForm):
    """By a level set of V. The inner level is the least that (R0) allows, or the best above it."""

    method = "level-set"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.levels = self._levels()
        self._inner = {"phi": const(printed(self.levels.inner))}
        self.values = self.values | {"phi": const(printed(self.levels.outer))}
        self.need = self.sampled_demand()
        self.asks_for_input = bool(self.need.max() > 0)  # otherwise its level, and so its margin, is arbitrary
        if not classical.ideal_gains_in_ball(self.loop):
            self.obstacles.append(GAIN_OUTSIDE)
        self.obstacles.append(self.keeping_up(self.values | self._inner))

    def _levels(self) -> Levels:
        W, start = float(classical.gain_energy(self.loop)), float(start_level(self.problem, self.loop.P))
        at_zero, at_one = (formula("repaired.r0", self.values | {"phi": level}) for level in (ZERO, ONE))
        slope, push = value(at_one - at_zero), -float(self.grid(at_zero).min())
        lowest = max(push / slope * 1.001 if slope > 0 else 0, 1e-6 * math.sqrt(W + start), 1e-12)
        if value(formula("repaired.alpha1", self.values)) < 0:  # a higher level then asks for less
            lowest *= 1e9
        inner = rounded(lowest, 7, "up")
        outer = rounded(math.sqrt(max(inner**2, start) + W) * (1 + 1e-9), 9, "up")
        return Levels(condition="level-set", inner=inner, outer=outer)

    def demand(self, values: Values) -> Expr:
        inner = values if values["phi"] == ZERO else values | self._inner
        return call("max", super().demand(values), super().demand(inner))

    def proof(self) -> ProofData:
        return self.levels


class StableAttempt(Attempt):
    """On plants that share a Lyapunov matrix: any bounded input will do."""

    method = "stable-plant"
    asks_for_input = False

    def __init__(self, problem: Problem, data: CommonLyapunov) -> None:
        super().__init__(problem)
        self.data, self.need = data, np.zeros(len(self.grid.t))

    def demands(self, by_share: bool = False) -> list[Demand]:
        return []

    def parts(self, index: Index) -> dict[str, Array]:
        return {}

    def proof(self) -> ProofData:
        return self.data
