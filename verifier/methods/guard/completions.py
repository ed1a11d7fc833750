"""The period and the barrier to try, where a design leaves them open."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from verifier.design.model import Problem
from verifier.methods.guard.search import revised
from verifier.proof.guard.corners import corners
from verifier.rational import floats

_TURN = 0.1  # radians of the fastest mode in one sample: some 60 samples to its cycle, as is usual practice
_FASTER = (1, 5, 25)  # times as often, if that does not certify


def _round_period(longest: float) -> float:
    """1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(longest))
    return max(period for digit in (1, 2, 5) if (period := float(f"{digit}e{power}")) <= longest * (1 + 1e-9))


def periods(problem: Problem) -> list[dict[str, Any]]:
    """Changes to the document, the slowest period first."""
    hardware = problem.hardware
    assert hardware is not None
    if hardware.period is not None:
        return [{}]
    models = [corner.A for corner in corners(problem, hardware)[:64]] + [problem.Ar] * (hardware.move is None)
    fastest = max(float(np.abs(np.linalg.eigvals(floats(A))).max()) for A in models)
    if hardware.move is not None and hardware.move.settle_time is not None:
        fastest = max(fastest, 10 / float(hardware.move.settle_time))
    longest = _TURN / (fastest if fastest > 1e-9 else 10.0) / (hardware.delay + 1)
    return [{"sampling.period": _round_period(longest / times)} for times in _FASTER]


def barriers(problem: Problem) -> list[dict[str, Any]]:
    """The set shrinks and grows with the barrier, so any bound on the error that varies is worth trying as that."""
    hardware = problem.hardware
    assert hardware is not None
    if problem.barrier is not None or (hardware.guard is not None and problem.phi is not None):
        return [{}]
    usual = 1 if problem.error is None else problem.error.spec
    bounds = [problem.state, *(output.error for output in hardware.outputs)]
    specs = [bound.spec for bound in bounds if bound is not None and bound.expr.variables][:3]
    specs += [1] * (problem.error is not None and bool(problem.error.expr.variables))
    first = {"controller.barrier": usual} if problem.auto_barrier else {}
    return [first, *({"controller.barrier": spec} for spec in specs if spec != usual)]


def completions(problem: Problem) -> Iterator[Problem]:
    for period in periods(problem):
        for barrier in barriers(problem):
            yield revised(problem, period | barrier)
