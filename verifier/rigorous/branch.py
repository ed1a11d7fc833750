"""Branch and bound: a proved lower bound of an expression over a bounded box of its variables."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from verifier.rigorous.curve import table_curve
from verifier.rigorous.enclose import enclose
from verifier.rigorous.interval import EVERYTHING, PI, Interval, quiet
from verifier.signals.floats import Array, Index
from verifier.signals.tree import ANGLE, Expr, nodes

_MOST_BOXES = 300_000  # past this the bound stands as it is: valid, if not tight
_MOST_FOR_DIGITS = 15_000  # and past this, boxes are split only to settle the sign
_MOST_WAVES = 199  # of splitting; each at least halves a side, so this is far below the spacing of floats
_CHUNK = 4096  # boxes at a time, which keeps the arrays in the cache


@dataclass
class Progress:
    """What the boxes searched so far have shown. It decides only when to stop."""

    tolerance: float | None  # relative; None asks for the sign alone
    reach: float = math.inf  # the least lower end seen at a single point, which no bound can better
    size: float = 0.0  # the largest size seen, which sets the scale of the tolerance

    def enough(self, lower: Array) -> NDArray[np.bool_]:
        if self.tolerance is None:
            return (lower > 0) | (self.reach < 0) | ((self.reach == 0) & (lower == 0))
        slack = self.tolerance * max(abs(self.reach), 1e-2 * self.size) if math.isfinite(self.reach) else 0
        return (lower >= self.reach - slack) & ((lower > 0) | (self.reach <= 0))


class Found(NamedTuple):
    lower: float  # proved, of the whole box
    value: float  # the least upper end seen at a single point
    place: dict[int, float]  # that point


def _knots(expr: Expr, variable: int) -> list[Array]:
    found = []
    for node in nodes(expr):
        curves = node.data.curves if node.op == "length" else [table_curve(node)] if node.op == "table" else []
        found += [curve.knots for curve, arg in zip(curves, node.args, strict=False) if arg.data == variable]
    return found


def _first_boxes(expr: Expr, meshes: dict[int, Array]) -> tuple[Array, Array]:
    """The product of the meshes, each cut at the knots of the curves too. Row i is the i-th variable."""
    cuts = []
    for variable, mesh in meshes.items():
        points = np.unique(np.concatenate([mesh, *_knots(expr, variable)]))
        if not -math.inf < mesh[0] <= mesh[-1] < math.inf:
            raise OverflowError("a box of times or phases is empty or has no bound")
        points = points[(points >= mesh[0]) & (points <= mesh[-1])] if variable in expr.variables else mesh[[0, 0]]
        cuts.append(points if len(points) > 1 else points[[0, 0]])
    if math.prod(len(points) - 1 for points in cuts) > 5 * _MOST_BOXES:
        raise OverflowError("the signals switch or turn too often to be enclosed")
    lo, hi = (np.meshgrid(*(points[side] for points in cuts), indexing="ij") for side in (np.s_[:-1], np.s_[1:]))
    return np.reshape(lo, (len(cuts), -1)), np.reshape(hi, (len(cuts), -1))


def _evaluate(expr: Expr, variables: list[int], lo: Array, hi: Array) -> tuple[Interval, Array]:
    """The range over each box, and how much of it each variable accounts for."""
    ranges, shares = np.empty((2, lo.shape[1])), np.zeros(lo.shape)
    for start in range(0, lo.shape[1], _CHUNK):
        part = np.s_[start : start + _CHUNK]
        jet = enclose(expr, {j: Interval(lo[i, part], hi[i, part]) for i, j in enumerate(variables)})
        ranges[0, part], ranges[1, part] = jet.range.lo, jet.range.hi
        for i, j in enumerate(variables):
            if j in jet.slopes:
                shares[i, part] = jet.slopes[j].magnitude * (hi[i, part] - lo[i, part])
    return Interval(*ranges).where(ranges[0] <= ranges[1], EVERYTHING), shares


def _axes(widths: Array, shares: Array, ranges: Interval, wave: int) -> Index:
    """Along which variable to cut each box; any choice is sound.

    The widths decide every third time, and where the slopes tell nothing. There t comes last: near 0 it is always wide.
    """
    shares = np.where(widths < 1e-14, -1, np.nan_to_num(shares))
    blind = (shares.sum(0) < 1e-3 * (ranges.hi - ranges.lo)) & (widths[0] > 0.1)
    usual = (widths if wave % 3 == 2 else shares + 1e-300 * widths).argmax(0)
    return np.where(blind, np.vstack([widths[:1] / 50, widths[1:]]).argmax(0), usual)


def _parts(boxes: int) -> int:
    """A pass over a few boxes takes no less time than one over hundreds, so a few are cut finer."""
    if boxes <= 32:
        return 16
    return 4 if boxes <= 2048 else 2


def _split(lo: Array, hi: Array, axis: Index, parts: int) -> tuple[Array, Array]:
    """Cut each box along its axis. Neighbours share a cut, and the outer ends are kept, so nothing is left out."""
    columns = np.arange(lo.shape[1])
    start, end = lo[axis, columns], hi[axis, columns]
    cuts = np.clip(start + (end - start) * np.linspace(0, 1, parts + 1)[:, None], start, end)
    cuts[0], cuts[-1] = start, end
    new_lo, new_hi = np.tile(lo, parts), np.tile(hi, parts)
    rows, columns = np.tile(axis, parts), np.arange(new_lo.shape[1])
    new_lo[rows, columns], new_hi[rows, columns] = cuts[:-1].ravel(), cuts[1:].ravel()
    return new_lo, new_hi


@quiet
def search(expr: Expr, meshes: dict[int, Array], progress: Progress) -> Found:
    """Bound the expression from below, on the box that the meshes span."""
    if ANGLE.data in expr.variables:
        meshes = meshes | {ANGLE.data: np.linspace(0, float(PI.hi), 3)}
    variables = list(meshes)
    lo, hi = _first_boxes(expr, meshes)
    points = np.hstack([lo[:, :1], hi[:, -1:], (lo / 2 + hi / 2)[:, :: 1 + lo.shape[1] // 512]])
    bound, best, place, used, first = math.inf, math.inf, points[:, 0], 0, lo.shape[1]
    for wave in count():
        boxes = lo.shape[1]
        ranges, shares = _evaluate(expr, variables, np.hstack([lo, points]), np.hstack([hi, points]))
        values, lower, used = ranges[boxes:], ranges.lo[:boxes], used + boxes
        progress.reach = min(progress.reach, values.lo[np.isfinite(values.lo)].min(initial=math.inf))
        progress.size = max(progress.size, min(np.median(abs(values).lo), 1e300))
        if values.hi.min() < best:
            best, place = float(values.hi.min()), points[:, values.hi.argmin()]
        widths = (hi - lo) / np.maximum(hi, 1e-30)
        done = progress.enough(lower) | (widths.max(0) < 1e-14) | (used > _MOST_BOXES) | (wave >= _MOST_WAVES)
        done |= (used > _MOST_FOR_DIGITS + first) & ((lower > 0) | (progress.reach < 0)) & (len(variables) > 1)
        bound = min(bound, float(lower[done].min(initial=math.inf)))
        if done.all():
            break
        order = np.flatnonzero(~done)[np.argsort(lower[~done], kind="stable")]
        axis = _axes(widths, shares[:, :boxes], ranges[:boxes], wave)[order]
        lo, hi = _split(lo[:, order], hi[:, order], axis, _parts(len(order)))
        promising = np.arange(lo.shape[1]) % len(order) < 64
        points = (lo / 2 + hi / 2)[:, promising]
    return Found(bound, best, dict(zip(variables, place.tolist(), strict=True)))
