"""The whole guarded controller as plain data in floating point. `step.py` runs it.

All is in the user's units, so that a command which passes is handed on to the last bit, except for `Adaptation`.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from verifier.control.adaptation import Adaptation, adaptation_of
from verifier.control.envelopes import envelope_at
from verifier.control.plants import held_mean
from verifier.design.model import Problem
from verifier.errors import Finding, InvalidDesign
from verifier.rational import floats, fraction
from verifier.signals.floats import Array, Index, to_float
from verifier.signals.tree import Expr

LARGEST = 1e100  # a value beyond this counts as not finite, so that no square or product of the law overflows


@dataclass(frozen=True, eq=False)
class Law:
    """The view is (y - x_r, the lagged actuators, the stored commands, oldest first), each input less the feedforward.

    There are max(delay, 1) stored commands. Where the guard's F has no columns for the last one, they are 0 here.
    """

    period: Fraction
    delay: int
    state_scale: Array
    input_scale: Array
    xr0: Array
    u0: Array  # the input before the first command acts

    Phi: Array  # the next x_r is Phi x_r + Psi r
    Psi: Array
    Phi_mean: Array  # xbar is Phi_mean x_r + Psi_mean r
    Psi_mean: Array
    K0: Array  # the feedforward is K0 xbar + L0 r
    L0: Array
    F: Array
    root: Array  # lower triangular, with X0^-1 = root' root
    gamma: float
    phi: Expr

    lagged: Index  # the actuators that have a lag
    decay: Array  # exp(-period/lag) for each of those
    low: tuple[Expr | None, ...]
    high: tuple[Expr | None, ...]
    stride: Array  # rate * period; infinite where there is no rate limit
    radius: Expr | None  # a bound on |u / input_scale|, in place of the three above

    adaptation: Adaptation


class Bounds(NamedTuple):
    """The signals of a sample: the limits on its command, and the guard's envelope."""

    low: Array
    high: Array
    radius: Array
    phi: Array


def times(period: Fraction, samples: ArrayLike) -> Array:
    """k T, rounded once, so that a jump which falls on a sample is met there and not a sample later."""
    return np.asarray(samples, dtype=float) * float(period.numerator) / float(period.denominator)


def bounds(law: Law, samples: ArrayLike) -> Bounds:
    """At one sample, or at each of several. A limit is taken at the tighter end of the sample in which it acts."""
    k = np.asarray(samples)
    ends = times(law.period, [k + law.delay, k + law.delay + 1])

    def tighter(limit: Expr | None, pick: np.ufunc, unlimited: float) -> Array:
        if limit is None:
            return np.full(k.shape, unlimited)
        return np.clip(pick.reduce(envelope_at(limit, ends), initial=unlimited), -LARGEST, LARGEST)

    return Bounds(
        low=np.stack([tighter(limit, np.fmax, -LARGEST) for limit in law.low], axis=-1),
        high=np.stack([tighter(limit, np.fmin, LARGEST) for limit in law.high], axis=-1),
        radius=np.maximum(tighter(law.radius, np.fmin, LARGEST), 0.0),
        phi=envelope_at(law.phi, times(law.period, k)),
    )


def law_of(problem: Problem) -> Law:
    """Of a problem with its guard. What [controller] leaves out is what `adaptation.settings` chooses."""
    hardware, phi = problem.hardware, problem.phi
    if hardware is None or hardware.guard is None or hardware.period is None or phi is None:
        raise ValueError("The problem is not complete: the period, the guard and its envelope must be known.")
    guard, period, actuators = hardware.guard, hardware.period, hardware.actuators
    S, U = np.array(problem.state_scale, dtype=float), np.array(problem.input_scale, dtype=float)
    lagged = np.array(hardware.lagged, dtype=np.intp)
    view = np.concatenate([S, U[lagged], np.tile(U, max(hardware.delay, 1))])
    state = np.concatenate([S, U[lagged], np.tile(U, hardware.delay + 1)])
    F = np.pad(floats(guard.F), ((0, 0), (0, view.size - guard.F.ncols())))
    Phi, Psi, Phi_mean, Psi_mean = held_mean(floats(problem.Ar), floats(problem.Br), float(period))
    root = _inverse_root(problem, floats(guard.X0))
    return Law(
        period=period,
        delay=hardware.delay,
        state_scale=S,
        input_scale=U,
        xr0=np.array([to_float(x) for x in _unscaled(problem.xr0, problem.state_scale)]),
        u0=np.array([to_float(u) for u in _unscaled(hardware.u0, problem.input_scale)]),
        Phi=S[:, None] * Phi / S,
        Psi=S[:, None] * Psi,
        Phi_mean=S[:, None] * Phi_mean / S,
        Psi_mean=S[:, None] * Psi_mean,
        K0=U[:, None] * floats(guard.K0) / S,
        L0=U[:, None] * floats(guard.L0),
        F=U[:, None] * F / view,
        root=root / state,
        gamma=float(guard.gamma),
        phi=phi,
        lagged=lagged,
        decay=np.exp([-to_float(period / actuators[j].lag) for j in hardware.lagged]),
        low=tuple(None if actuator.low is None else actuator.low.expr for actuator in actuators),
        high=tuple(None if actuator.high is None else actuator.high.expr for actuator in actuators),
        stride=np.array([np.inf if each.rate is None else to_float(each.rate * period) for each in actuators]),
        radius=None if problem.input is None else problem.input.expr,
        adaptation=adaptation_of(problem),
    )


def _unscaled(column: fmpq_mat, scale: tuple[Fraction, ...]) -> list[Fraction]:
    return [fraction(entry) * unit for entry, unit in zip(column.entries(), scale, strict=True)]


def _inverse_root(problem: Problem, X0: Array) -> Array:
    try:
        return solve_triangular(np.linalg.cholesky(X0), np.eye(len(X0)), lower=True)
    except np.linalg.LinAlgError:
        message = "it is not positive definite in floating point, so the controller cannot be run."
        finding = Finding("ill-conditioned", "error", message, "guard.X0", "Delete [guard] to have one found.")
        raise InvalidDesign([finding], problem.name) from None
