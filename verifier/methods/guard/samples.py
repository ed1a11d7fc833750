"""How far the reference is enclosed sample by sample, and where the samples are cut into slabs."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from verifier import limits
from verifier.design.model import Problem
from verifier.proof.guard.lasting import parts_of, remainder
from verifier.proof.guard.loop import SampledLoop, longest_horizon
from verifier.rational import floats
from verifier.signals.floats import sample

_FADED = 12.0  # time constants, after which a free response is 6e-6 of its start
_DOUBLINGS = 14  # of the time by which r is looked at for having settled
_SETTLED = 1e-8  # of r; the checker bounds a remainder below ten times this roughly, which is quick
_NEARLY = 1e-3  # of r: a remainder that is worth no more than the usual number of samples
_USUAL = 100_000
_STEP = 0.3  # the change in the logarithm of an envelope that is worth a slab of its own
_MOST_SLABS = 6
_SPAN = 1e-3  # of an envelope's largest value; what it does below this is left to the last slab


def slowest_rate(problem: Problem) -> float:
    return float(-np.linalg.eigvals(floats(problem.Ar)).real.max())


def horizon(problem: Problem, period: Fraction) -> int:
    """Until r has come to what it keeps doing, and the reference model has forgotten the rest."""
    constant, start = 1 / slowest_rate(problem), 0.0
    if problem.r is not None and any(signal.expr.variables for signal in problem.r):
        r = [signal.expr for signal in problem.r]
        times, parts = max(constant, float(period)) * 2.0 ** np.arange(_DOUBLINGS), parts_of(r)
        grid = np.geomspace(times[0] / 100, times[-1], 500)
        size = max(float(np.abs(sample(signal, grid)).max()) for signal in r)
        last = remainder(r, parts, float(times[-1]))[0]
        seen = np.max([np.abs(sample(a, grid) - sample(b, grid)) for a, b in zip(r, parts.whole, strict=True)], axis=0)
        for start in map(float, times):
            enough = _NEARLY if 2 * start > _USUAL * period else _SETTLED
            enough = max(enough * size, (1 + _NEARLY) * last)
            # The samples are quick, and rule out most times before the bound has to.
            if seen[grid >= start].max(initial=0) <= enough and remainder(r, parts, start)[0] <= enough:
                break
    return min(math.ceil((start + _FADED * constant) / period) + 1, limits.HORIZON // 2, longest_horizon(problem))


def cuts(loop: SampledLoop) -> list[int]:
    """The first samples of the slabs after the first. Each slab sees a like share of the envelopes' lasting change."""
    problem, change = loop.problem, np.zeros(len(loop.cells))
    limits_of_commands = [limit for a in loop.hardware.actuators for limit in (a.low, a.high)] + [problem.input]
    varying = [loop.phi, *(each.expr for each in (*limits_of_commands, problem.d_bound) if each is not None)]
    if not loop.phi.variables and not (problem.d_bound and problem.d_bound.expr.variables):
        return []
    for expr in (expr for expr in varying if expr.variables):
        sizes = abs(loop.cells.over(expr))
        top = sizes.hi[: loop.cells.head].max()
        for still_to_come in (np.maximum.accumulate(sizes.hi[::-1]), np.minimum.accumulate(sizes.lo[::-1])):
            logarithm = np.log(np.clip(still_to_come[::-1], _SPAN * top, top / _SPAN) + 1e-300)
            change = np.maximum(change, np.abs(logarithm - logarithm[0]))
    count = min(math.ceil(change[-1] / _STEP), _MOST_SLABS) if np.isfinite(change[-1]) else 1
    places = np.searchsorted(change, change[-1] * np.arange(1, count) / max(count, 1))
    return sorted({int(loop.cells.first[place]) for place in places} - {0})
