"""The reference model over one sample, with r held: x+ = Phi x + Gamma r. Its runs are guessed, and then bounded.

As in tube.py, distances are |R x|, in which each sample shrinks the free response by a proved factor.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from flint import arb, arb_mat, ctx, fmpq_mat

from verifier.proof.tube import Flow
from verifier.rational import floats, q
from verifier.rigorous.interval import Interval, quiet
from verifier.signals.floats import Array

BITS = 128
_TURN = 0.4  # the most radians of the fastest mode in one part of a sample: a cubic is then within 1e-4 of it
_MOST_PARTS = 64
_CHUNK = 2**16  # samples at a time, to bound the memory


def of_balls(M: arb_mat) -> Interval:
    return Interval.of_balls(M.entries()).map(lambda end: end.reshape(M.nrows(), M.ncols()))


def joined(parts: list[Interval], axis: int = 0) -> Interval:
    return Interval(np.concatenate([x.lo for x in parts], axis), np.concatenate([x.hi for x in parts], axis))


def transposed(M: Interval) -> Interval:
    return M.map(lambda end: np.swapaxes(end, -1, -2))


class Discrete:
    """`step`, `mean` and each of `hull` act on (x, r) at a sample's start.

    They give x at its end, its mean over the sample, and points in whose convex hull a cubic through x stays. At each
    time in the sample, |C (x - the cubic)| <= |C bend| |R x'|, with x' taken at the start (Hermite's remainder).
    """

    @quiet
    def __init__(self, A: fmpq_mat, B: fmpq_mat, period: Fraction) -> None:
        self.A, self.B, self.period, self.flow = A, B, period, Flow(A, B)
        n, k = B.nrows(), B.ncols()
        fastest = float(np.abs(np.linalg.eigvals(floats(A))).max())
        parts = math.ceil(min(max(fastest * period / _TURN, 1), _MOST_PARTS))
        width = q(period / parts)
        joint = fmpq_mat([a + b for a, b in zip(A.tolist(), B.tolist(), strict=True)] + [[0] * (n + k)] * k)
        with ctx.workprec(BITS):
            start = node = arb_mat(np.eye(n, n + k).tolist())
            forward, third, hull = arb_mat(joint * width).exp(), arb_mat(joint * width / 3), [start]
            for _ in range(parts):
                after = node * forward
                hull += [node + node * third, after - after * third, after]
                node = after
            self.exact_step = node
            # x(T) - x(0) = T (A xbar + B r)
            mean = arb_mat(A.inv()) * ((node - start) / arb(q(period)) - arb_mat(fmpq_mat(_beside_zeros(n, B))))
        self.step, self.mean = of_balls(node), of_balls(mean)
        self.hull = joined([of_balls(point)[None] for point in hull])
        self.bend = Interval.of_matrix(A**3 * width**4 / 384) @ self.flow.R_inverse
        self.Phi, self.Gamma = self.step[:, :n], self.step[:, n:]
        self.shrink = (-self.flow.sigma * Interval.of(period)).exp()

    @quiet
    def run(self, start: Interval, pushes: Interval) -> tuple[Array, Array]:
        """For x_(k+1) = Phi x_k + pushes[k], with x a matrix: points, and a bound on |R (x_k - points[k])| for each."""
        pushes = joined([start[None], pushes])
        points, power, reach = pushes.mid, self.Phi.mid, 1
        while reach < len(points):
            points[reach:] += np.einsum("ij,kjc->kic", power, points[:-reach], optimize=True)
            power, reach = power @ power, 2 * reach
        before = np.concatenate([np.zeros_like(points[:1]), points[:-1]])
        slips = []
        for part in (np.s_[i : i + _CHUNK] for i in range(0, len(points), _CHUNK)):
            residual = Interval(points[part]) - self.Phi @ Interval(before[part]) - pushes[part]
            slips.append((self.flow.R @ residual).norm((1, 2)))
        # errors[k] is the sum over j <= k of shrink^(k - j) slips[j], with the terms gathered in runs that double.
        errors, factor, reach = joined(slips), self.shrink, 1
        while reach < len(points):
            errors = joined([errors[:reach], errors[reach:] + factor * errors[:-reach]])
            factor, reach = factor * factor, 2 * reach
        return points, errors.hi


def _beside_zeros(n: int, B: fmpq_mat) -> list[list]:
    return [[0] * n + row for row in B.tolist()]
