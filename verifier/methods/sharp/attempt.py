"""The sharp condition for one controller: cut time into slabs, finer only where that lowers the demand."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from verifier.design.model import Problem
from verifier.methods.sharp.corner import CornerSearch, Spare
from verifier.methods.sharp.hardest_corners import summits
from verifier.methods.sharp.pencil import Frame, Points
from verifier.methods.sharp.slabs import Box, Part, Proposal, vertex_points
from verifier.proof.certificate import Slabs
from verifier.proof.demand import demand, holding, source_sizes, uncertainty
from verifier.proof.loop import Loop
from verifier.proof.sharp import AXES
from verifier.rational import floats
from verifier.search.attempt import HUGE, Attempt, Demand, Obstacle
from verifier.search.effort import SMALL, Effort
from verifier.signals.floats import Array, Index
from verifier.signals.tree import opaque

_MOST_SLABS = 48  # the checker's time grows with their number, as does the certificate's size
_ENOUGH_SLABS = 6  # where any certificate will do, further slabs would only add digits to its margin
# Shares of the demand that interpolation across a box may add: where the input is tightest, and anywhere else.
_LOSS_AT_PEAK, _LOSS_ELSEWHERE = 3e-4, 2e-3
_ROOM = 1e-4  # of the model's rate: what a box should have to spare, since the proved one is a little wider
_FEW_CORNERS = 16  # with more, the search looks only at those that seem hardest
_SPARE = opaque("within", (), (0, 0))  # stands for c phi, whose values come from the grid


class SharpAttempt(Attempt):
    method = "sharp"

    def __init__(self, problem: Problem, effort: Effort) -> None:
        super().__init__(problem)
        self.loop = loop = Loop(problem)
        frame, many = Frame(floats(loop.P), floats(problem.B)), len(loop.corners) > _FEW_CORNERS
        self.searches = [CornerSearch(loop, frame, corner) for corner in loop.corners]
        self._effort, self._of_starts = effort, self.obstacles
        self.phi, self.sizes = self.grid(loop.phi), source_sizes(loop)
        self.track = {"rho": np.nan_to_num(self.grid(loop.rho))}
        self.weights = {"rho": 1.0}  # what a unit along each axis does to the rate of the error
        with np.errstate(all="ignore"):
            for name, size in self.sizes.items():
                self.track[name] = np.minimum(np.nan_to_num(np.maximum(self.grid(size), 0) / self.phi), 1e30)
                pushes = [np.linalg.norm(frame.inverse @ s.sources[name]) for s in self.searches if name in s.sources]
                self.weights[name] = float(max(pushes, default=0))
        self._demand = cache(lambda corner: demand(loop, loop.corners[corner], _SPARE))
        self._cut(self._hardest() if many else range(len(loop.corners)), [(0, len(self.grid.t))])

    def _hardest(self) -> list[int]:
        alone = cache(lambda corner: self._part(0, len(self.grid.t), [corner]))
        count = len(self.searches)
        return sorted(summits(count, lambda i: alone(i).excess) | summits(count, lambda i: alone(i).ratios.get(i, 0)))

    def _cut(self, corners: Iterable[int], runs: list[tuple[int, int]]) -> None:
        self._among = list(corners)
        self.slabs = [self._part(*run, self._among) for run in runs]
        while len(self.slabs) < _MOST_SLABS and (part := self._wasteful()) is not None:
            middle, place = self._middle(part) or 0, next(i for i, other in enumerate(self.slabs) if other is part)
            halves = (part.first, middle), (middle, part.stop)
            self.slabs[place : place + 1] = [self._part(*half, self._among) for half in halves]
        self.need = np.concatenate([part.need for part in self.slabs])
        self.obstacles = [*self._of_starts, self._worst_rate()]

    def whole(self) -> SharpAttempt:
        if len(self._among) == len(self.searches):
            return self
        other = copy.copy(self)
        for cached in ("ratio", "_proposal"):
            vars(other).pop(cached, None)
        other._cut(range(len(self.searches)), [(part.first, part.stop) for part in self.slabs])
        return other

    def point(self, index: Index) -> Points:
        return {axis: values[index] for axis, values in self.track.items()}

    def need_for(self, corner: int, c: Array | float, index: Index | slice) -> Array:
        """One corner's demand at these of the times, for this spare input."""
        return self.grid(self._demand(corner), {_SPARE: c * self.phi[index]}, index)

    def _box(self, first: int, stop: int) -> Box:
        """A slab ends between two times of the grid. The one outside counts too, unless a switch parts them."""
        box: Box = {}
        t = self.grid.t
        first -= bool(first and t[first - 1] < t[first] * (1 - 1e-8))
        stop += bool(stop < len(t) and t[stop - 1] < t[stop] * (1 - 1e-8))
        for axis, values in self.track.items():
            low, high = float(values[first:stop].min()), float(values[first:stop].max())
            matters = (high - low) * self.weights[axis] > 1e-4 * self.rate
            box[axis] = (low, high) if matters or (axis == "rho" and high > low) else (high,)
        return box

    def _part(self, first: int, stop: int, corners: list[int]) -> Part:
        box, run = self._box(first, stop), slice(first, stop)
        spares = {corner: self.searches[corner].solve(vertex_points(box)) for corner in corners}
        binding, ratios, gaps = np.full(stop - first, corners[0]), {}, {}
        if self.supply is None:
            return Part(first, stop, box, spares, np.zeros(stop - first), binding, {}, {})
        need = np.full(stop - first, -np.inf)
        for corner, spare in spares.items():
            c = spare.c[:, None]
            for axis in reversed(AXES):
                if len(box[axis]) == 2:
                    low, high = box[axis]
                    c = c[::2] + (c[1::2] - c[::2]) * (self.track[axis][run] - low) / (high - low)
            own = np.nan_to_num(self.need_for(corner, c[0], run), nan=HUGE)
            binding[own > need], need = corner, np.maximum(need, own)
            ratios[corner], gaps[corner] = self.ratios(own, run).max(), np.nan_to_num(self.supply[run] - own).min()
        return Part(first, stop, box, spares, need, binding, ratios, gaps)

    def _extremes(self, part: Part) -> Index:
        """The times in a slab at which an axis is at an end, and some between."""
        runs = [values[part.first : part.stop] * self.weights[axis] for axis, values in self.track.items()]
        picks = [pick(run) for run in runs for pick in (np.argmin, np.argmax)] + [np.argmax(sum(runs[1:]) - runs[0])]
        between = np.linspace(0, part.stop - part.first - 1, 30 if self.problem.n <= SMALL else 0, dtype=int)
        return part.first + np.unique([*picks, *between])

    def _middle(self, part: Part) -> int | None:
        """A time that halves the slab's box along the axis that matters most, if there is one."""
        for axis in sorted(AXES, key=lambda axis: -(part.box[axis][-1] - part.box[axis][0]) * self.weights[axis]):
            run = self.track[axis][part.first : part.stop]
            if len(part.box[axis]) == 2 and len(run) > 1:
                before, after = (np.maximum.accumulate(x) - np.minimum.accumulate(x) for x in (run, run[::-1]))
                wider = np.maximum(before[:-1], after[::-1][1:])
                if wider.min() < 0.9 * before[-1]:
                    return part.first + 1 + int(wider.argmin())
                if (narrower := after[::-1][1:] < 0.5 * before[-1]).any():
                    return part.first + 1 + int(narrower.argmax())
        return None

    def _loss(self, part: Part, k: int) -> float:
        """The share of the demand at one time that comes from interpolating across the box."""
        corner, need = int(part.binding[k - part.first]), float(part.need[k - part.first])
        ideal = self.need_for(corner, self.searches[corner].solve(self.point(np.array([k]))).c, slice(k, k + 1))[0]
        return (need - ideal) / max(abs(need), 1e-300)

    def _fine_enough(self, ratio: float) -> bool:
        effort = self._effort
        hasty = effort.warm or len(self.searches) > _FEW_CORNERS
        return effort.deadline.passed or (
            effort.any_proof and (hasty or len(self.slabs) >= _ENOUGH_SLABS) and ratio < 0.99
        )

    def _wasteful(self) -> Part | None:
        """The slab to halve next, if halving any would help."""
        for part in self.slabs:
            if part.excess >= -_ROOM * self.rate:  # at a vertex, which no real time need come near
                real = self._real_excess(part).amount
                if real < min(2 * part.excess, 0) and self._middle(part) is not None:
                    return part
                if part.excess >= 0:
                    return None
        ratios = self.ratios(np.concatenate([part.need for part in self.slabs]))
        if self.supply is None or self._fine_enough(ratios.max()):
            return None
        for part in self.slabs:
            if (middle := self._middle(part)) is not None:
                k = part.first + int(ratios[part.first : part.stop].argmax())
                if ratios[k] >= ratios.max() and self._loss(part, k) > _LOSS_AT_PEAK:
                    return part
                if self._effort.all_times and max(self._loss(part, k), self._loss(part, middle)) > _LOSS_ELSEWHERE:
                    return part
        return None

    def _obstacle(self, corner: int, spare: Spare, i: int, k: int) -> Obstacle:
        plant = self.loop.corners[corner]
        values = {name: float(value) for name, value in plant.values.items()}
        name, amount = "(S)" if spare.saturated[i] else "(U)", float(spare.excess[i])
        return Obstacle(
            name, amount, amount / self.rate, float(self.grid.t[k]), plant.label, values, spare.direction[i]
        )

    def _real_excess(self, part: Part) -> Obstacle:
        corner, index = part.rate_corner, self._extremes(part)
        spare = self.searches[corner].solve(self.point(index), rates_only=True)
        i = int(spare.excess.argmax())
        return self._obstacle(corner, spare, i, int(index[i]))

    def _worst_rate(self) -> Obstacle:
        part = max(self.slabs, key=lambda part: part.excess)
        self.rate_corner = part.rate_corner
        if all(len(ends) == 1 for ends in part.box.values()):
            return self._obstacle(self.rate_corner, part.spares[self.rate_corner], 0, part.first)
        real = self._real_excess(part)
        if real.excess < 0 <= part.excess:  # every real time holds, but the checker would be given the box
            return replace(real, amount=part.excess, excess=part.excess / self.rate)
        return real

    @property
    def needs_more_gain(self) -> bool:
        return not self.keeps_up and self.obstacle.inequality == "(U)" and bool(self.track["d"].any())

    @property
    def steady(self) -> bool:
        """Whether there is one plant at one operating point, which a single program then describes whole."""
        return len(self.searches) == 1 and all(len(ends) == 1 for part in self.slabs for ends in part.box.values())

    def binding(self, k: int) -> int:
        return int(np.concatenate([part.binding for part in self.slabs])[k])

    def shortage(self) -> Obstacle:
        k = self.tightest
        place = self._obstacle(self.binding(k), self.searches[self.binding(k)].solve(self.point(np.array([k]))), 0, k)
        return replace(super().shortage(), plant=place.plant, parameters=place.parameters, direction=place.direction)

    @cached_property
    def _proposal(self) -> Proposal:
        return Proposal(self.loop, self.grid.t, self.slabs, self.searches, self.weights, self.rate)

    def proof(self) -> Slabs:
        return self._proposal.proof()

    def demands(self, by_share: bool = False) -> list[Demand]:
        room = {
            (i, corner): -part.ratios[corner] if by_share else part.gaps[corner]
            for i, part in enumerate(self.slabs)
            for corner in part.gaps
        }
        near = min(room.values()) + 0.002 * (abs(self.ratio) if by_share else float(np.abs(self.need).max()))
        nearest = sorted((key for key in room if room[key] <= near), key=room.__getitem__)
        return [self._proposal.demand(*key) for key in nearest[:3]]

    def parts(self, index: Index) -> dict[str, Array]:
        corner = self.binding(self.tightest)
        search, phi = self.searches[corner], self.phi[index]

        def spare(*axes: str) -> Array:
            """c phi with only these axes in play, solved at a few of the times and interpolated along each axis."""
            rows = np.column_stack(
                [self.track[axis][index] * (axis in axes and self.weights[axis] > 1e-9) for axis in AXES]
            )
            unique, back = np.unique(rows, axis=0, return_inverse=True)
            if len(unique) * self.problem.n**2 > 4e4:
                picks = np.unique(np.geomspace(1, len(index), 12).astype(int) - 1)
                return np.interp(index, index[picks], search.solve(dict(zip(AXES, rows[picks].T, strict=True))).c) * phi
            return search.solve(dict(zip(AXES, unique.T, strict=True))).c[back.ravel()] * phi

        still, moving, pushed = spare(), spare("rho"), spare(*AXES)
        own = self.need_for(corner, pushed / np.maximum(phi, 1e-300), index)
        held, ball = (self.grid(expr)[index] for expr in (holding(self.loop, search.corner), uncertainty(self.loop)))
        parts = {
            "reference": held,
            "envelope": still,
            "rate": moving - still,
            "uncertainty": ball + self.need[index] - own,
        }
        return parts | {"disturbance": pushed - moving, "direction": own - held - ball - pushed}
