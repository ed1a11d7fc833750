"""The admitted plants of a guarded design: the convex hull of corners (A, B), and a ball about each point of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from flint import fmpq_mat

from verifier import limits
from verifier.design.hardware import Hardware
from verifier.design.model import Problem
from verifier.design.values import diagonal
from verifier.proof import plants
from verifier.rational import q


@dataclass(frozen=True)
class Corner:
    A: fmpq_mat
    B: fmpq_mat  # with the effectiveness multiplied in
    values: Mapping[str, Fraction]  # of the ranges that enter as themselves
    effectiveness: tuple[Fraction, ...]


def corners(problem: Problem, hardware: Hardware) -> list[Corner]:
    """The ranges as in `plants.corners`, and within each, the effectiveness with the last actuator changing fastest."""
    pairs = [(problem.Ar, problem.B, {})] if problem.plant is None else plants.matrices(problem.plant, problem.B)
    ends = [sorted(set(actuator.effectiveness)) for actuator in hardware.actuators]
    if len(pairs) * 2 ** sum(len(each) - 1 for each in ends) > 2**limits.RANGES:
        raise OverflowError(f"with each actuator's effectiveness, the plant has over {limits.RANGES} ranges")
    return [
        Corner(A, B * diagonal([q(share) for share in shares]), values, shares)
        for A, B, values in pairs
        for shares in product(*ends)
    ]


def radius(problem: Problem, hardware: Hardware) -> Fraction:
    """R. The design's ball enters through B before effectiveness, so it is wider for the B of a weak actuator."""
    stated, weakest = plants.radius(problem), min(actuator.effectiveness[0] for actuator in hardware.actuators)
    if stated and not weakest:
        raise OverflowError("a ball of plants cannot be covered where an actuator may deliver nothing")
    return stated / weakest if stated else stated
