"""What pushes the loop during a slab of samples. A source W stands for a signal phi W s, with |s| <= 1."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import fmpq_mat

from verifier.proof import bounds
from verifier.proof.guard.layout import rows_of_identity
from verifier.proof.guard.loop import Holding
from verifier.proof.refusal import Unproved, require
from verifier.rational import identity, is_zero, matrix, q
from verifier.rigorous.alltime import supremum
from verifier.rigorous.enclose import lower
from verifier.rigorous.interval import Interval, quiet
from verifier.signals.calculus import relative_rate
from verifier.signals.floats import Array
from verifier.signals.tree import Expr, at

Sources = dict[str, fmpq_mat]  # by the name under which a certificate weighs it; none is 0
_TOLERANCE = 1e-4  # of a supremum; it is an upper bound whatever this is


def finite(bound: float, what: str) -> Fraction:
    require(math.isfinite(bound), f"A bound on {what}")
    return Fraction(float(bound))


def box(name: str, sizes: list[Fraction]) -> Sources:
    """One term for each side."""
    return {f"{name} {j + 1}": rows_of_identity([j], len(sizes)).transpose() * q(size) for j, size in enumerate(sizes)}


def through(M: fmpq_mat, sources: Sources) -> Sources:
    """M times each, without those that are then 0."""
    return {name: moved for name, W in sources.items() if not is_zero(moved := M * W)}


@quiet
def start_sources(holding: Holding) -> Sources:
    """Their sum holds eps_0 / phi(0), for every start and plant."""
    loop, h = holding.loop, holding.first
    problem, layout = loop.problem, loop.layout
    phi = lower(at(loop.phi, 0))
    require(phi > 0, "That the barrier starts above 0")
    middle = [finite(x, "the first holding input") for x in h.mid]
    widths = [finite(x, "the first holding input") for x in (h - Interval(h.mid)).magnitude]
    states = {"starts": identity(problem.n) * q(problem.error_bound)} | box("within", list(problem.within))
    inputs = {"ball": identity(problem.m) * q(finite(holding.ball[0], "the reference"))} | box("holding", widths)
    centre = layout.Top * (problem.x0 - problem.xr0) + layout.One * (loop.hardware.u0 - matrix([x] for x in middle))
    found = {"centre": centre} | through(layout.Top, states) | through(layout.One, inputs)
    return through(layout.S / q(phi), found)


class Slab:
    """The samples k with start <= k < end, and the times that they span."""

    def __init__(self, holding: Holding, start: int, end: int | None) -> None:
        require(end is None or start < end, "That the slabs follow one another")
        self.holding, self.loop, self.start, self.end = holding, holding.loop, start, end
        self.cells = self.loop.cells.touching(start, end)

    def most(self, expr: Expr) -> float:
        """An upper bound on a function of time."""
        period = self.loop.period
        return supremum(expr, _TOLERANCE, self.start * period, None if self.end is None else self.end * period)

    @quiet
    def relative(self, sizes: Array, what: str) -> Fraction:
        """A bound on a signal over phi, from bounds on the signal in each cell."""
        sizes = sizes[self.cells]
        if (sizes == 0).all():
            return Fraction(0)
        phi = self.loop.phi_range.lo[self.cells]
        require(bool((phi > 0).all()), f"A bound on {what}", "the barrier may come too near 0 for it")
        return finite((Interval(sizes) / Interval(phi)).hi.max(), what)

    @cached_property
    def rho(self) -> Fraction:
        """A lower bound on phi'/phi."""
        return -finite(self.most(-relative_rate(self.loop.phi)), "the rate at which the barrier shrinks")

    @cached_property
    def noise(self) -> Sources:
        noise = self.loop.hardware.noise
        unit = self.relative(np.ones(len(self.loop.cells)), "the noise") if any(noise) else Fraction(0)
        return box("noise", [unit * size for size in noise])

    def _of_inputs(self, name: str, sides: Array, ball: Array) -> Sources:
        what, m = "the holding input", self.loop.problem.m
        found = box(name, [self.relative(sides[:, j], what) for j in range(m)])
        return found | {"ball": identity(m) * q(self.relative(ball, what))}

    @cached_property
    def offset(self) -> Sources:
        """omega = h - u0."""
        return self._of_inputs("offset", self.holding.offset, self.holding.ball)

    @cached_property
    def unseen(self) -> Sources:
        """For (G2): zeta - z."""
        return through(self.loop.layout.Top, self.noise) | through(self.loop.layout.One, self.offset)

    @cached_property
    def change(self) -> Sources:
        """For (G4): One (h_(k+1) - h_k)."""
        layout = self.loop.layout
        if layout.view == layout.n:
            return {}
        return through(layout.S * layout.One, self._of_inputs("change", self.holding.change, self.holding.ball_change))

    def misled(self, F: fmpq_mat) -> Sources:
        """For (G1): v - h - F eps, by which the backup's aim is off."""
        layout = self.loop.layout
        seen = F * layout.S
        return through(seen * layout.Top, self.noise) | through(seen * layout.One - identity(layout.m), self.offset)

    @cached_property
    def _disturbance(self) -> fmpq_mat:
        problem = self.loop.problem
        return problem.E * q(
            finite(self.most(bounds.d_bar(problem) / self.loop.phi), "the disturbance over the barrier")
        )

    def pushes(self, index: int, shape: fmpq_mat | None) -> Sources:
        """For (G3): the terms of (w_i, 0). What the reference leaves is held in a multiple of this shape."""
        loop, holding = self.loop, self.holding
        found = {
            "disturbance": self._disturbance,
            "ball": loop.corners[index].B * q(self.relative(holding.unheld, "the reference")),
        }
        if shape is not None:
            sizes = loop.held.lengths(holding.left(index, shape.inv()))
            found["reference"] = shape * q(self.relative(sizes, "the reference"))
        elif holding.left(index, identity(loop.problem.n)) is not None:
            raise Unproved("A bound on the reference", "the certificate gives it no shape")
        return through(loop.layout.Top, found)
