"""What a search of the guard is after. Each goal bounds feedback's reach into the limits, and gives an objective."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from verifier.methods.guard.inequalities import Inequalities
from verifier.methods.guard.point import Point
from verifier.methods.guard.setting import Key, Setting, Space
from verifier.search.affine import Affine, blocks
from verifier.signals.floats import Array

FULL = 1 - 1e-4  # of a limit's square: as much as may be used, with room for the solver's error and for rounding
_PENALTY = 100.0  # for passing a limit that is to be kept; it must outweigh what passing it could gain
_STAND_IN = 0.3  # of a limit that the reference alone breaks: the room that a first program pretends it leaves
_LEAST_SLACK = 0.02  # of the margins, which still outweighs the solver's error
_WIDEST = 100.0  # times the first certified set, in a direction that no limit bounds


class Goal(Protocol):
    def pose(self, q: Inequalities) -> Affine:
        """Adds the bounds, and returns the objective, which should be of the order of 1."""

    def cost(self, setting: Setting, point: Point) -> float:
        """Less is better. Its differences are in the objective's units."""


def open_spaces(setting: Setting) -> list[Space]:
    return [space for space in setting.spaces if not space.shut and space.C.any()]


def _room(space: Space) -> float:
    return space.left if space.left > 0 else _STAND_IN * size(space)


def size(space: Space) -> float:
    """Of the limit, or of what the reference asks of it; never 0."""
    sizes = np.maximum(np.abs(space.limit), np.abs(space.used)) / space.phi
    return float(np.median(sizes[np.isfinite(sizes)])) if np.isfinite(sizes).any() and sizes.any() else 1.0


def fullest(setting: Setting, point: Point, spaces: list[Space] | None = None) -> float:
    """The largest share that feedback takes of what the reference leaves of a limit."""
    spaces = open_spaces(setting) if spaces is None else spaces
    return max((point.reach(setting, space) / _room(space) for space in spaces), default=0.0)


def reference_fits(setting: Setting) -> bool:
    return all(space.left > 0 or space.shut for space in setting.spaces)


def kept(setting: Setting, point: Point, spaces: list[Space]) -> bool:
    roomy = all(space.left > 0 for space in spaces)
    return roomy and point.slack > _LEAST_SLACK and fullest(setting, point, spaces) ** 2 < (1 + FULL) / 2


def fits(setting: Setting, point: Point) -> bool:
    return reference_fits(setting) and kept(setting, point, open_spaces(setting))


class Fit:
    """The least share of the fullest limit. Below 1 it certifies, and above 1 it is still feasible."""

    def pose(self, q: Inequalities) -> Affine:
        share, guess = q.program.matrix(), fullest(q.setting, q.near) or 1.0
        q.program.nonnegative(share)
        for space in open_spaces(q.setting):
            q.bound(space, share * (guess * _room(space)) ** 2, guess * _room(space))
        # With limits on the commands alone, the least share would let the states wander without bound.
        return share if any(not space.room.on_commands for space in q.setting.spaces) else share + _states(q) * 1e-2

    def cost(self, setting: Setting, point: Point) -> float:
        return float(2 * np.log(fullest(setting, point) + 1e-30))


def _states(q: Inequalities) -> Affine:
    """The size of the error's set, against the point before."""
    n = q.setting.n
    return (q.X0[:n, :n] / np.diag(q.near.X0)[:n]).trace() / n


def _keep(q: Inequalities, spaces: list[Space], full: float) -> Affine:
    """Keeps these limits if it can, and returns the penalty for what it cannot."""
    over = q.program.matrix()
    q.program.nonnegative(over)
    for space in spaces:
        q.bound(space, (over / _PENALTY + full) * _room(space) ** 2, _room(space))
    return over


def _over(setting: Setting, point: Point, spaces: list[Space], full: float) -> float:
    return _PENALTY * max(fullest(setting, point, spaces) ** 2 - full, 0.0)


@dataclass(frozen=True)
class Snug:
    """The least set for the error: with no limit on the states, that is the claim."""

    full: float

    def pose(self, q: Inequalities) -> Affine:
        return _states(q) + _keep(q, open_spaces(q.setting), self.full)

    def cost(self, setting: Setting, point: Point) -> float:
        width = np.log(np.diag(point.X0)[: setting.n]).mean()
        return float(width) + _over(setting, point, open_spaces(setting), self.full)


@dataclass(frozen=True, eq=False)
class Roomy:
    """The greatest volume. The trace of the inverse, against the point before, has the same slope as -log det."""

    full: float
    first: Point
    states: float = _WIDEST  # the same for the error alone

    def pose(self, q: Inequalities) -> Affine:
        s, unit = q.setting, np.eye(q.setting.size)
        inverse = q.program.symmetric(s.size)
        cap = np.diag(self.first.X0) * np.where(np.arange(s.size) < s.n, self.states, _WIDEST) ** 2
        q.program.semidefinite(blocks([[inverse, unit], [unit, q.X0.seen_by(q.Wz)]]), np.eye(2 * s.size))
        q.program.nonnegative(np.ones((s.size, 1)) - (q.X0 * np.diag(1 / cap)) @ np.ones((s.size, 1)))
        return inverse.trace() / s.size + _keep(q, open_spaces(s), self.full)

    def cost(self, setting: Setting, point: Point) -> float:
        width = np.linalg.slogdet(point.X0)[1] / setting.size
        return float(-width) + _over(setting, point, open_spaces(setting), self.full)


@dataclass(frozen=True, eq=False)
class Stretch:
    """Each group of limits is stretched by one multiple, and the other limits are kept.

    With `weights`, a limit only widens, by (multiple - 1) times its size, and the goal is the least weighted sum of
    the squares of those shares. Without, a limit is multiplied, and the goal is the least sum of the multiples,
    each at its price, which by default is 1.
    """

    groups: Mapping[Key, str]
    weights: Mapping[str, float] | None = None
    prices: Mapping[str, float] = field(default_factory=dict)

    def _unit(self, space: Space) -> Array:
        return space.limit if self.weights is None else space.limit * side(space)

    def _split(self, setting: Setting) -> tuple[list[Space], list[Space]]:
        """A limit of 0 has no multiple but itself."""
        spaces = open_spaces(setting)
        moved = [space for space in spaces if space.key in self.groups and space.limit.any()]
        return moved, [space for space in spaces if space not in moved]

    def multiples(self, setting: Setting, point: Point) -> dict[str, float]:
        found = dict.fromkeys(self.groups.values(), 0.0 if self.weights is None else 1.0)
        for space in self._split(setting)[0]:
            unit, group = self._unit(space), self.groups[space.key]
            short = space.used + space.phi * point.reach(setting, space) - space.limit
            cells = (unit > 0) & np.isfinite(unit)
            found[group] = max(found[group], float(np.max(1 + short[cells] / unit[cells], initial=0.0)))
        return found

    def keeps(self, setting: Setting, point: Point) -> bool:
        """Whether the limits that do not stretch are kept."""
        return kept(setting, point, self._split(setting)[1])

    def _total(self, multiples: Mapping[str, float]) -> float:
        if self.weights is None:
            return sum(self.prices.get(name, 1.0) * x for name, x in multiples.items())
        return float(np.sqrt(sum(self.weights[name] * (x - 1) ** 2 for name, x in multiples.items())))

    def pose(self, q: Inequalities) -> Affine:
        moved, fixed = self._split(q.setting)
        before = self.multiples(q.setting, q.near)
        multiples = {name: q.program.matrix() * (x or 1.0) for name, x in before.items()}
        for space in moved:
            self._stretch(q, space, multiples[self.groups[space.key]], before[self.groups[space.key]] or 1.0)
        least = 0.0 if self.weights is None else 1.0
        column = blocks([[each - least] for each in multiples.values()])
        q.program.nonnegative(column)
        if self.weights is None:
            total = np.array([[self.prices.get(name, 1.0) for name in multiples]]) @ column
        else:
            total, column = q.program.matrix(), np.diag([self.weights[name] ** 0.5 for name in multiples]) @ column
            length = blocks([[total * np.eye(len(multiples)), column], [column.T, total]])
            q.program.semidefinite(length, np.eye(len(multiples) + 1))
        return total / (self._total(before) + self._floor) + _keep(q, fixed, FULL)

    @property
    def _floor(self) -> float:
        """Under the total, so that its logarithm exists where nothing has to widen."""
        return 1e-9 if self.weights is None else 0.02 * min(self.weights.values()) ** 0.5

    def _stretch(self, q: Inequalities, space: Space, multiple: Affine, before: float) -> None:
        """The reach is the root of what the program knows, so the root's tangent stands in for it, from above."""
        cells = np.isfinite(space.limit) & np.isfinite(space.used) & np.isfinite(space.phi)
        limit, unit, used, phi = np.unique(
            np.c_[space.limit, self._unit(space), space.used, space.phi][cells], axis=0
        ).T
        phi = np.maximum(phi, 1e-100)  # a barrier that fades to 0 would overflow what follows
        room = (limit + (before - 1) * unit - used) / phi
        touch = max(q.near.reach(q.setting, space), 0.5 * room.min(), 1e-3 * np.abs(before * unit / phi).min(), 1e-30)
        square = q.program.matrix() * touch**2
        q.bound(space, square, touch)
        rows = _lowest((limit - unit - used) / phi, unit / phi, before)
        spare = multiple * (unit / phi)[rows, None] + ((limit - unit - used) / phi)[rows, None]
        taken = (square / touch + touch) * np.full((len(rows), 1), 0.5)
        q.program.nonnegative((spare - taken) / np.maximum(np.abs(before * unit / phi)[rows, None], touch))

    def cost(self, setting: Setting, point: Point) -> float:
        total = self._total(self.multiples(setting, point))
        return float(np.log(total + self._floor)) + _over(setting, point, self._split(setting)[1], FULL)


def side(space: Space) -> float:
    """1 where a limit widens by growing, and -1 where it does so by shrinking, as a low limit above 0 does."""
    return 1.0 if np.median(space.limit) >= 0 else -1.0


def _lowest(offsets: Array, slopes: Array, near: float) -> Array:
    """Which of these lines are the lowest somewhere within a factor of 16 of `near`."""
    places = near * np.geomspace(1 / 16, 16, 81)
    return np.unique(np.argmin(offsets[:, None] + slopes[:, None] * places, axis=0))
