"""What a set of limits costs: the weighted sum of their means, each relative to that of a stated one."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace

import numpy as np

from verifier.design.model import Problem
from verifier.methods.guard import limits
from verifier.methods.guard.goals import Stretch
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Key
from verifier.search.input_fit import mean


def size(problem: Problem, key: Key, span: float) -> float:
    """A limit's mean over [0, span]. A low limit's sign is turned, so a positive one is widened by multiplying."""
    return mean(limits.bound(problem, key).expr, span) * (-1 if key[2] == "low" else 1)


@dataclass(frozen=True, eq=False)
class Trade:
    """The limits of a group are multiplied together. `units` are the sizes that count as 1."""

    groups: Mapping[Key, str]
    weights: Mapping[str, float]
    units: Mapping[Key, float]
    span: float

    @staticmethod
    def of(problem: Problem, groups: Mapping[Key, str], weights: Mapping[str, float], span: float) -> Trade:
        return Trade(groups, weights, {key: size(problem, key, span) for key in groups}, span)

    def weighted(self, weights: Mapping[str, float]) -> Trade:
        return replace(self, weights=weights)

    def sizes(self, problem: Problem) -> dict[str, float]:
        """Of each group in this design: the mean over its limits."""
        each = {key: size(problem, key, self.span) / unit for key, unit in self.units.items()}
        return {
            group: float(np.mean([x for key, x in each.items() if self.groups[key] == group])) for group in self.weights
        }

    def total(self, problem: Problem) -> float:
        return sum(self.weights[group] * x for group, x in self.sizes(problem).items())

    def goal(self, problem: Problem) -> Stretch:
        return Stretch(self.groups, prices={group: self.weights[group] * x for group, x in self.sizes(problem).items()})

    def cost(self, attempt: Attempt, only: Container[str] | None = None) -> float:
        """The total of the design that the attempt needs, or the part of `only` these groups."""
        goal = self.goal(attempt.problem)
        multiples = goal.multiples(attempt.setting, attempt.point)
        return sum(goal.prices[group] * x for group, x in multiples.items() if only is None or group in only)
