"""Tubes about solutions of z' = A_r z + B_r r: a piecewise polynomial, and a proved distance from it.

Distances are |R z|, for a matrix R in whose norm the free response is proved to shrink at a rate sigma. So the distance
from any piecewise polynomial is bounded by its residuals and its jumps alone. Nothing wraps, and resonance is no
special case.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import pairwise, starmap

import numpy as np
from flint import arb_mat, ctx, fmpq_mat

from verifier.guesses import linear, marching
from verifier.rational import floats, q
from verifier.rigorous.curve import Curve, horner
from verifier.rigorous.interval import Interval, quiet
from verifier.rigorous.matrices import He, definite, exact
from verifier.rigorous.taylor import ORDER, expand
from verifier.signals.floats import Array, switches
from verifier.signals.tree import Expr

_LOOSE = 0.1  # of a periodic response: a tube this wide is worth a second try
_MOST_CELLS = 20_000


@dataclass(frozen=True)
class Tube:
    """For t in a cell, |R (z(t) - the sum of coefficients[cell, k] s^k)| <= radius, in the Frobenius norm."""

    knots: Array
    coefficients: Array  # [cell, k, state, column]
    radius: float

    def curve(self, C: Interval | None = None) -> Curve:
        """C times the polynomials of the first column."""
        rows = Interval(self.coefficients[..., 0].transpose(1, 2, 0))
        return Curve(self.knots, rows if C is None else C @ rows)


class Flow:
    """The reference model, with a norm in which it is proved to contract."""

    def __init__(self, A: fmpq_mat, B: fmpq_mat) -> None:
        for share in (0.5, 0.1, 0.01):
            try:
                R, sigma, self.condition = linear.contraction(floats(A), share)
                S = exact(R).transpose() * exact(R)
                if sigma > 0 and definite(-He(S * A) - 2 * q(sigma) * S):  # which also shows that R is invertible
                    break
            except (ArithmeticError, ValueError):
                continue
        else:
            raise OverflowError("reference.A is too near instability, for its size, to prove a rate of decay")
        with ctx.workprec(128):
            self.R_inverse = Interval.of_balls(arb_mat(R.tolist()).inv(nonstop=True).entries()).map(
                lambda x: x.reshape(R.shape)
            )
        self.R, self.sigma = Interval(R), Interval(sigma)
        self.RA, self.RB = Interval.of_matrix(exact(R) * A), Interval.of_matrix(exact(R) * B)
        self.marcher = marching.Marcher(floats(A), floats(B), R, sigma, max(1e-5 / self.condition, 1e-9), ORDER)

    @quiet
    def reach(self, C: Interval | None) -> Interval:
        """kappa, with |C z| <= kappa |R z|. None stands for I."""
        return (self.R_inverse if C is None else C @ self.R_inverse).norm((0, 1))

    @quiet
    def tube(
        self,
        start: Interval,
        signals: list[Expr],
        end: float,
        size: float = 0,
        enough: Callable[[float, Array, int], bool] = lambda time, z, cells: False,
        care: float = 1,
    ) -> Tube:
        """From a start [state, column] up to `end`, or until `enough` says so, or the cells run out."""
        marks = switches(signals, end, _MOST_CELLS)
        stops = np.unique(np.concatenate([marks * (1 - 1e-12), marks * (1 + 1e-12), [end * (1 - 1e-12), end]]))
        cells: list[marching.Cell] = []
        on_cell = cache(lambda a, b: expand(signals, a, b).ends)
        most = min(_MOST_CELLS, 2_000_000 // start.lo.size)
        for cell in self.marcher.cells(start.mid, on_cell, stops[stops <= end], size, care):
            cells.append(cell)
            if len(cells) >= most or enough(cell[0], cell[1].sum(0), len(cells)):
                break
        knots, coefficients = np.array([0, *(cell[0] for cell in cells)]), np.array([cell[1] for cell in cells])
        forcing = Interval(*zip(*starmap(on_cell, pairwise(knots.tolist())), strict=True))
        return Tube(knots, coefficients, self.radius(start, knots, coefficients, forcing))

    @quiet
    def radius(self, start: Interval, knots: Array, coefficients: Array, forcing: Interval) -> float:
        """The error e obeys |Re|' <= -sigma |Re| + residual, and changes at each knot by the polynomials' jump.

        A cell's residual therefore adds at most residual * width; and all cells whose residual is below some level add
        at most level / sigma, or level * the whole span.
        """
        widths = Interval(knots[1:]) - Interval(knots[:-1])
        if not (widths.lo > 0).all():
            raise OverflowError("the cells of the reference model's response are out of order")
        residuals, firsts, lasts = [], [], []
        for part in (np.s_[i : i + 256] for i in range(0, len(coefficients), 256)):
            c = Interval(coefficients[part])
            rates = (Interval(2 * np.arange(ORDER + 1)) / widths[part, None])[..., None, None]
            slope = (self.R @ c * rates).map(lambda x: np.roll(x, -1, axis=1))  # the constant term's 0 moves to the top
            residuals.append((slope - self.RA @ c - self.RB @ forcing[part, :, :, None]).norm((2, 3)).sum(1).hi)
            by_power = c.map(lambda x: np.swapaxes(x, 0, 1))
            firsts.append(horner(by_power, Interval(-1)))
            lasts.append(by_power.sum(0))
        residual, before, after = np.concatenate(residuals), _joined([start[None], *lasts])[:-1], _joined(firsts)
        jumps = (self.R @ (after - before)).norm((1, 2)).sum()
        memory = self.sigma.reciprocal().min(Interval(knots[-1]))
        order = np.argsort(-residual)
        apart = np.cumsum(np.append(0, (residual * widths.hi)[order]))
        count = int(np.nan_to_num(apart + np.append(residual[order], 0) * memory.hi, nan=np.inf).argmin())
        level = Interval(residual[order[count:]].max(initial=0))
        total = jumps + level * memory + (Interval(residual) * widths)[order[:count]].sum()
        if not math.isfinite(total.hi) or not np.isfinite(residual).all():
            raise OverflowError("the reference model's response could not be enclosed")
        return float(total.hi)

    @quiet
    def periodic(self, signals: list[Expr], period: Interval, size: float) -> Tube:
        """A very slow mode magnifies even what rounding leaves. A finer mesh may then do better, or worse."""
        tubes = [self._periodic(signals, period, size, 1)]
        if tubes[0].radius * self.reach(None).hi > _LOOSE * np.abs(tubes[0].coefficients).max():
            tubes.append(self._periodic(signals, period, size, 2))
        return min(tubes, key=lambda tube: tube.radius)

    def _periodic(self, signals: list[Expr], period: Interval, size: float, care: float) -> Tube:
        """About the periodic response to signals of that period, on one period from t = 0.

        Its error e obeys |Re(0)| <= exp(-sigma period) |Re(0)| + the tube's radius + the gap between the tube's ends.
        """
        end = float(period.hi)
        rest = self.tube(Interval(np.zeros((len(self.R.lo), 1))), signals, end, size)
        start = Interval(linear.periodic_start(self.marcher.A, end, rest.coefficients[-1].sum(0)))
        tube = self.tube(start, signals, end, size, care=care)
        gap = (self.R @ (tube.curve().at(period) - start[:, 0])).norm()
        decay = self.sigma * period
        shrink = (Interval(1) - (-decay).exp()).max(decay / (Interval(1) + decay))
        radius = Interval(tube.radius) + (Interval(tube.radius) + gap) / shrink
        if not math.isfinite(radius.hi):
            raise OverflowError("one period of the reference model's response could not be enclosed")
        return Tube(tube.knots, tube.coefficients, float(radius.hi))


def _joined(parts: list[Interval]) -> Interval:
    return Interval(np.concatenate([part.lo for part in parts]), np.concatenate([part.hi for part in parts]))


def fraction_above(x: Interval) -> Fraction:
    if not math.isfinite(x.hi):
        raise OverflowError("the reference model's response could not be bounded")
    return Fraction(float(x.hi))
