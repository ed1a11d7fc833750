"""How far a signal of the held reference can be moved by an r of which only bounds are known."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from verifier.proof.guard.discrete import Discrete
from verifier.rigorous.interval import Interval, quiet
from verifier.signals.floats import Array

_FADED = 1e-4  # of a free response, past which its rate of decay alone bounds the rest
_MOST_SAMPLES = 300_000
_MOST_VALUES = 2**24  # of a free response that is kept, to bound the memory
_ENTRIES = 2**19  # of one product, to bound the memory


class _Free:
    """The free response Phi^j Z, for j = 0, 1, ..."""

    @quiet
    def __init__(self, model: Discrete, Z: Interval, samples: int) -> None:
        self.model = model
        self.points, errors = model.run(Z, Interval(np.zeros((samples, *Z.lo.shape))))
        last = (model.flow.R @ Interval(self.points[-1])).norm((0, 1)) + Interval(errors[-1])
        self.unseen = Interval(errors).sum() + last / (Interval(1) - model.shrink)
        self.unseen_peak = Interval(errors.max()) + last

    @quiet
    def sizes(self, C: Interval) -> tuple[Interval, Interval]:
        """For each matrix of a stack: bounds on the sum over j of |C Phi^j Z|, and on the largest of them."""
        reach = (C @ self.model.flow.R_inverse).norm((1, 2))
        total, peak = reach * self.unseen, Interval(0)
        count = 1 + _ENTRIES // (C.lo.size * self.points.shape[2])
        for start in range(0, len(self.points), count):
            norms = (C @ Interval(self.points[start : start + count, None])).norm((2, 3))
            total, peak = total + norms.sum(), peak.max(Interval(norms.hi.max(0)))
        return total, peak + reach * self.unseen_peak


class Unknown:
    """An r with |r_k| <= size and |r_(k+1) - r_k| <= change, which drives the model from rest.

    A signal y_k = C x_k + D r_k + E r_(k+1) is the sum over j of h_j r_(k+1-j), with h = (E, D, C Gamma, C Phi Gamma,
    ...). Summed by parts it is s r_(k+1) + the sum of t_j (r_(k+1-j) - r_(k-j)) + t_(k+1) r_0, where s is the steady
    gain and t_j = h_0 + ... + h_j - s. Each gives a bound, and the lesser is taken.
    """

    def __init__(self, model: Discrete, size: float, change: float, negligible: bool) -> None:
        self.model, self.size, self.change = model, size, change
        per_sample = 2 * float(model.flow.sigma.lo * model.period)  # the true rate is about twice the proved one
        needed = math.log(model.flow.condition / _FADED) / per_sample
        most = min(_MOST_SAMPLES, _MOST_VALUES // model.Gamma.lo.size)
        self._samples = 0 if negligible else math.ceil(min(needed, most))
        self._steady = Interval.of_matrix(-model.A.solve(model.B))

    @cached_property
    def _pulse(self) -> _Free:
        return _Free(self.model, self.model.Gamma, self._samples)

    @cached_property
    def _settling(self) -> _Free:
        return _Free(self.model, self._steady, self._samples)

    @quiet
    def reach(self, M: Interval) -> Array:
        """A bound on |M (x_k, r_k, r_(k+1))| at every sample, for each matrix of a stack."""
        if self.size == 0:
            return np.zeros(len(M.lo))
        n, k = self._steady.lo.shape
        C, D, E = M[..., :n], M[..., n : n + k], M[..., n + k :]
        size = Interval(self.size)
        bound = (E.norm((1, 2)) + D.norm((1, 2)) + self._pulse.sizes(C)[0]) * size
        if self.change < 2 * self.size:
            held = C @ self._steady + D
            total, peak = self._settling.sizes(C)
            by_parts = ((held + E).norm((1, 2)) + peak) * size + (held.norm((1, 2)) + total) * Interval(self.change)
            bound = bound.min(by_parts)
        return bound.hi
