"""The norm of a signal that is built from piecewise polynomials."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from verifier.rigorous.curve import Curve
from verifier.rigorous.phases import Cycle
from verifier.signals.floats import Array
from verifier.signals.tree import Expr


@dataclass(frozen=True, eq=False)
class Length:
    """The data of a `length` node: |sum of curves + a vector of expressions|.

    The node's arguments are each curve's variable, then that vector if there is one. A node in t holds up to
    `horizon`. From then on `late` takes its place: an expression in the phases of `cycles`.
    """

    curves: tuple[Curve, ...]
    horizon: float = np.inf
    late: Expr | None = None
    cycles: tuple[Cycle, ...] = ()

    def sample(self, points: list[Array], args: list[Any]) -> Array:
        vector = sum(curve.sample(np.atleast_1d(x)) for curve, x in zip(self.curves, args, strict=False))
        if rest := args[len(self.curves) :]:
            vector = vector + np.array([np.broadcast_to(x, np.atleast_1d(points[0]).shape) for x in rest])
        return np.linalg.norm(vector, axis=0).reshape(points[0].shape)
