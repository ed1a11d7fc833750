"""The sharp condition for one controller: cut time into slabs, finer only where that lowers the demand."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from verifier.design.model import Problem
from verifier.proof.alltime import supremum
from verifier.proof.certificate import PlantProof, Slab, Slabs
from verifier.proof.demand import demand, holding, source_sizes, uncertainty
from verifier.proof.loop import Loop
from verifier.proof.refusal import Unproved
from verifier.proof.sharp import AXES, slab_demand, vertices
from verifier.rational import floats, printed, rounded
from verifier.search.attempt import Attempt, Demand, Obstacle, start_obstacles
from verifier.search.climb import summits
from verifier.search.corner import CornerSearch, Spare
from verifier.search.pencil import Frame, Points
from verifier.signals.floats import Array, Index
from verifier.signals.tree import ZERO, opaque

_MOST_SLABS = 48
_ROOM = 1e-4  # of the model's rate: what a box should have to spare, since the proved one is a little wider
FEW_CORNERS = 16  # with more, the search looks only at those that seem hardest
_SPARE = opaque("within", (), (0, 0))  # stands for c phi, whose values come from the grid
Box = dict[str, tuple[float, ...]]


@dataclass(frozen=True)
class _Part:
    """A slab: a run of the grid's times, its box of operating points, and what each corner needs at its vertices."""

    first: int
    stop: int
    box: Box
    spares: dict[int, Spare]
    need: Array
    binding: Array  # the corner that sets `need`, at each time
    ratios: dict[int, float]  # each corner's largest share of the input bound
    gaps: dict[int, float]  # and the least that it leaves of it

    @property
    def rate_corner(self) -> int:
        return max(self.spares, key=lambda corner: self.spares[corner].excess.max())

    @property
    def excess(self) -> float:
        return float(self.spares[self.rate_corner].excess.max())


def _vertices(box: Box) -> Points:
    found = vertices(box)  # type: ignore[arg-type]
    return {axis: np.array([vertex[axis] for vertex in found], dtype=float) for axis in AXES}


class SharpAttempt(Attempt):
    condition = "sharp"

    def __init__(self, problem: Problem, everywhere: bool, enough: Callable[[int, float], bool]) -> None:
        """With `everywhere`, the demand is made tight at all times, and not only where the input bound is nearest.

        `enough` is given the number of slabs and the ratio so far, and may say that no tighter demand is wanted.
        """
        super().__init__(problem)
        self.loop = loop = Loop(problem)
        frame, many = Frame(floats(loop.P), floats(problem.B)), len(loop.corners) > FEW_CORNERS
        self.searches = [CornerSearch(loop, frame, corner) for corner in loop.corners]
        self._everywhere, self._enough = everywhere, enough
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
        self.obstacles = [*start_obstacles(self.problem), self._worst_rate()]
        self._plants: dict[tuple[int, int], PlantProof] = {}

    def whole(self) -> SharpAttempt:
        if len(self._among) == len(self.searches):
            return self
        other = copy.copy(self)
        for cached in ("ratio", "_boxes"):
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

    def _part(self, first: int, stop: int, corners: list[int]) -> _Part:
        box, run = self._box(first, stop), slice(first, stop)
        spares = {corner: self.searches[corner].solve(_vertices(box)) for corner in corners}
        binding, ratios, gaps = np.full(stop - first, corners[0]), {}, {}
        if self.supply is None:
            return _Part(first, stop, box, spares, np.zeros(stop - first), binding, {}, {})
        need = np.full(stop - first, -np.inf)
        for corner, spare in spares.items():
            c = spare.c[:, None]
            for axis in reversed(AXES):
                if len(box[axis]) == 2:
                    low, high = box[axis]
                    c = c[::2] + (c[1::2] - c[::2]) * (self.track[axis][run] - low) / (high - low)
            own = np.nan_to_num(self.need_for(corner, c[0], run), nan=1e100)
            binding[own > need], need = corner, np.maximum(need, own)
            ratios[corner], gaps[corner] = self.ratios(own, run).max(), np.nan_to_num(self.supply[run] - own).min()
        return _Part(first, stop, box, spares, need, binding, ratios, gaps)

    def _extremes(self, part: _Part) -> Index:
        """The times in a slab at which an axis is at an end, and some between."""
        runs = [values[part.first : part.stop] * self.weights[axis] for axis, values in self.track.items()]
        picks = [pick(run) for run in runs for pick in (np.argmin, np.argmax)] + [np.argmax(sum(runs[1:]) - runs[0])]
        between = np.linspace(0, part.stop - part.first - 1, 30 if self.problem.n <= 12 else 0, dtype=int)
        return part.first + np.unique([*picks, *between])

    def _middle(self, part: _Part) -> int | None:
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

    def _loss(self, part: _Part, k: int) -> float:
        """The share of the demand at one time that comes from interpolating across the box."""
        corner, need = int(part.binding[k - part.first]), float(part.need[k - part.first])
        ideal = self.need_for(corner, self.searches[corner].solve(self.point(np.array([k]))).c, slice(k, k + 1))[0]
        return (need - ideal) / max(abs(need), 1e-300)

    def _wasteful(self) -> _Part | None:
        for part in self.slabs:
            if part.excess >= -_ROOM * self.rate:  # at a vertex, which no real time need come near
                real = self._real_excess(part).amount
                if real < min(2 * part.excess, 0) and self._middle(part) is not None:
                    return part
                if part.excess >= 0:
                    return None
        ratios = self.ratios(np.concatenate([part.need for part in self.slabs]))
        if self.supply is None or self._enough(len(self.slabs), ratios.max()):
            return None
        for part in self.slabs:
            if (middle := self._middle(part)) is not None:
                k = part.first + int(ratios[part.first : part.stop].argmax())
                if ratios[k] >= ratios.max() and self._loss(part, k) > 3e-4:
                    return part
                if self._everywhere and max(self._loss(part, k), self._loss(part, middle)) > 2e-3:
                    return part
        return None

    def _obstacle(self, corner: int, spare: Spare, i: int, k: int) -> Obstacle:
        plant = self.loop.corners[corner]
        values = {name: float(value) for name, value in plant.values.items()}
        name, amount = "(S)" if spare.saturated[i] else "(U)", float(spare.excess[i])
        return Obstacle(
            name, amount, amount / self.rate, float(self.grid.t[k]), plant.label, values, spare.direction[i]
        )

    def _real_excess(self, part: _Part) -> Obstacle:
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
        return (
            real
            if real.excess >= 0 or part.excess < 0
            else replace(real, amount=part.excess, excess=part.excess / self.rate)
        )

    def binding(self, k: int) -> int:
        return int(np.concatenate([part.binding for part in self.slabs])[k])

    def shortage(self) -> Obstacle:
        k = int(self.ratios(self.need).argmax())
        place = self._obstacle(self.binding(k), self.searches[self.binding(k)].solve(self.point(np.array([k]))), 0, k)
        return replace(super().shortage(), plant=place.plant, parameters=place.parameters, direction=place.direction)

    def _proved_box(self, part: _Part, start: Fraction, end: Fraction | None) -> Box:
        """The box that the checker can prove the slab to stay in, a little wider than the samples show."""
        box: Box = {}
        rho = self.loop.rho
        if rho.rational is not None and printed(float(rho.rational)) == rho.rational:
            box["rho"] = (float(rho.rational),)
        else:
            low, high = -supremum(-rho, 1e-5, start, end), supremum(rho, 1e-5, start, end)
            if not math.isfinite(high - low):
                raise Unproved("That phi'/phi is bounded")
            pad = 2e-5 * max(abs(low), abs(high)) + 1e-12 * self.rate
            box["rho"] = (rounded(low - pad, 7, "down"), rounded(high + pad, 7, "up"))
        for name, size in self.sizes.items():
            used = self.weights[name] or (name == "x" and any(s.gain is not None for s in part.spares.values()))
            matters = not self.weights[name] or self.weights[name] * part.box[name][-1] > 1e-7 * self.rate
            high = (
                supremum(size / self.loop.phi, 1e-5 if matters else 0.1, start, end) if used and size != ZERO else 0.0
            )
            if not math.isfinite(high):
                raise Unproved(f"That the source '{name}' stays bounded against phi")
            high = rounded(max(high, 0) * (1 + 2e-5 if matters else 1.5), 7, "up")
            if not used:  # so that no other gain is taken to be free of this source
                high = rounded(2 * part.box[name][-1], 2, "up") if name == "x" else 0.0
            low = rounded(part.box[name][0], 7, "down")
            box[name] = (low, high) if len(part.box[name]) == 2 and low < high else (high,)
        return box

    @cached_property
    def _boxes(self) -> list[tuple[Slab, Box, Fraction, Fraction | None]]:
        """Each slab as the checker gets it, but with no plants yet; its box; and its span."""
        found, start = [], Fraction(0)
        for part in self.slabs:
            until = None if part is self.slabs[-1] else _between(*self.grid.t[part.stop - 1 : part.stop + 1].tolist())
            end = None if until is None else printed(until)
            box = self._proved_box(part, start, end)
            slab = Slab(until=until, plants=[], **{axis: [ends[0], ends[-1]] for axis, ends in box.items()})
            found.append((slab, box, start, end))
            start = end or start
        return found

    def _plant(self, slab: int, corner: int) -> PlantProof:
        if (slab, corner) not in self._plants:
            self._plants[slab, corner] = self.searches[corner].proof(_vertices(self._boxes[slab][1]))
        return self._plants[slab, corner]

    def proof(self) -> Slabs:
        slabs = [
            slab.model_copy(update={"plants": [self._plant(i, corner) for corner in range(len(self.searches))]})
            for i, (slab, *_) in enumerate(self._boxes)
        ]
        return Slabs(condition="sharp", slabs=slabs)

    def demands(self, by_share: bool = False) -> list[Demand]:
        room = {
            (i, corner): -part.ratios[corner] if by_share else part.gaps[corner]
            for i, part in enumerate(self.slabs)
            for corner in part.gaps
        }
        near = min(room.values()) + 0.002 * (abs(self.ratio) if by_share else float(np.abs(self.need).max()))
        found = []
        for i, corner in sorted((key for key in room if room[key] <= near), key=room.__getitem__)[:3]:
            slab, _, start, end = self._boxes[i]
            found.append((slab_demand(self.loop, slab, self.loop.corners[corner], self._plant(i, corner)), start, end))
        return found

    def parts(self, index: Index) -> dict[str, Array]:
        corner = self.binding(int(self.ratios(self.need).argmax()))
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


def _between(before: float, after: float) -> float:
    """The simplest decimal from one time of the grid to the next, so that a slab ends on a switch if there is one."""
    middle = (before + after) / 2
    return next(
        (cut for digits in range(1, 16) if max(before, 1e-300) <= (cut := rounded(middle, digits)) < after), middle
    )
