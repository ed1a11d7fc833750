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
_INSET = 32  # spacings of floats at 1, for the guard's own sums in single precision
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
    inset: float  # the guard aims this share inside its set,
    aim_margin: float  # and this much further, in its own coordinates, for the rounding of its command
    alarm: float  # the alarm is raised at this multiple of its level,
    alarm_margin: float  # and this much further out
    findings: tuple[Finding, ...]

    @property
    def estimate(self) -> str:
        how_far = f"about {self.share:.0e} of" if self.share < 1 else "more than all of"
        return f"By estimate, it moves the state by {how_far} the guard's set."


def feedforward(law: Law) -> tuple[Array, Array]:
    """Its gains on x_r and on r."""
    return law.K0 @ law.Phi_mean, law.K0 @ law.Psi_mean + law.L0


@np.errstate(all="ignore")
def rounding(problem: Problem, law: Law, signals: Signals, sizes: Sizes, precision: Precision) -> Rounding:
    """Each number is taken to be off by half a spacing at its largest size, and all in the worst direction."""
    half, m, phi = precision.epsilon / 2, problem.m, signals.phi
    on_x, on_r = feedforward(law)
    u = half * (sizes.u + np.abs(on_x) @ sizes.x + np.abs(on_r) @ sizes.r)
    view = np.concatenate([2 * half * sizes.x, u[law.lagged], np.tile(u, max(law.delay, 1))])
    blur = float(np.linalg.norm(np.abs(law.root) @ np.append(view[: len(law.root) - m], u + np.abs(law.F) @ view)))
    shares = (blur + phi.errors) / phi.exact
    inset, aim_margin, alarm_margin = INSET, 0.0, 0.0
    if precision.single:
        own = float(np.linalg.norm(np.abs(law.root[:, -m:]) @ (4 * half * sizes.u)))
        inset, aim_margin, alarm_margin = _INSET * precision.epsilon, rounded(own, 2, "up"), rounded(blur, 2, "up")
        shares += inset + aim_margin / phi.exact
    findings = tuple(_warnings(problem, law, signals, sizes, precision, shares))
    return Rounding(_worst(shares), inset, aim_margin, ALARM, alarm_margin, findings)


def _worst(shares: Array) -> float:
    return float(np.nan_to_num(shares, nan=np.inf, posinf=np.inf).max())


def _warnings(
    problem: Problem, law: Law, signals: Signals, sizes: Sizes, precision: Precision, shares: Array
) -> Iterator[Finding]:
    def warning(place: str, cause: str, remedy: str = "") -> Finding:
        remedies = ["export in double precision"] * precision.single + [remedy] * bool(remedy)
        advice = f"Try: {', or '.join(remedies)}." if remedies else ""
        return Finding("precision", "warning", f"{precision.word} precision is not enough: {cause}.", place, advice)

    if (late := ~(shares < NOTICEABLE)).any():
        since = signals.times[late][0]
        cause = f"from t = {since:.3g}, rounding may move the state by {_percent(_worst(shares))} of the guard's set"
        remedy = "let the envelope end at a larger value" if since else "measure states from their operating point"
        yield warning("guard", cause, remedy)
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
            worst, since = _worst(signal.shares), signals.times[late][0]
            yield warning(signal.place, f"from t = {since:.3g} it may be off by {_percent(worst)} of its size")


def _percent(share: float) -> str:
    return f"{rounded(100 * share, 2, 'up'):g} %" if share < 1 else "100 % or more"
