"""Attempts under the closed-form conditions: the paper's, the repaired one, and those for an input constraint alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from verifier.conditions import paper
from verifier.design.model import Problem
from verifier.proof import classical, repaired
from verifier.proof.certificate import ClosedForm, CommonLyapunov, Levels, ProofData
from verifier.proof.loop import Loop
from verifier.proof.refusal import Unproved
from verifier.proof.repaired import formula
from verifier.proof.starts import start_level
from verifier.rational import identity, printed, rounded
from verifier.search.attempt import ALWAYS, Attempt, Demand, Obstacle, start_obstacles
from verifier.signals.floats import Array, Index, value
from verifier.signals.tree import ZERO, Expr, call, const


class _ClosedAttempt(Attempt):
    values: dict[str, Expr]
    demand: Callable[[dict[str, Expr]], Expr]

    def _sample(self) -> None:
        self.need = np.nan_to_num(self.grid(self.demand(self.values)), nan=1e100)

    def demands(self, by_share: bool = False) -> list[Demand]:
        return [(self.demand(self.values), *ALWAYS)]

    def parts(self, index: Index) -> dict[str, Array]:
        """The demand is affine in the envelope, its rate and the disturbance, so each is put in in turn."""
        left_out = {"phi": ZERO, "phi_x": self.values["X_r"], "phi_rate": ZERO, "d_bar": ZERO}
        parts, so_far = {}, np.zeros(len(index))
        for name, symbols in {
            "reference": (),
            "envelope": ("phi", "phi_x"),
            "rate": ("phi_rate",),
            "disturbance": ("d_bar",),
        }.items():
            left_out = {symbol: value for symbol, value in left_out.items() if symbol not in symbols}
            total = self.grid(self.demand(self.values | left_out))[index]
            parts[name], so_far = total - so_far, total
        return parts


class PaperAttempt(_ClosedAttempt):
    condition = "paper"

    def __init__(self, problem: Problem, stated: Problem) -> None:
        """`stated` is the design before P was chosen, since the paper's Q is not the search's."""
        super().__init__(problem)
        if stated.P is None and stated.Q is None:  # the starts need only fit some barrier
            self.obstacles = start_obstacles(replace(problem, P=identity(problem.n)))
        self.values = paper.symbols(stated, problem.Kx_bound or printed(0))
        self.demand = lambda values: paper.demand(stated, values)
        self._sample()
        if stated.state is not None and (room := float(self.grid(self.values["phi"]).min())) <= 0:
            self.obstacles.append(Obstacle("state", -room, -room / value(stated.state.expr) + 1e-12))

    def proof(self) -> ProofData:
        raise Unproved("That the constraints hold", "the paper's condition does not imply it")


class RepairedAttempt(_ClosedAttempt):
    condition = "repaired"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.loop = Loop(problem)
        self.values = repaired.symbols(self.loop)
        self._finish()

    def _finish(self) -> None:
        self.demand = lambda values: formula("repaired.demand", values)
        self._sample()
        if not repaired.gains_fit(self.loop):
            self.obstacles.append(Obstacle("gain", 1.0, 1.0))
        self.obstacles.append(self._keeping_up(self.values))

    def _keeping_up(self, values: dict[str, Expr]) -> Obstacle:
        with np.errstate(all="ignore"):
            margin, phi = self.grid(formula("repaired.r0", values)), self.grid(values["phi"])
            relative = np.nan_to_num(-margin / phi / self.rate, nan=-np.inf)
        k = int(relative.argmax())
        return Obstacle("(R0)", float(-margin[k]), float(min(relative[k], 1e30)) + 1e-6, float(self.grid.t[k]))

    def proof(self) -> ProofData:
        return ClosedForm(condition="repaired")


class LevelAttempt(RepairedAttempt):
    """The classical law, by a level set of V. The inner level is the least that (R0) allows, or the best above it."""

    condition = "level-set"

    def _finish(self) -> None:
        W, start = float(classical.gain_energy(self.loop)), float(start_level(self.problem, self.loop.P))
        slope = value(
            formula("repaired.r0", self.values | {"phi": const(1)})
            - formula("repaired.r0", self.values | {"phi": ZERO})
        )
        push = -float(self.grid(formula("repaired.r0", self.values | {"phi": ZERO})).min())
        lowest = max(push / slope * 1.001 if slope > 0 else 0, 1e-6 * math.sqrt(W + start), 1e-12)
        if value(formula("repaired.alpha1", self.values)) < 0:  # a higher level then asks for less
            lowest *= 1e9
        inner = rounded(lowest, 7, "up")
        self.levels = Levels(
            condition="level-set", inner=inner, outer=rounded(math.sqrt(max(inner**2, start) + W) * (1 + 1e-9), 9, "up")
        )
        at_level = [{"phi": const(printed(level))} for level in (self.levels.inner, self.levels.outer)]
        self.values = self.values | at_level[1]
        self.demand = lambda values: call(
            "max",
            formula("repaired.demand", values),
            formula("repaired.demand", values | (at_level[0] if values["phi"] != ZERO else {})),
        )
        self._sample()
        if not classical.ideal_gains_in_ball(self.loop):
            self.obstacles.append(Obstacle("gain", 1.0, 1.0))
        self.obstacles.append(self._keeping_up(self.values | at_level[0]))

    def proof(self) -> ProofData:
        return self.levels


class StableAttempt(Attempt):
    """The classical law on plants that share a Lyapunov matrix: any bounded input will do."""

    condition = "stable-plant"

    def __init__(self, problem: Problem, data: CommonLyapunov) -> None:
        super().__init__(problem)
        self.data, self.need = data, np.zeros(len(self.grid.t))

    def demands(self, by_share: bool = False) -> list[Demand]:
        return []

    def parts(self, index: Index) -> dict[str, Array]:
        return {}

    def proof(self) -> ProofData:
        return self.data
