"""The weights of `relax` and `optimize`, which in a guarded design also name actuators, outputs and the move's time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from verifier.commands.guarded.claim import hardware_of
from verifier.commands.options import checked_weights
from verifier.design.model import Problem
from verifier.methods.guard import limits
from verifier.methods.guard.setting import Key

SETTLE_TIME = "settle_time"


@dataclass(frozen=True)
class Weights:
    """`input` stands for each actuator that is not named, and `error`, or `state`, for each such output."""

    given: Mapping[str, float]

    @staticmethod
    def read(given: Any, problem: Problem) -> Weights:
        hardware = hardware_of(problem)
        names = [each.name for each in hardware.actuators] + [each.name for each in hardware.outputs]
        names += ["error", "state", "input"] + [SETTLE_TIME] * (hardware.move is not None)
        return Weights(checked_weights(given, tuple(dict.fromkeys(names))))

    def names(self, key: Key) -> list[str]:
        """Those that were given which stand for this limit, the nearest first."""
        others = ("input",) if limits.on_commands(key) else ("error", "state")
        return [name for name in (key[1] or key[2], *others) if name in self.given]

    def of(self, key: Key) -> float:
        return next((self.given[name] for name in self.names(key)), 1.0)

    def frees(self, key: Key) -> bool:
        return math.isfinite(self.of(key))

    @property
    def time(self) -> float:
        return self.given.get(SETTLE_TIME, 1.0)

    def in_full(self, problem: Problem) -> dict[str, float]:
        """With each default written out."""
        found = {name: self.of(("constraints", "", name)) for name in ("error", "input")}
        found |= {key[1] or key[2]: self.of(key) for key in limits.every(problem)}
        return found | ({} if hardware_of(problem).move is None else {SETTLE_TIME: self.time})
