"""How long to simulate a design that does not say."""

import math

import numpy as np

from verifier.design.model import Envelope, Problem
from verifier.rational import floats, rounded
from verifier.signals.calculus import affine
from verifier.signals.floats import sample, switches, to_float, value
from verifier.signals.tree import Expr, nodes

_TIME_CONSTANTS = 10
_PERIODS = 3
_SETTLED = 0.05  # the share of its whole change that a signal may still have ahead of it
_REACH = 100  # slow signals stretch the run to at most this multiple of the reference model's settling time


def duration(problem: Problem) -> float:
    """`simulation.duration`, or else a time by which the design's own transients have played out."""
    return natural_duration(problem) if problem.duration is None else to_float(problem.duration)


def natural_duration(problem: Problem) -> float:
    """Long enough for the reference model and the envelopes to settle, waves to repeat, and every switch to act."""
    slowest = float(-np.linalg.eigvals(floats(problem.Ar)).real.max())
    settling = _TIME_CONSTANTS / slowest if slowest > 0 else float(_TIME_CONSTANTS)
    exprs = stated_signals(problem)
    slow = [_PERIODS * period for period in periods(exprs)] + [_settling_time(expr, settling) for expr in exprs]
    last_switch = max(switches(exprs, math.inf), default=0.0)
    return rounded(float(max(last_switch + settling, min(max(slow, default=0.0), _REACH * settling))), 2)


def stated_signals(problem: Problem) -> list[Expr]:
    """The functions of time that drive or bound the loop."""
    envelopes = (problem.error, problem.state, problem.input, problem.barrier, problem.d_bound)
    signals = (*(problem.r or ()), *(problem.d or ()), *envelopes)
    return [signal.expr for signal in (*signals, *hardware_signals(problem)) if signal is not None]


def hardware_signals(problem: Problem) -> list[Envelope]:
    """The limits on single actuators and outputs."""
    if problem.hardware is None:
        return []
    limits = [limit for each in problem.hardware.actuators for limit in (each.low, each.high)]
    limits += [limit for each in problem.hardware.outputs for limit in (each.low, each.high, each.error)]
    return [limit for limit in limits if limit is not None]


def periods(exprs: list[Expr]) -> list[float]:
    """The period of each wave of constant frequency."""
    lines = (affine(node.args[0]) for node in nodes(*exprs) if node.op in ("sin", "cos", "square"))
    rates = (abs(value(line[0])) for line in lines if line is not None)
    return [2 * math.pi / rate for rate in rates if 0 < rate < math.inf]


def _settling_time(expr: Expr, scale: float) -> float:
    """When a signal has all but reached its limit; 0 if it has none."""
    times = scale * np.geomspace(1e-6, 1e6, 600)
    values = sample(expr, times)
    if not np.isfinite(values).all():
        return 0.0
    gap = np.abs(values - values[-1])
    unsettled = np.flatnonzero(gap > _SETTLED * gap.max())
    return float(times[unsettled[-1]]) if unsettled.size and unsettled[-1] < 0.9 * times.size else 0.0
