"""An estimate of what rounding does to the guard, and a warning where that is too much. It proves nothing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from verifier.control.law import Law
from verifier.control.step import ALARM, INSET
from verifier.design.model import Problem
from verifier.errors import Finding
from verifier.exporting.precision import Precision
from verifier.exporting.signals import Signals
from verifier.methods.guard.reach import Reach
from verifier.rational import rounded
from verifier.signals.floats import Array

NOTICEABLE = 1e-3  # of the guard's set, of a rate limit or of a signal
_LEAST_INSET, _MOST_INSET = 32, 0.05  # in spacings of floats at 1, for the guard's own sums; and as a share
STRIDE_MARGIN = 2  # spacings of floats, by which a command falls short of its rate limit in single precision


@dataclass(frozen=True, eq=False)
class Sizes:
    """How large each entry is proved to become, in the user's units."""

    x: Array
    u: Array
    r: Array

    @staticmethod
    def of(problem: Problem, reach: Reach, signals: Signals) -> "Sizes":
        def peak(name: str, actuator: bool) -> float:
            band = next(each for each in reach.bands if each.name == name and (each.kind == "actuator") == actuator)
            return _peak(np.append(band.low, band.high))

        r = [_peak(signal.exact) for signal in signals.r] or [float(problem.r_bound or 0)] * problem.Br.ncols()
        x, u = [peak(name, False) for name in problem.state_names], [peak(name, True) for name in problem.input_names]
        return Sizes(np.array(x), np.array(u), np.array(r))


def _peak(values: Array) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


@dataclass(frozen=True)
class Rounding:
    share: float  # of the guard's set at its narrowest, by about which rounding moves the state in it
    inset: float  # what control/step.py calls INSET and ALARM, for this precision
    alarm: float
    findings: tuple[Finding, ...]


def feedforward(law: Law) -> tuple[Array, Array]:
    """Its gains on x_r and on r."""
    return law.K0 @ law.Phi_mean, law.K0 @ law.Psi_mean + law.L0


@np.errstate(all="ignore")
def rounding(problem: Problem, law: Law, signals: Signals, sizes: Sizes, precision: Precision) -> Rounding:
    """Each number is taken to be off by half a spacing at its largest size, and all in the worst direction."""
    half, narrowest, m = precision.epsilon / 2, float(signals.phi.exact.min()), problem.m
    on_x, on_r = feedforward(law)
    u = half * (sizes.u + np.abs(on_x) @ sizes.x + np.abs(on_r) @ sizes.r)
    view = np.concatenate([2 * half * sizes.x, u[law.lagged], np.tile(u, max(law.delay, 1))])
    zeta = np.append(view[: len(law.root) - m], u + np.abs(law.F) @ view)
    share = float(
        np.linalg.norm(np.abs(law.root) @ zeta) / narrowest + np.fmax.reduce(signals.phi.errors / signals.phi.exact)
    )

    inset, alarm = INSET, ALARM
    if precision.single:
        own = np.linalg.norm(np.abs(law.root[:, -m:]) @ (4 * half * sizes.u)) / (law.gamma * narrowest)
        inset = rounded(float(np.fmin(own + _LEAST_INSET * precision.epsilon, _MOST_INSET)), 2, "up")
        alarm = max(ALARM, 1 + rounded(float(np.fmin(share, _MOST_INSET)), 2, "up"))
        share += inset
    return Rounding(share, inset, alarm, tuple(_warnings(problem, law, signals, sizes, precision, share)))


def _warnings(
    problem: Problem, law: Law, signals: Signals, sizes: Sizes, precision: Precision, share: float
) -> Iterator[Finding]:
    def warning(place: str, cause: str, remedy: str = "") -> Finding:
        remedies = ["export in double precision"] * precision.single + [remedy] * bool(remedy)
        advice = f"Try: {', or '.join(remedies)}." if remedies else ""
        return Finding("precision", "warning", f"{precision.word} precision is not enough: {cause}.", place, advice)

    if not share < NOTICEABLE:
        cause = f"rounding may move the state by {_percent(share)} of the guard's set, at its narrowest"
        yield warning(
            "guard", cause, "measure each state and input from its operating point, and keep the envelope above 0"
        )
    lost = STRIDE_MARGIN * precision.epsilon * sizes.u / law.stride
    for name, part in zip(problem.input_names, lost, strict=True):
        if part >= NOTICEABLE:
            cause = f"rounding takes {_percent(part)} of the step that the rate limit allows"
            yield warning(f"actuators.rate of {name}", cause, "sample more slowly")
    for j, decay in zip(law.lagged, law.decay, strict=True):
        if (part := precision.epsilon / (1 - decay)) >= NOTICEABLE:
            cause = f"the model of the lag may come to rest {_percent(part)} short of its command"
            yield warning(f"actuators.lag of {problem.input_names[j]}", cause, "sample more slowly")
    for signal in (*signals.limits, *signals.r):
        if (late := ~(signal.shares < NOTICEABLE)).any():
            worst, since = np.nan_to_num(signal.shares, nan=np.inf).max(), signals.times[late][0]
            yield warning(signal.place, f"from t = {since:.3g} it is off by up to {_percent(worst)} of its size")


def _percent(share: float) -> str:
    return f"{rounded(100 * share, 2, 'up'):g} %" if share < 1 else "100 % or more"
