"""What the checker will ask of a guard, in floating point. Each figure is the checker's own, so the two agree."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verifier.methods.guard import holding as holdings
from verifier.methods.guard.samples import cuts, slowest_rate
from verifier.methods.guard.shapes import shape
from verifier.proof.guard.loop import Holding, SampledLoop
from verifier.proof.guard.rooms import Room, rooms
from verifier.proof.guard.sources import Slab, Sources, start_sources
from verifier.rational import floats, identity, printed, printed_matrix
from verifier.signals.floats import Array

Pushes = dict[str, Array]  # the checker's sources
Key = tuple[str, str, str]  # a room's place, name and key
_TURN = 1.2  # radians of the fastest mode in one piece of the tube, which a cubic then follows closely
_MOST_PIECES = 8
_LARGE = 14  # the size of z from which a tube of lower degree, and half the work, is taken


@dataclass(frozen=True, eq=False)
class Space:
    """One limit during one slab: used + phi * reach <= limit on each cell, where reach is what feedback takes."""

    room: Room
    slab: int
    C: Array
    left: float  # the most that reach may be
    limit: Array
    used: Array
    phi: Array
    first: Array  # each cell's first sample

    @property
    def key(self) -> Key:
        return self.room.place, self.room.name, self.room.key

    @property
    def shut(self) -> bool:
        """An actuator that rests on a limit of 0. Feedback can promise nothing of it."""
        return self.room.place == "actuators" and self.left == 0 and not self.limit.any()


@dataclass(frozen=True, eq=False)
class Stage:
    """A slab of samples."""

    end: int | None
    rho: float
    noise: Pushes
    offset: Pushes
    unseen: Pushes
    change: Pushes
    shapes: list[Array | None]  # for each corner
    pushes: list[Pushes]


def _floats(sources: Sources) -> Pushes:
    return {name: floats(W) for name, W in sources.items()}


class Setting:
    """Raises Unproved where the checker can bound no source or room."""

    def __init__(self, loop: SampledLoop, choice: holdings.Choice) -> None:
        self.loop, self.choice, problem, layout = loop, choice, loop.problem, loop.layout
        self.n, self.m, self.size, self.view = layout.n, layout.m, layout.size, layout.view
        self.S, self.J, self.G = floats(layout.S), floats(layout.J), floats(layout.G)
        self.Top, self.One, self.Last = floats(layout.Top), floats(layout.One), floats(layout.Last)
        self.period, self.R, self.speed = float(loop.period), float(loop.R), slowest_rate(problem)
        self.flows = [floats(layout.flow(corner.A, corner.B)) for corner in loop.corners]
        self.inputs = [self.Top @ floats(corner.B) for corner in loop.corners]
        self.ball = problem.input is not None and self.m > 1

        stated = loop.hardware.guard
        if stated is None:
            self.feedforward = holdings.feedforward(loop, choice)
        else:
            self.feedforward = np.hstack([floats(stated.K0), floats(stated.L0)])
        self.gains = holdings.gains(loop, choice, self.feedforward)
        self.sigma = choice.own * choice.lean if loop.R else 0.0
        exact = [
            (printed_matrix(M[:, : self.n]), printed_matrix(M[:, self.n :])) for M in (self.feedforward, *self.gains)
        ]
        common = exact[0] if stated is None else (stated.K0, stated.L0)
        self.holding = Holding(loop, common, exact[1:] or [common] * len(loop.corners), printed(self.sigma))

        edges = cuts(loop)
        self.slabs = [Slab(self.holding, a, b) for a, b in zip([0, *edges], [*edges, None], strict=True)]
        self.spaces = [self._space(room, index) for room in rooms(self.holding) for index in range(len(self.slabs))]

    def _space(self, room: Room, index: int) -> Space:
        slab = self.slabs[index]
        left, C = room.left(slab), floats(room.C)
        left = -math.inf if math.isnan(left) else min(left, 1e100)
        if room.used is None:
            return Space(room, index, C, left, np.array([left]), np.zeros(1), np.ones(1), np.array([slab.start]))
        cells = (room.used, self.loop.phi_range.hi, self.loop.cells.first)
        return Space(room, index, C, left, room.limits(slab), *(each[slab.cells] for each in cells))

    @cached_property
    def starts(self) -> Pushes:
        return _floats(start_sources(self.holding))

    @cached_property
    def stages(self) -> list[Stage]:
        lefts = [self.holding.left(i, identity(self.n)) for i in range(len(self.flows))]
        found = []
        for slab in self.slabs:
            shapes = [None if left is None else shape(self.loop, left, slab.start, slab.end) for left in lefts]
            pushes = [_floats(slab.pushes(i, None if W is None else printed_matrix(W))) for i, W in enumerate(shapes)]
            sources = map(_floats, (slab.noise, slab.offset, slab.unseen, slab.change))
            noise, offset, unseen, change = ({k: W for k, W in each.items() if W.any()} for each in sources)
            found.append(Stage(slab.end, float(slab.rho), noise, offset, unseen, change, shapes, pushes))
        return found

    @cached_property
    def blind(self) -> bool:
        """Whether F acts on something that the controller does not know. The best F is then no convex problem."""
        return any(stage.noise or (stage.offset and self.view > self.n) for stage in self.stages)

    @cached_property
    def pieces(self) -> list[float]:
        """The pieces' shares of the period. A stiff mode is followed closely only at first, before it has died out."""
        poles = np.concatenate([np.linalg.eigvals(M) for M in self.flows]) * self.period
        even = math.ceil(max(np.abs(poles.imag).max(), poles.real.max()) / _TURN)
        if self.size >= _LARGE:
            even = min(even, 2)
        even, fastest = min(max(even, 1), _MOST_PIECES), np.abs(poles).max()
        halvings = min(max(math.ceil(math.log(fastest / even / _TURN + 1e-9, 3)), 0), 1 if self.size >= _LARGE else 4)
        ends = np.r_[0, 3.0 ** np.arange(-halvings, 0), np.arange(1, even + 1)] / even
        return [float(share) for share in holdings.short(np.diff(ends))]

    @property
    def degree(self) -> int:
        return 3 if self.size < _LARGE else 2
