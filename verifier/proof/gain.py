"""The peak-to-peak gain of the reference model: |D| plus the integral of |C exp(A_r t) B_r|, in spectral norms."""

from functools import cached_property

import numpy as np
from flint import fmpq_mat

from verifier.proof.tube import Flow, Tube
from verifier.rigorous.curve import horner
from verifier.rigorous.interval import Interval, quiet
from verifier.rigorous.taylor import ORDER
from verifier.signals.tree import ZERO

_PARTS = 32  # of a cell, for the trapezoid rule; a power of 2, so that the nodes are exact


def spectral_norms(H: Interval) -> Interval:
    """Upper bounds for a stack of matrices. With G = H'H, |G| <= f |(G/f)^2|^(1/2) for any f, and |G| <= |G|_F."""
    if min(H.lo.shape[-2:]) == 1:
        return Interval(0, H.norm((-2, -1)).hi)
    scales = [Interval(np.maximum(H.norm((-2, -1)).hi, 1e-150))]
    for _ in range(9):
        unit = H / scales[-1][..., None, None]
        H = unit.map(lambda x: np.swapaxes(x, -2, -1)) @ unit
        scales.append(Interval(np.maximum(H.norm((-2, -1)).hi, 1e-150)))
    bound = scales.pop()
    while scales:
        bound = scales.pop() * bound.sqrt()
    return Interval(0, bound.hi)


class Impulse:
    """The impulse response exp(A_r t) B_r, enclosed until it has died away."""

    def __init__(self, flow: Flow, B: fmpq_mat) -> None:
        self.flow, self.B = flow, B

    @cached_property
    def tube(self) -> Tube:
        R, start = self.flow.R.lo, Interval.of_matrix(self.B)
        small = 1e-6 * np.linalg.norm(R @ start.mid) / self.flow.condition
        end = 100 / float(self.flow.sigma.lo)
        return self.flow.tube(
            start, [ZERO] * self.B.ncols(), end, 0, lambda t, z, _: bool(np.linalg.norm(R @ z) <= small)
        )

    def rough(self, C: Interval | None) -> Interval:
        """A bound on the integral from the rate of decay alone."""
        return self.flow.reach(C) * self.flow.RB.norm((0, 1)) / self.flow.sigma

    @quiet
    def integral(self, C: Interval | None) -> Interval:
        """Between nodes d apart, a polynomial is on average within d^2/12 times its curvature of its chord."""
        tube, flow = self.tube, self.flow
        weights = np.full(_PARTS + 1, 2 / _PARTS)
        weights[[0, -1]] /= 2
        nodes = Interval(np.linspace(-1, 1, _PARTS + 1)[:, None, None, None])
        bends = (
            Interval(np.arange(ORDER + 1) * np.arange(-1, ORDER))[:, None] * Interval((2 / _PARTS) ** 2) / Interval(12)
        )
        halves = (Interval(tube.knots[1:]) - Interval(tube.knots[:-1])) * Interval(0.5)
        total = Interval(0)
        for part in (np.s_[i : i + 64] for i in range(0, len(tube.coefficients), 64)):
            c = Interval(tube.coefficients[part].swapaxes(0, 1))
            c = c if C is None else C @ c
            trapezoid = (spectral_norms(horner(c, nodes)) * Interval(weights[:, None])).sum()
            total = total + ((trapezoid + Interval(2) * (c.norm((2, 3)) * bends).sum()) * halves[part]).sum()
        radius = Interval(tube.radius)
        last = (flow.R @ Interval(tube.coefficients[-1]).sum()).norm((0, 1)) + radius
        total = total + flow.reach(C) * (radius * Interval(tube.knots[-1]) + last / flow.sigma)
        return total.min(self.rough(C))
