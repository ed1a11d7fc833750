"""Slabs of time as the search samples them, and the same made exact for the checker."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from verifier.methods.sharp.corner import CornerSearch, Spare
from verifier.methods.sharp.pencil import Points
from verifier.proof.certificate import PlantProof, Slab, Slabs
from verifier.proof.demand import source_sizes
from verifier.proof.loop import Loop
from verifier.proof.refusal import Unproved
from verifier.proof.sharp import AXES, Span, slab_demand, vertices
from verifier.rational import printed, rounded
from verifier.rigorous.alltime import supremum
from verifier.search.attempt import Demand
from verifier.signals.floats import Array
from verifier.signals.tree import ZERO

Box = dict[str, tuple[float, ...]]


@dataclass(frozen=True)
class Part:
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


def vertex_points(box: Box) -> Points:
    found = vertices(box)  # type: ignore[arg-type]
    return {axis: np.array([vertex[axis] for vertex in found], dtype=float) for axis in AXES}


class Proposal:
    """The data of a sharp certificate. Each plant's are worked out when they are first asked for."""

    def __init__(
        self,
        loop: Loop,
        times: Array,
        parts: list[Part],
        searches: list[CornerSearch],
        weights: Mapping[str, float],
        rate: float,
    ) -> None:
        """`weights` say what a unit along each axis does to the rate of the error, and `rate` is the model's own."""
        self._loop, self._searches, self._weights, self._rate = loop, searches, weights, rate
        self._ends = [_between(*times[part.stop - 1 : part.stop + 1].tolist()) for part in parts[:-1]]
        exact = [printed(end) for end in self._ends]
        self._spans: list[Span] = list(zip([Fraction(0), *exact], [*exact, None], strict=True))
        self._boxes = [self._proved_box(part, span) for part, span in zip(parts, self._spans, strict=True)]
        self._plants: dict[tuple[int, int], PlantProof] = {}

    def _rate_range(self, span: Span) -> tuple[float, ...]:
        rho = self._loop.rho
        if rho.rational is not None and printed(float(rho.rational)) == rho.rational:
            return (float(rho.rational),)
        low, high = -supremum(-rho, 1e-5, *span), supremum(rho, 1e-5, *span)
        if not math.isfinite(high - low):
            raise Unproved("That phi'/phi is bounded")
        pad = 2e-5 * max(abs(low), abs(high)) + 1e-12 * self._rate
        return rounded(low - pad, 7, "down"), rounded(high + pad, 7, "up")

    def _proved_box(self, part: Part, span: Span) -> Box:
        """The box that the checker can prove the slab to stay in, a little wider than the samples show."""
        box = {"rho": self._rate_range(span)}
        for name, size in source_sizes(self._loop).items():
            weight, sampled = self._weights[name], part.box[name]
            if not (weight or (name == "x" and any(spare.gain is not None for spare in part.spares.values()))):
                # Nothing counts this source. A range for x still keeps any other gain from seeming free of it.
                high = rounded(2 * sampled[-1], 2, "up") if name == "x" else 0.0
            else:
                matters = not weight or weight * sampled[-1] > 1e-7 * self._rate
                high = 0.0 if size == ZERO else supremum(size / self._loop.phi, 1e-5 if matters else 0.1, *span)
                if not math.isfinite(high):
                    raise Unproved(f"That the source '{name}' stays bounded against phi")
                high = rounded(max(high, 0) * (1 + 2e-5 if matters else 1.5), 7, "up")
            low = rounded(sampled[0], 7, "down")
            box[name] = (low, high) if len(sampled) == 2 and low < high else (high,)
        return box

    def _plant(self, slab: int, corner: int) -> PlantProof:
        if (slab, corner) not in self._plants:
            self._plants[slab, corner] = self._searches[corner].proof(vertex_points(self._boxes[slab]))
        return self._plants[slab, corner]

    def _slab(self, index: int, plants: list[PlantProof]) -> Slab:
        ranges = {axis: [ends[0], ends[-1]] for axis, ends in self._boxes[index].items()}
        return Slab(until=[*self._ends, None][index], plants=plants, **ranges)

    def demand(self, slab: int, corner: int) -> Demand:
        plant = self._plant(slab, corner)
        return slab_demand(self._loop, self._slab(slab, []), self._loop.corners[corner], plant), *self._spans[slab]

    def proof(self) -> Slabs:
        corners = range(len(self._searches))
        slabs = [self._slab(i, [self._plant(i, corner) for corner in corners]) for i in range(len(self._boxes))]
        return Slabs(condition="sharp", slabs=slabs)


def _between(before: float, after: float) -> float:
    """The simplest decimal from one time of the grid to the next, so that a slab ends on a switch if there is one."""
    middle = (before + after) / 2
    return next(
        (cut for digits in range(1, 16) if max(before, 1e-300) <= (cut := rounded(middle, digits)) < after), middle
    )
