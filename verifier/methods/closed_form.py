"""What the closed-form conditions share: a demand that is one formula, and its margin for all time."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from verifier.diagnosis.extrema import Minimum, eventual, minimum
from verifier.figures import down, up, when
from verifier.rigorous.alltime import supremum
from verifier.search.attempt import ALWAYS, HUGE, Attempt, Demand
from verifier.signals.floats import Array, Index
from verifier.signals.tree import ZERO, Expr

Values = dict[str, Expr]  # one for each symbol of a formula
_PARTS = {"reference": (), "envelope": ("phi", "phi_x"), "rate": ("phi_rate",), "disturbance": ("d_bar",)}


class ClosedAttempt(Attempt):
    values: Values

    @abstractmethod
    def demand(self, values: Values) -> Expr: ...

    def sampled_demand(self) -> Array:
        return np.nan_to_num(self.grid(self.demand(self.values)), nan=HUGE)

    def demands(self, by_share: bool = False) -> list[Demand]:
        return [(self.demand(self.values), *ALWAYS)]

    def parts(self, index: Index) -> dict[str, Array]:
        """The demand is affine in the envelope, its rate and the disturbance, so each is put in in turn."""
        left_out = {"phi": ZERO, "phi_x": self.values["X_r"], "phi_rate": ZERO, "d_bar": ZERO}
        parts, so_far = {}, np.zeros(len(index))
        for name, symbols in _PARTS.items():
            left_out = {symbol: value for symbol, value in left_out.items() if symbol not in symbols}
            total = self.grid(self.demand(self.values | left_out))[index]
            parts[name], so_far = total - so_far, total
        return parts


def least_margin(margin: Expr) -> tuple[Minimum, float]:
    """With the figure to report, which is exact for a constant and else a lower bound."""
    found = minimum(margin, 1e-7)
    if margin.rational is not None:
        return found, float(margin.rational)
    return found, 0.0 if found.upper == 0 else found.lower


@dataclass(frozen=True)
class Comparison:
    """An input bound against a demand."""

    holds: bool | None
    predicate: str  # to follow the inequality's name
    figures: dict[str, float | None]  # fields of a ConditionResult


def compared(supply: Expr, demand: Expr) -> Comparison:
    found, margin = least_margin(supply - demand)
    figures = {
        "margin": margin,
        "worst_time": found.time,
        "steady_margin": eventual(supply - demand),
        "demand_peak": supremum(demand, 1e-6),
    }
    if found.positive:
        predicate = f"holds, with a least margin of {down(margin)} {when(found.time)}"
    elif found.positive is None:
        predicate = f"is neither proved nor shown to fail: its margin is between {down(margin)} and {up(found.upper)}"
    elif margin:
        predicate = f"fails: the input bound is short by {up(-margin)} {when(found.time)}"
    else:
        predicate = f"fails: its margin is exactly 0 {when(found.time)}"
    return Comparison(found.positive, predicate, figures)


def effect_of_width(alpha1: float) -> str:
    if alpha1 > 0:
        return "Since alpha1 > 0, a wider error envelope needs more input: the gain may act on all of it."
    if alpha1 < 0:
        return "Since alpha1 < 0, a wider error envelope needs less input: the model's decay pays for the gain."
    return "Since alpha1 = 0, the width of the error envelope does not change the input needed."
