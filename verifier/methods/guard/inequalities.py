"""(G0) to (G4) as one semidefinite program, with the reach of feedback into each limit left for a goal to bound.

With the rates fixed, all is linear in the tube and in the moments of (eps, F eps, H eps), a positive semidefinite
matrix. Every unknown and every inequality is scaled by the point before, so that all are of the order of 1.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import product
from typing import TypeVar

import numpy as np
from scipy.linalg import block_diag

from verifier.methods.guard.ledger import Ledger, Rated
from verifier.methods.guard.point import BACKUP, FLOW, RETURN, Part, Point, Weights, inverse, least_room, root, shares
from verifier.methods.guard.setting import Pushes, Setting, Space, Stage
from verifier.search.affine import Affine, Program, blocks
from verifier.signals.floats import Array

Matrix = TypeVar("Matrix", Affine, Array)
_MARGIN = 5e-4  # of the reference model's slowest rate: the decay to spare, which costs a like share of a budget
_LEAST_MARGIN = 1e-7  # of a set in one sample; the solver is accurate to a tenth of this
_STATIC_MARGIN = 1e-5  # where no rate is involved
_MOST_PATTERNS = 3  # actuators for which each pattern is posed; past that, one inequality that implies them all
_SLACK = 0.3  # of the margins: what a stated guard is asked for. One that was found here has them in full
_SHORTFALL = 0.05  # for each margin that it lacks; a margin costs a goal about a hundredth of this
_LEAST_WEIGHT = 1e-3  # of its guess, so that a source which the solution happens to cancel still has one


@dataclass(frozen=True)
class Terms:
    """What a program takes as given."""

    gamma: float = 0.5  # so that the guard passes a perfectly adapted command
    hold_gain: bool = False  # F is that of the point before
    caution: float = 1.0  # a multiple of the margins
    trust: float = 1.0  # the share by which X may change in one program while F is linearised


@dataclass
class _Slab:
    """The unknowns of one slab."""

    moments: Affine
    tube: list[Affine]
    flows: dict[int, tuple[Affine, Affine]] = field(default_factory=dict)
    backup: Affine | None = None
    nu: Affine | None = None
    guard: Affine | None = None
    back: Affine | None = None


class Inequalities:
    """With a stated guard, X0, F and gamma are held, and the margins may fall short, at a price."""

    def __init__(self, setting: Setting, near: Point, terms: Terms, corners: Collection[int]) -> None:
        self.setting, self.near, self.terms, self.program = setting, near, terms, Program()
        s, stated = setting, setting.loop.hardware.guard is not None
        self._held = stated or terms.hold_gain
        self._Lx, self.Lz = root(near.X), root(np.mean([Y for part in near.parts for Y in part.tube], axis=0))
        self._Wx, self.Wz = inverse(self._Lx), inverse(self.Lz)
        self.shortfall, self.slack = Affine.of(0.0), Affine.of(terms.caution)
        if stated:
            self.shortfall = self.program.matrix()
            self.slack = _SLACK * terms.caution - self.shortfall / _SHORTFALL
            self.program.nonnegative(self.shortfall)
        self._margin = max(_MARGIN * min(s.speed * s.period, 1), _LEAST_MARGIN)
        self.ledger = Ledger(self.program, near.rates)

        self._unit = self.program.symmetric(s.view)
        self.X = self._unit.seen_by(self._Lx)
        self._unit_before = self._Wx @ near.X @ self._Wx.T
        if s.blind and not self._held and near.parts[0].flows:
            self.program.semidefinite(self._unit - self._unit_before / (1 + terms.trust), np.eye(s.view))
            self.program.semidefinite(self._unit_before * (1 + terms.trust) - self._unit, np.eye(s.view))
        self.X0 = Affine.of(near.X0) if stated else self.program.symmetric(s.size).seen_by(self.Lz)
        self._steps = self._command_scales()
        self._turn = Affine.of(np.zeros((s.m, s.view))) if self._held else self.program.matrix(s.m, s.view)
        self._start = self._starts()
        self._slabs = [self._slab(index, stage, corners) for index, stage in enumerate(s.stages)]

    def _command_scales(self) -> Array:
        """By how much each command may differ from what the gains of the point before would give."""
        s = self.setting
        steps = np.sqrt(np.diag(s.G.T @ self.Lz @ self.Lz.T @ s.G))
        for space in s.spaces:
            if space.room.key == "rate":
                taken = max(self.near.reach(s, space), 0.0) or space.left
                steps = np.where(space.C[0], np.clip(taken, 1e-3 * steps, steps), steps)
        return steps

    def _spread(self, sources: Pushes, whitening: Array) -> tuple[Affine, Affine]:
        """The sum of W W' / p, and the column of the 1/p."""
        if not sources:
            return Affine.of(np.zeros((whitening.shape[1],) * 2)), Affine.of(np.zeros((0, 1)))
        reciprocals = self.program.reciprocals(shares(sources, whitening))
        outer = np.array([W @ W.T for W in sources.values()])
        return reciprocals.mapped(lambda column: np.tensordot(column[..., 0], outer, 1)), reciprocals

    def _spare(self, L: Array, margin: float) -> Affine:
        return self.slack * (margin * L @ L.T)

    def _starts(self) -> Affine:
        """(G0). With no start at all, a very small one keeps the set from shrinking to nothing."""
        s = self.setting
        spread, reciprocals = self._spread(s.starts, self._Wx)
        if not s.starts:
            spread = spread + np.eye(s.view) * (1e-4 * least_room(s)) ** 2
        number = self.program.semidefinite(self.X - spread - self._spare(self._Lx, _STATIC_MARGIN), self._Wx)
        self.ledger.starts = number, spread
        return reciprocals

    def _slab(self, index: int, stage: Stage, corners: Collection[int]) -> _Slab:
        s = self.setting
        drift = min(1.0, s.period * max(np.linalg.norm(self.Wz @ M @ self.Lz, 2) for M in s.flows[:8]) + 1e-3)
        tube = [self.X0]
        for _ in range(len(s.pieces) * s.degree):
            tube.append(self.X0 + self.program.symmetric(s.size).seen_by(self.Lz) * drift)
        slab = _Slab(self._moments(index), tube)
        self._backup(index, stage, slab)
        if stage.unseen:
            spread, slab.guard = self._spread(stage.unseen, self.Wz)
            gap = self.X0 - spread / (1 - self.terms.gamma) ** 2 - self._spare(self.Lz, _STATIC_MARGIN)
            self.ledger.blinds.append(
                (index, self.program.semidefinite(gap, self.Wz), spread / (1 - self.terms.gamma) ** 2)
            )
        for corner in corners:
            self._flow(index, stage, corner, slab)
        spread, slab.back = self._spread(stage.change, self._Wx)
        self._jump(index, RETURN, self.X - self._spare(self._Lx, self._margin), tube[-1].seen_by(s.S), spread, self._Wx)
        return slab

    def _jump(self, index: int, rate: int, within: Affine, V: Affine, spread: Affine, whitening: Array) -> None:
        """Sum(V; the sources) <= within."""
        odds = self.near.rates[index, rate]
        if not spread.terms and not spread.constant.any():
            self.program.semidefinite(within - V, whitening)
            return
        number = self.program.semidefinite(within - V * (1 + odds) - spread * (1 + 1 / odds), whitening)
        self.ledger.rated.append(Rated(index, rate, number, V, spread))

    def _moments(self, index: int) -> Affine:
        """Of (eps, F eps, H eps). The unknowns are those of eps, and of how far each gain turns from its last value."""
        s, m = self.setting, self.setting.m
        free = np.ones(m)
        for space in s.spaces:
            if space.shut and space.slab == index:
                free = free * (1 - space.C[0])
        turn = self.program.matrix(m, s.view)
        turns = turn if self._held else blocks([[self._turn], [turn]])
        size = len(turns.constant)
        unit = blocks([[self._unit, turns.T], [turns, self.program.symmetric(size)]])
        self.program.semidefinite(unit, np.eye(s.view + size))
        gains = np.vstack([np.eye(s.view), self.near.F, free[:, None] * self.near.parts[index].H]) @ self._Lx
        steps = np.diag(np.r_[self._steps, free * self._steps])[:, -size:]
        return unit.seen_by(np.hstack([gains, np.vstack([np.zeros((s.view, size)), steps])]))

    def _misled(self, stage: Stage, slab: _Slab) -> Affine:
        """The spread of the backup's aim. F enters it linearised: exactly so if it is held, or if X does not move."""
        s, m = self.setting, self.setting.m
        F = self.near.F + (np.diag(self._steps) @ self._turn) @ (inverse(self._unit_before) @ self._Wx)
        sources = {name: F @ (s.S @ s.Top @ W) for name, W in stage.noise.items()}
        sources |= {name: F @ (s.S @ s.One @ W) - W for name, W in stage.offset.items()}
        if not sources:
            return Affine.of(np.zeros((m, m)))
        unit = 1 / self._steps[:, None]
        sizes = np.array(
            [
                np.linalg.norm(unit * V.constant) + 0.1 * sum(np.abs(unit * stack).max() for stack in V.terms.values())
                for V in sources.values()
            ]
        )
        sizes = np.maximum(sizes, 1e-9 * sizes.max() + 1e-30)
        guess, widths = sizes / sizes.sum(), [V.constant.shape[1] for V in sources.values()]
        relative = self.program.matrix(len(guess))
        slab.backup = relative * guess[:, None]
        self.program.nonnegative(relative - _LEAST_WEIGHT * np.ones((len(guess), 1)))
        self.program.nonnegative(1.0 - guess[None] @ relative)
        weights = (np.repeat(np.eye(len(guess)), widths, axis=0) @ slab.backup) * np.eye(sum(widths))
        scale = self._steps * sizes.sum()
        spread, V = self.program.symmetric(m).seen_by(np.diag(scale)), blocks([list(sources.values())])
        whitening = np.diag(np.r_[1 / scale, np.repeat(guess, widths) ** -0.5])
        self.program.semidefinite(blocks([[spread, V], [V.T, weights]]), whitening)
        return spread

    def _backup(self, index: int, stage: Stage, slab: _Slab) -> None:
        """(G1)."""
        s, m = self.setting, self.setting.m
        spread, within = self._misled(stage, slab), self.X0 - self._spare(self.Lz, self._margin)
        if not s.ball and m <= _MOST_PATTERNS:
            for pattern in product((1.0, 0.0), repeat=m):
                Z = s.G * pattern
                moved = spread.seen_by(Z) if any(pattern) else Affine.of(np.zeros((s.size, s.size)))
                self._jump(index, BACKUP, within, slab.moments.seen_by(np.hstack([s.J, Z, s.G - Z])), moved, self.Wz)
            return
        steps = np.full(m, np.sqrt(np.mean(self._steps**2))) if s.ball else self._steps
        slab.nu = self.program.matrix(1 if s.ball else m) * np.diag(steps**2)
        N = np.block([[s.J, s.G / 2, s.G / 2], [np.zeros((m, s.view)), np.eye(m) / 2, -np.eye(m) / 2]])
        apart = np.zeros((s.size, m))
        spare = slab.nu - self._spare(np.diag(steps), self._margin)
        within = blocks([[within - slab.nu.seen_by(s.G), apart], [apart.T, spare]])
        moved = spread.seen_by(N[:, s.view : s.view + m])
        self._jump(index, BACKUP, within, slab.moments.seen_by(N), moved, block_diag(self.Wz, np.diag(1 / steps)))

    def _flow(self, index: int, stage: Stage, corner: int, slab: _Slab) -> None:
        """(G3), of each Bernstein coefficient."""
        s, B = self.setting, self.setting.inputs[corner]
        rate = self.near.rates[index, FLOW] if stage.pushes[corner] else 0.0
        spread, reciprocals = self._spread(stage.pushes[corner], self.Wz)
        M = s.flows[corner] + (rate / 2 - stage.rho) * np.eye(s.size)
        given = spread / (rate or 1.0) + self._spare(self.Lz, self._margin / s.period)
        # Between the slowest rate that matters and the sampling rate, at which the tube's coefficients enter.
        whitening, nu = self.Wz * (s.period / s.speed) ** 0.25, Affine.of(0.0)
        if s.R:
            guess = s.R * np.linalg.norm(s.Top.T @ self.Lz, 2) / (np.linalg.norm(self.Wz @ B, 2) + 1e-30)
            nu = self.program.matrix() * guess
            given, whitening = given + nu * (B @ B.T), block_diag(whitening, np.eye(s.n) / np.sqrt(guess))
        slab.flows[corner] = reciprocals, nu
        for Y, slope in coefficients(s, slab.tube):
            turned = M @ Y
            gap = slope - turned - turned.T - given
            if s.R:
                gap = blocks([[gap, Y @ (s.R * s.Top)], [(s.R * s.Top.T) @ Y, nu * np.eye(s.n)]])
            number = self.program.semidefinite(gap, whitening)
            if rate:
                self.ledger.rated.append(Rated(index, FLOW, number, Y, spread, corner))

    def bound(self, space: Space, square: Affine, scale: float) -> None:
        """Ask that the square of feedback's reach into a limit be at most `square`, which is about scale^2."""
        s, slab = self.setting, self._slabs[space.slab]
        if space.room.on_commands:
            last = s.Last if space.room.key == "rate" else np.zeros_like(s.Last)
            seen = [slab.moments.seen_by(space.C @ np.hstack([-last, np.zeros((s.m, s.m)), np.eye(s.m)]))]
        else:
            seen = [Y.seen_by(space.C @ s.Top.T) for Y in slab.tube]
        unit = np.eye(len(space.C))
        if len(unit) == 1:
            numbers = [self.program.nonnegative(blocks([[(square - each) / scale**2] for each in seen]))]
        else:
            numbers = [self.program.semidefinite(square * unit - each, unit / scale) for each in seen]
        self.ledger.bounds.append((space, numbers, square / scale**2, scale))

    def size(self) -> Affine:
        """Of the sets and the gains, against the point before: about 1."""
        s = self.setting
        whitening = block_diag(self._Wx, np.eye(2 * s.m) / np.tile(np.sqrt(np.diag(s.G.T @ self.near.X0 @ s.G)), 2))
        traces = [Y.seen_by(self.Wz).trace() / s.size for slab in self._slabs for Y in slab.tube]
        traces += [slab.moments.seen_by(whitening).trace() / len(whitening) for slab in self._slabs]
        return sum(traces[1:], traces[0]) / len(traces)

    def point(self) -> Point:
        """Once the program is solved."""
        s, value = self.setting, self.program.value
        X = value(self.X)

        def weights(names: Collection[str], column: Affine | None, power: int = -1) -> Weights:
            found = np.zeros(0) if column is None else np.maximum(value(column)[:, 0], 1e-30) ** power
            return dict(zip(names, found / found.sum(), strict=True)) if names else {}

        def gain(slab: _Slab, first: int) -> Array:
            moments = value(slab.moments)[: s.view, first : first + s.m]
            return (self._Wx.T @ inverse(self._Wx @ X @ self._Wx.T) @ self._Wx @ moments).T

        parts = [
            Part(
                gain(slab, s.view + s.m),
                [value(Y) for Y in slab.tube],
                {i: (weights(stage.pushes[i], p), value(nu).item()) for i, (p, nu) in slab.flows.items()},
                weights([*stage.noise, *stage.offset], slab.backup, 1),
                0.0 if slab.nu is None else value(slab.nu)[0, 0],
                weights(stage.unseen, slab.guard),
                weights(stage.change, slab.back),
            )
            for stage, slab in zip(s.stages, self._slabs, strict=True)
        ]
        F = self.near.F if self._held else gain(self._slabs[0], s.view)
        return Point(X, F, parts, self.near.rates, weights(s.starts, self._start), slack=value(self.slack).item())


def coefficients(setting: Setting, tube: list[Matrix]) -> list[tuple[Matrix, Matrix]]:
    """Each Bernstein coefficient of each piece, with that of the tube's derivative."""
    found, degree = [], setting.degree
    for piece, share in enumerate(setting.pieces):
        Y, length = tube[piece * degree : (piece + 1) * degree + 1], setting.period * share / sum(setting.pieces)
        for j in range(degree + 1):
            rise = (Y[j] - Y[max(j - 1, 0)]) * float(j) + (Y[min(j + 1, degree)] - Y[j]) * float(degree - j)
            found.append((Y[j], rise / length))
    return found
