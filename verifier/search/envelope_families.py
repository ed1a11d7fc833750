"""Families of error envelopes, as the searches move through them: a scale, and the logarithms of a form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from verifier.design.model import Envelope, Problem
from verifier.proof import bounds
from verifier.rational import rounded
from verifier.search.barriers import shifted
from verifier.search.input_fit import multiple
from verifier.search.revise import constraint
from verifier.signals.floats import Array, sample, value
from verifier.signals.tree import Expr
from verifier.simulation.horizon import duration

_KNOTS = np.array([0, 0.02, 0.06, 0.15, 0.35, 1])  # of a table, as shares of the duration: dense where it falls
_FALLS = (-5.0, 9.0)  # from a 150-fold rise to an 8,000-fold fall; beyond these the mean hardly changes
_SLOWEST, _FASTEST = 0.05, 1e4  # rates, over the duration: the first is as good as level, and the second as a step
_ORDERS = (0.0, math.log(10))  # below nu = 1 the slope is infinite at t = 0, and the barrier must be smooth


@dataclass(frozen=True)
class Family:
    """The scale is the envelope's value at t = 0, or for "scaled" the multiple of the design's own.

    The form is the fall from there, log(initial / final), then the log of a rate, then log nu; for a table, the fall
    to each later point. Under a state constraint a constant X_r is added, so that the family is that of phi_e.
    """

    shape: str
    problem: Problem

    @cached_property
    def span(self) -> float:
        return duration(self.problem)

    @cached_property
    def limits(self) -> list[tuple[float, float]]:
        """Of each number of the form."""
        rate = (math.log(_SLOWEST / self.span), math.log(_FASTEST / self.span))
        families = {"ppf": [_FALLS, rate, _ORDERS], "exponential": [_FALLS, rate], "pointwise": [_FALLS] * 5}
        return families.get(self.shape, [])

    def spec(self, scale: float, form: Array) -> Any:
        stated = constraint(self.problem)
        if self.shape == "scaled" and stated is not None:
            return multiple(stated.spec, scale, "nearest")[0]
        numbers = np.exp(np.clip(form, *np.array(self.limits).T)).tolist() if len(form) else []
        spec: Any = rounded(scale, 7)
        if self.shape == "pointwise":
            spec = {
                "kind": "table",
                "t": [rounded(t, 4) for t in _KNOTS * self.span],
                "value": [rounded(scale / x, 7) for x in (1, *numbers)],
            }
        elif numbers:
            speed = {"rate": rounded(numbers[1], 6)}
            if self.shape == "ppf":
                nu = rounded(numbers[2], 3)
                speed = {"kappa": rounded(numbers[1] ** nu, 6), "nu": nu}
            spec = {"kind": self.shape, "initial": spec, "final": rounded(scale / numbers[0], 7), **speed}
        return spec if self.problem.state is None else shifted(spec, self._offset)

    @cached_property
    def _offset(self) -> Fraction:
        problem = self.problem
        if problem.state is None:
            return Fraction(0)
        X_r = bounds.x_peak(problem) if problem.x_bound is None else problem.x_bound.expr
        return X_r.rational or Fraction(0)

    def first_value(self, scale: float) -> float:
        """Of every envelope of that scale, at t = 0."""
        stated = constraint(self.problem)
        if self.shape == "scaled" and stated is not None:
            return rounded(scale, 7) * value(stated.expr)
        return rounded(scale, 7) + float(self._offset)

    def forms(self, rate: float) -> list[Array]:
        """Where to start from: level, and falling at shares of the reference model's slowest rate."""
        if not self.limits:
            return [np.zeros(0)]
        pairs = [(0.0, 0.5), (1.0, 0.4), (3.0, 0.25)]
        if self.shape == "pointwise":
            times = _KNOTS[1:] * self.span
            return [
                -np.log(np.exp(-fall) + (1 - np.exp(-fall)) * np.exp(-share * rate * times)) for fall, share in pairs
            ]
        return [np.array([fall, math.log(share * rate), 0.2][: len(self.limits)]) for fall, share in pairs]

    def form_of(self, stated: Envelope, phi_e: Expr) -> Array | None:
        """The form of the design's own envelope, if it is of this family."""
        if stated.kind != self.shape or not self.limits:
            return None
        nu = max(value(stated.values["nu"]), 1) if self.shape == "ppf" else 1
        speed = value(stated.values["kappa" if self.shape == "ppf" else "rate"])
        first, last = np.maximum(sample(phi_e, [0, 1e15 * self.span]), 1e-300)
        form = np.log([first / last, max(speed, 1e-300) ** (1 / nu), nu][: len(self.limits)])
        return np.clip(form, *np.array(self.limits).T)
