"""One sample of the guarded controller. It has a fixed cost: nothing here iterates to convergence.

A vector lies along the last axis. Any axes before it hold separate runs, so a simulation steps many at once with this
very code; for one run, each `np.where` is an `if`.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from verifier.control.adaptation import Adaptation
from verifier.control.law import LARGEST, Bounds, Law
from verifier.signals.floats import Array

Flags = NDArray[np.bool_]
INSET = 1e-9  # the guard aims this share inside its set, so that rounding does not make its own command unsafe
ALARM = 1 + 1e-6  # and raises its alarm this far outside, so that rounding does not raise it
LEAST_CLEARANCE = 0.01  # h/phi^2 is taken as at least this, so the law stays defined past its barrier


class Status(IntEnum):
    PASSED = 0
    CHANGED = 1  # by a limit or by the guard
    OUTSIDE = 2  # x or r is not finite, or the state is outside the certified set


class Memory(NamedTuple):
    """All that is carried from one sample to the next, but for the sample's number."""

    x_r: Array
    r: Array  # the last that was finite
    lagged: Array  # what each actuator with a lag delivers
    commands: Array  # the last max(delay, 1), oldest first
    K: Array  # in scaled units, as is Kr
    Kr: Array


class Sample(NamedTuple):
    u: Array
    status: NDArray[Any]
    changed: Flags  # whether u differs from the wish, whatever the status
    memory: Memory


def start(law: Law, runs: tuple[int, ...] = ()) -> Memory:
    first = law.adaptation
    commands = np.tile(law.u0, (max(law.delay, 1), 1))
    parts = (law.xr0, np.zeros(law.L0.shape[1]), law.u0[law.lagged], commands, first.K, first.Kr)
    return Memory._make(np.broadcast_to(part, runs + part.shape).copy() for part in parts)


@np.errstate(all="ignore")
def step(law: Law, memory: Memory, now: Bounds, y: Array, r: Array, command: Array | None = None) -> Sample:
    """The command for a measurement y. With a `command`, that is guarded in place of the adaptive one."""
    y_finite, r_finite = _finite(y), _finite(r)
    y, r = np.where(y_finite, y, memory.x_r), np.where(r_finite, r, memory.r)
    e = y - memory.x_r
    feedforward = (memory.x_r @ law.Phi_mean.T + r @ law.Psi_mean.T) @ law.K0.T + r @ law.L0.T
    stored = (memory.commands - feedforward[..., None, :]).reshape(*e.shape[:-1], -1)
    view = np.concatenate([e, memory.lagged - feedforward[..., law.lagged], stored], axis=-1)

    # The position limits win where the rate limit would leave no command.
    last = memory.commands[..., -1, :]
    low, high = _between(last - law.stride, now.low, now.high), _between(last + law.stride, now.low, now.high)
    backup = _clip(law, feedforward + view @ law.F.T, low, high, now.radius)

    # root zeta is `centre` for the backup, and moves by `column` times any departure from it.
    known, column = len(law.root) - backup.shape[-1], law.root[:, -backup.shape[-1] :]
    centre = view[..., :known] @ law.root[:, :known].T + (backup - feedforward) @ column.T
    # The backup of an admitted run puts z within level 1, and zeta is within 1 - gamma of z.
    trusted = y_finite & r_finite & (_dot(centre, centre) <= (ALARM * (2 - law.gamma) * now.phi) ** 2)

    K, Kr = memory.K, memory.Kr
    if command is None:
        scaled = y / law.state_scale
        K, Kr, push = _adapted(law, memory, e / law.state_scale, scaled, r, now.phi)
        wish = (_times(K, scaled) + _times(Kr, r)) * law.input_scale
    else:
        wish = command
    usable = y_finite & r_finite & _finite(wish)
    clipped = np.where(usable, _clip(law, wish, low, high, now.radius), backup)
    u = _guarded(backup, clipped, centre, column, law.gamma * now.phi, low, high)
    changed = (u != wish).any(axis=-1)

    if command is None:
        # No windup: a step of the gains is dropped if it pushed the wish further from the command that was given.
        kept = (trusted & usable & (_dot(push, (u - wish) / law.input_scale) >= 0))[..., None]
        K, Kr = np.where(kept, K, memory.K), np.where(kept, Kr, memory.Kr)
    acting = (memory.commands[..., 0, :] if law.delay else u)[..., law.lagged]
    following = Memory(
        x_r=memory.x_r @ law.Phi.T + r @ law.Psi.T,
        r=r,
        lagged=acting + law.decay * (memory.lagged - acting),
        commands=np.concatenate([memory.commands[..., 1:, :], u[..., None, :]], axis=-2),
        K=K,
        Kr=Kr,
    )
    return Sample(u, np.where(trusted[..., 0], changed, int(Status.OUTSIDE)), changed, following)


def _guarded(backup: Array, wish: Array, centre: Array, column: Array, level: Array, low: Array, high: Array) -> Array:
    """The safe point of the segment from the backup to the wish that is nearest to the wish; else the backup."""
    along = (wish - backup) @ column.T
    end = centre + along
    passes = _dot(end, end) <= level**2
    if passes.all():
        return wish
    # The root is measured from the line's nearest point to the origin, so no two large squares are subtracted.
    length = _dot(along, along)
    nearest = -_dot(centre, along) / length
    foot = centre + nearest * along
    share = nearest + np.sqrt((((1 - INSET) * level) ** 2 - _dot(foot, foot)) / length)
    u = _between(backup + share * (wish - backup), low, high)
    end = centre + (u - backup) @ column.T
    found = (share > 0) & (share < 1) & (_dot(end, end) <= level**2)  # false where the root is NaN
    return np.where(passes, wish, np.where(found, u, backup))


def _adapted(law: Law, memory: Memory, e: Array, y: Array, r: Array, phi: Array) -> tuple[Array, Array, Array]:
    """The gains after a step of the barrier law, and what that step adds to the wish. All is in scaled units."""
    rule = law.adaptation
    e = e - _between(e, -rule.dead_zone, rule.dead_zone)
    Pe, y_square, r_square = e @ rule.P, _dot(y, y), _dot(r, r)
    h = np.maximum(phi**2 - _dot(e, Pe), LEAST_CLEARANCE * phi**2)
    g = (Pe @ rule.B) * (-float(law.period) / (h + rule.brake * y_square + rule.brake_r * r_square))
    change, change_r = g @ rule.Gamma, g * rule.Gamma_r
    K = _projected(rule, memory.K + change[..., None] * y[..., None, :], rule.bound)
    Kr = _projected(rule, memory.Kr + change_r[..., None] * r[..., None, :], rule.bound_r)
    return K, Kr, change * y_square + change_r * r_square


def _projected(rule: Adaptation, K: Array, bound: float) -> Array:
    """K, shrunk until a norm of it is within the bound: (tr (K K')^p)^(1/2p), with p = 2^squarings.

    That is the Frobenius norm for p = 1, and falls towards the spectral norm as p grows.
    """
    square = (K * K).sum(axis=(-2, -1), keepdims=True)
    if not (square > bound**2).any():
        return K
    power = K @ K.swapaxes(-2, -1) / square
    for _ in range(rule.squarings):
        power = power @ power
    norm = np.sqrt(square * np.trace(power, axis1=-2, axis2=-1)[..., None, None] ** 0.5**rule.squarings)
    return np.where(norm > bound, K * (bound / norm), K)


def _clip(law: Law, u: Array, low: Array, high: Array, radius: Array) -> Array:
    """The nearest command within the limits."""
    if law.radius is None:
        return _between(u, low, high)
    scaled = u / law.input_scale
    size = np.sqrt(_dot(scaled, scaled))
    return np.where(size > radius, u * (radius / size), u)


def _between(u: Array, low: Array, high: Array) -> Array:
    return np.minimum(np.maximum(u, low), high)


def _finite(vector: Array) -> Flags:
    return np.logical_and.reduce(np.abs(vector) <= LARGEST, axis=-1, keepdims=True)


def _dot(a: Array, b: Array) -> Array:
    """It keeps the last axis, with length 1, so that it multiplies a vector."""
    return np.vecdot(a, b)[..., None]


def _times(K: Array, vector: Array) -> Array:
    return np.vecdot(K, vector[..., None, :])
