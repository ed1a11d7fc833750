"""The sharp condition: h' > 0 on the barrier when the gain estimate is at its extreme. See docs/theorem.md.

Time is cut into slabs. In each, rho = phi'/phi and each source's size over phi stay in a box. At every vertex of the
box and every corner of the plants, matrix inequalities prove (U) and (S) for a stated spare input c. Both are affine in
all of these, so they hold inside the box with c interpolated; what is left is that phi_u leaves that much to spare.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product
from typing import Any

from flint import fmpq, fmpq_mat

from verifier.proof import plants
from verifier.proof.certificate import Band, PlantProof, Slab, Slabs
from verifier.proof.demand import demand, source_sizes
from verifier.proof.loop import Loop
from verifier.proof.plants import Corner
from verifier.proof.refusal import Span, require, require_positive
from verifier.rational import identity, is_zero, printed, printed_matrix, q
from verifier.rigorous.alltime import nonnegative
from verifier.rigorous.matrices import He, definite, norm_at_most
from verifier.signals.tree import ZERO, Expr, call, const

AXES = ("rho", "d", "x", "r")
Box = dict[str, tuple[Fraction, ...]]  # for each axis its one or two values


def box_of(slab: Slab) -> Box:
    return {axis: tuple(dict.fromkeys(map(printed, getattr(slab, axis)))) for axis in AXES}


def vertices(box: Box) -> list[dict[str, Fraction]]:
    """The last axis changes fastest."""
    return [dict(zip(AXES, values, strict=True)) for values in product(*box.values())]


def spans(data: Slabs) -> Iterator[tuple[Slab, Span]]:
    """Each slab with its closed interval. Together they are all of t >= 0."""
    start = Fraction(0)
    for slab in data.slabs:
        end = None if slab.until is None else printed(slab.until)
        in_order = end is None if slab is data.slabs[-1] else end is not None and end > start
        require(in_order, "that the slabs cover all time", "their ends must rise, and only the last be null")
        yield slab, (start, end)
        start = end or start


def spare(loop: Loop, box: Box, values: list[Expr]) -> Expr:
    """c phi at each time: the vertices' values, weighted so that the same weights give that time's place in the box."""
    sizes = source_sizes(loop)
    for axis in reversed(AXES):
        if len(box[axis]) == 2:
            low, high = box[axis]
            place = loop.rho if axis == "rho" else call("max", sizes[axis] / loop.phi, low)
            share = (place - low) / (high - low)
            values = [a + (b - a) * share for a, b in zip(values[::2], values[1::2], strict=True)]
    return values[0] * loop.phi


def slab_demand(loop: Loop, slab: Slab, corner: Corner, data: PlantProof) -> Expr:
    return demand(loop, corner, spare(loop, box_of(slab), [const(printed(vertex.c)) for vertex in data.vertices]))


class _Form:
    """The quadratic form of one inequality, for one plant: 2 e'P (F e + the sources) - 2 rho e'Pe."""

    def __init__(self, loop: Loop, F: fmpq_mat, turn: fmpq_mat, sources: Mapping[str, fmpq_mat]) -> None:
        self.P, self.drift, self.rate = loop.P, He(loop.P * F), He(loop.P * turn) - 2 * loop.P
        pushes = {name: loop.P * W for name, W in sources.items() if not is_zero(W)}
        self.squares = {name: PW * PW.transpose() for name, PW in pushes.items()}

    def bound(self, vertex: Mapping[str, Fraction], multipliers: Mapping[Any, float]) -> fmpq_mat:
        """A matrix above it on the barrier, by 2 a b <= lambda a^2 + b^2 / lambda for each source."""
        M = self.drift + q(vertex["rho"]) * self.rate
        for name, square in self.squares.items():
            if vertex[name]:
                weight = _multiplier(multipliers, name)
                M += q(vertex[name]) * (weight * self.P + square / weight)
        return M


def _multiplier(multipliers: Mapping[Any, float], name: str) -> fmpq:
    require(multipliers.get(name, 0) > 0, f"that the multiplier '{name}' is positive")
    return q(printed(multipliers[name]))


def sources(loop: Loop, A: fmpq_mat, K: fmpq_mat) -> dict[str, fmpq_mat]:
    """W for each source, where the gain K is taken to hold the plant A on the reference."""
    problem = loop.problem
    found = {"d": problem.E, "x": plants.mismatch(problem, A, K), "r": plants.input_mismatch(problem)}
    return {name: W for name, W in found.items() if not is_zero(W)}


def _bands(bands: list[Band]) -> Iterator[tuple[fmpq, fmpq, Band]]:
    """(a, b) for each band of s = |g|/phi, such that s >= a + b s^2 throughout it. The bands cover s >= 0."""
    low = fmpq(0)
    for band in bands[:-1]:
        high = q(printed(band.upto or 0))
        require(high > low, "that the bands cover all of |g|", "their ends must rise")
        yield low * high / (low + high), 1 / (low + high), band  # (s - low)(high - s) >= 0
        low = high
    require(bool(bands) and bands[-1].upto is None, "that the bands cover all of |g|", "the last must end in null")
    yield low, fmpq(0), bands[-1]


def _prove_plant(loop: Loop, box: Box, corner: Corner, data: PlantProof, where: str) -> set[str]:
    """(U) and (S) at each vertex. Returns the sources that they count."""
    problem, P, B = loop.problem, loop.P, loop.problem.B
    shape = [problem.n] * problem.m
    require(
        data.gain is None or [len(row) for row in data.gain] == shape, "|K| + R <= Kx_bound", "K has the wrong shape"
    )
    K = corner.K if data.gain is None else printed_matrix(data.gain)
    require(norm_at_most(K, loop.K_bar - loop.R), "|K| + R <= Kx_bound", where)
    require(len(data.vertices) == len(vertices(box)), "(U) and (S) at every vertex", "their number is wrong")
    free, held = sources(loop, corner.A, K), sources(loop, corner.A, corner.K)
    saturates = loop.phi_u is not None
    shortfall = {"shortfall": B} if saturates and problem.m > 1 else {}
    unsaturated = _Form(loop, corner.A + B * K, loop.sign * loop.projector, free | shortfall)
    saturated = _Form(loop, corner.A, 0 * P, held | {"shortfall": B})
    G, unit = saturated.squares["shortfall"], identity(problem.n)
    for vertex, proof in zip(vertices(box), data.vertices, strict=True):
        c = printed(proof.c)
        vertex["shortfall"] = max(-c, Fraction(0))
        place = f"{where}, at phi'/phi = {float(vertex['rho']):.4g}"
        require(definite(-unsaturated.bound(vertex, proof.unsaturated)), "(U), the unsaturated inequality,", place)
        for a, b, band in _bands(proof.saturated) if saturates else ():
            M = saturated.bound(vertex, band.multipliers) - 2 * q(max(c, Fraction(0))) * (a * P + b * G)
            if loop.R:
                eps = _multiplier(band.multipliers, "ball")
                M += eps * G + q(loop.R) ** 2 / eps * unit
            require(definite(-M), "(S), the saturated inequality,", place)
    return {*free, *(held if saturates else ())}


def _prove_box(loop: Loop, box: Box, counted: set[str], span: Span, when: str) -> None:
    require(
        all(ends[0] <= ends[-1] and (axis == "rho" or ends[0] >= 0) for axis, ends in box.items()),
        "that the box is one",
        when,
    )
    inside = nonnegative(loop.rho - box["rho"][0], *span) and nonnegative(box["rho"][-1] - loop.rho, *span)
    require(inside, "that phi'/phi stays within its range", when)
    for name, size in source_sizes(loop).items():
        if (name in counted or len(box[name]) == 2) and size != ZERO:
            require(
                nonnegative(box[name][-1] * loop.phi - size, *span),
                f"that |{name}|/phi stays within its range".replace("|x|", "|x_r|"),
                when,
            )


def prove(loop: Loop, data: Slabs) -> None:
    for slab, span in spans(data):
        when = f"for t from {float(span[0]):g} " + ("on" if span[1] is None else f"to {float(span[1]):g}")
        box, counted = box_of(slab), set()
        require(
            len(slab.plants) == len(loop.corners),
            "(U) and (S) for every plant",
            f"the plants have {len(loop.corners)} corners",
        )
        for corner, plant in zip(loop.corners, slab.plants, strict=True):
            counted |= _prove_plant(loop, box, corner, plant, f"for {corner.label}, {when}")
        _prove_box(loop, box, counted, span, when)
        for corner, plant in zip(loop.corners, slab.plants, strict=True) if loop.phi_u is not None else ():
            margin = loop.phi_u - slab_demand(loop, slab, corner, plant)  # type: ignore[operator]
            require_positive(margin, f"phi_u > the input demand, for {corner.label},", span)
