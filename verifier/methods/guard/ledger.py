"""Where the rates, the sources and the limits entered a program, so that its duals can say what each one costs."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from verifier.methods.guard.point import BACKUP, FLOW, Point, Prices, Weights
from verifier.methods.guard.setting import Space
from verifier.search.affine import Affine, Program
from verifier.signals.floats import Array

Name = TypeVar("Name")


@dataclass(frozen=True, eq=False)
class Rated:
    """An inequality that a rate r enters as `scaled` r + `divided` / r."""

    slab: int
    rate: int
    inequality: int
    scaled: Affine
    divided: Affine
    corner: int = 0


class Ledger:
    def __init__(self, program: Program, rates: Array) -> None:
        self._program, self._rates = program, rates
        self.rated: list[Rated] = []
        self.blinds: list[tuple[int, int, Affine]] = []  # (G2): slab, inequality, sources
        self.starts: tuple[int, Affine] | None = None
        self.bounds: list[tuple[Space, list[int], Affine, float]] = []  # rows or inequalities, scaled square, scale

    def _price(self, inequality: int, M: Affine) -> float:
        return self._program.price(inequality, self._program.value(M))

    def better_rates(self) -> tuple[Array, Array]:
        """The move in each log(rate) that makes the Lagrangian least, and by how much it then falls."""
        rates = self._rates
        a, b = np.zeros_like(rates), np.zeros_like(rates)
        for each in self.rated:
            a[each.slab, each.rate] += self._price(each.inequality, each.scaled)
            b[each.slab, each.rate] += self._price(each.inequality, each.divided)
        with np.errstate(all="ignore"):  # a solver's dual may be a little below 0, or vanish
            move, fall = np.log(np.sqrt(b / a) / rates), (np.sqrt(a * rates) - np.sqrt(b / rates)) ** 2
        known = (a > 0) & (b > 0) & np.isfinite(move)
        return np.where(known, move, 0), np.where(known, fall, 0)

    def price_of_gamma(self) -> float:
        """About how far the objective would fall if the guard did not have to pass anything."""
        return sum(self._price(inequality, spread) for _, inequality, spread in self.blinds)

    def prices(self, point: Point) -> Prices:
        """At the best weights, a source's weight is its share of what its inequality's sources cost together."""
        sources: Weights = defaultdict(float)

        def share(price: float, weights: Weights) -> None:
            for name, weight in weights.items():
                sources[name] += price * weight

        for each in self.rated:
            part, rate = point.parts[each.slab], self._rates[each.slab, each.rate]
            price = self._price(each.inequality, each.divided)
            if each.rate == FLOW:
                share(price / rate, part.flows[each.corner][0])
            else:
                share(price * (1 + 1 / rate), part.backup if each.rate == BACKUP else part.back)
        for slab, inequality, spread in self.blinds:
            share(self._price(inequality, spread), point.parts[slab].guard)
        if self.starts is not None:
            share(self._price(*self.starts), point.start)
        limits = {(space.key, space.slab): self._of_bound(space, *rest) for space, *rest in self.bounds}  # type: ignore[arg-type]
        return Prices(_shares(sources), _shares(limits))

    def _of_bound(self, space: Space, numbers: list[int], square: Affine, scale: float) -> float:
        if len(space.C) == 1:
            return self._program.row_price(numbers[0]) * self._program.value(square).item()
        return sum(self._price(number, square * (scale**2 * np.eye(len(space.C)))) for number in numbers)


def _shares(prices: dict[Name, float]) -> dict[Name, float]:
    total = sum(prices.values()) or 1.0
    return {name: price / total for name, price in prices.items()}
