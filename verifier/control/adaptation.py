"""The adaptive law of a guarded design, and the settings that [controller] leaves out. All is in scaled units.

    wish = K y + Kr r           g = B'Pe           h = phi^2 - e'Pe
    K  <- Proj(K  - T Gamma   g y' / (h + brake |y|^2 + brake_r |r|^2))
    Kr <- Proj(Kr - T Gamma_r g r' / (the same))

This is the paper's barrier law, stepped once a sample. It acts on the error as an integrator, whose frequency grows
with the signals and without bound at the barrier; the brakes keep it below what the period, delay and lag allow.
Each entry of e is first moved towards 0 by its dead zone. Noise is in both e and y, so it would otherwise
drive K to its bound while the plant is at rest. Nothing here bears on a certificate.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from verifier.control.plants import RANK, corner_matrices, held_mean, with_lag
from verifier.design.hardware import Hardware
from verifier.design.model import Problem
from verifier.rational import floats, rounded
from verifier.signals.floats import Array, sample, to_float, value

_FILL = 0.5  # e'Pe/phi^2 at its largest in the guard's set, which keeps the barrier well outside
_SQUARINGS = 4  # the projection's norm then exceeds the spectral norm by at most 2.2 % for two inputs
_SPARE = 2.0  # a derived bound is this multiple of the largest gain that matches a plant
_MOST_SPREAD = 10.0  # a corner that has almost no input counts as needing this multiple of the nominal gain
_RINGING = 4.0  # the integrator's frequency is at most this multiple of the rate at which the error decays
_GAIN_MARGIN = 4.0  # and its gain this many times below that at which the sampled loop turns unstable
_EAGERNESS = 25.0  # a chosen Gamma reaches half of that gain once the signals are a fifth of their full size
_DEAD_ZONE = 2.0  # in bounds of the noise: one for the noise, and one for the error that feedback makes of it
_MOST_CORNERS = 8  # on which the gain margin is measured


@dataclass(frozen=True, eq=False)
class Adaptation:
    K: Array  # the first gains
    Kr: Array
    P: Array
    B: Array  # of the nominal plant
    Gamma: Array
    Gamma_r: float
    dead_zone: Array  # for each entry of e
    brake: float
    brake_r: float
    bound: float  # on K
    bound_r: float
    squarings: int  # which norm the bounds are in; 0 is Frobenius


def settings(problem: Problem) -> dict[str, Any]:
    """The changes, by dotted key, that write in what [controller] leaves out. The problem has its guard."""
    rule, stated = adaptation_of(problem), problem.document.get("controller", {})
    chosen = {
        "Gamma": rule.Gamma.tolist(),
        "Gamma_r": rule.Gamma_r,
        "P": rule.P.tolist(),
        "Kx_bound": rule.bound,
        "Kx0": rule.K.tolist(),
    }
    if "Q" in stated:
        del chosen["P"]
    return {f"controller.{key}": entry for key, entry in chosen.items() if key not in stated}


def adaptation_of(problem: Problem) -> Adaptation:
    """Each choice is rounded before the next is made, so writing the choices into the design changes nothing."""
    hardware, stated = problem.hardware, problem.document.get("controller", {})
    if hardware is None or hardware.guard is None or problem.phi is None:
        raise ValueError("The problem is not complete: the guard and its envelope must be known.")
    As, Bs = corner_matrices(problem, hardware)
    Ar, Br = floats(problem.Ar), floats(problem.Br) - floats(problem.Bc)
    B, extent = Bs.mean(axis=0), floats(hardware.guard.X0)[: problem.n, : problem.n]
    inverse, inverses = np.linalg.pinv(B, RANK), np.linalg.pinv(Bs, RANK)
    nominal, Kr = inverse @ (Ar - As.mean(axis=0)), inverse @ Br
    if np.linalg.matrix_rank(inverse) < problem.m:  # redundant actuators share the work as the feedforward has them
        unfelt = np.eye(problem.m) - inverse @ B
        nominal, Kr = nominal + unfelt @ floats(hardware.guard.K0), Kr + unfelt @ floats(hardware.guard.L0)
    K = floats(problem.Kx0) if "Kx0" in stated else _short(nominal, 6)
    P = _lyapunov(problem, Ar, extent) if problem.P is None else floats(problem.P)

    authority = B.T @ P @ B
    phi = value(problem.phi)
    x_size, r_size = _sizes(problem)
    x_size = max(x_size, phi * np.sqrt(np.linalg.norm(extent, 2)))
    fastest, shape = partial(_fastest, hardware, As, Bs, Ar, nominal, P), _balanced(authority)
    if "Gamma" in stated:
        Gamma = floats(problem.Gamma)
    else:
        eager = _EAGERNESS * fastest(shape) * phi**2
        Gamma = _short(shape * _ratio(eager, _largest(shape @ authority) * x_size**2), 2)
    speed = fastest(Gamma if Gamma.any() else shape)
    if hardware.Gamma_r is not None:
        Gamma_r = to_float(hardware.Gamma_r)
    elif np.ptp(Bs, axis=0).any():
        Gamma_r = rounded(_ratio(_largest(Gamma @ authority) * x_size**2, _largest(authority) * r_size**2), 2)
    else:
        Gamma_r = 0.0

    radius = 0.0 if problem.plant is None else float(problem.plant.radius)
    bound = _bound(K, inverses @ (Ar - As), radius * np.linalg.norm(inverses @ floats(problem.B), axis=(1, 2)).max())
    return Adaptation(
        K=K,
        Kr=Kr,
        P=P,
        B=B,
        Gamma=Gamma,
        Gamma_r=Gamma_r,
        dead_zone=_DEAD_ZONE * np.array(hardware.noise, dtype=float),
        brake=_ratio(_largest(Gamma @ authority), speed),
        brake_r=_ratio(Gamma_r * _largest(authority), speed),
        bound=bound if problem.Kx_bound is None else to_float(problem.Kx_bound),
        bound_r=_bound(Kr, inverses @ Br, 0.0) if problem.Kr_bound is None else to_float(problem.Kr_bound),
        squarings=_SQUARINGS if problem.projection == "spectral" and problem.m > 1 else 0,
    )


def _lyapunov(problem: Problem, Ar: Array, extent: Array) -> Array:
    """P for the stated Q, or for Q = I, scaled so that its barrier lies outside the guard's set."""
    P = solve_continuous_lyapunov(Ar.T, -(np.eye(problem.n) if problem.Q is None else floats(problem.Q)))
    P = (P + P.T) * _ratio(_FILL / 2, _largest(P @ extent))
    shorter = (_short(P, digits) for digits in (4, 8, 12))
    return next((short for short in shorter if np.linalg.eigvalsh(Ar.T @ short + short @ Ar)[-1] < 0), P)


def _balanced(authority: Array) -> Array:
    """The shape of a Gamma under which each actuator adapts equally fast."""
    return np.diag([_ratio(1.0, entry) for entry in np.diag(authority)])


def _sizes(problem: Problem) -> tuple[float, float]:
    """Roughly how large x_r and r become."""
    Ar = floats(problem.Ar)
    steady = np.linalg.lstsq(Ar, floats(problem.Br))[0]
    start = float(np.linalg.norm(floats(problem.xr0)))
    if problem.r is None:
        r_size = to_float(problem.r_bound or 0)
        return max(start, float(np.linalg.norm(steady, 2)) * r_size), r_size
    slowest = np.abs(np.linalg.eigvals(Ar)).min() or 1.0
    r = np.stack([sample(signal.expr, np.geomspace(1e-2, 1e3, 400) / slowest) for signal in problem.r], axis=1)
    r = np.nan_to_num(r, posinf=0.0, neginf=0.0)
    return max(start, float(np.linalg.norm(r @ steady.T, axis=1).max())), float(np.linalg.norm(r, axis=1).max())


def _fastest(hardware: Hardware, As: Array, Bs: Array, Ar: Array, K: Array, P: Array, shape: Array) -> float:
    """The square of the highest frequency at which the gains and the error may swing against each other."""
    B, period = Bs.mean(axis=0), float(hardware.period or 0)
    strength = _largest(shape @ B.T @ P @ B)
    decay = _ratio(_largest(shape @ B.T @ P @ Ar @ B), strength)
    speed = min(_RINGING * decay, 1 / period) ** 2
    direction = shape @ B.T @ P * _ratio(period, strength)
    chosen = np.unique(np.linspace(0, len(As) - 1, _MOST_CORNERS).round().astype(int))
    plants = [held_mean(*with_lag(As[i], Bs[i], hardware), period)[:2] for i in chosen]
    steady = [plant for plant in plants if _growth(*plant, hardware.delay, K, 0 * direction) <= 1 + 1e-9]
    for _ in range(30):
        if all(_growth(*plant, hardware.delay, K, _GAIN_MARGIN * speed * direction) <= 1 + 1e-9 for plant in steady):
            break
        speed /= 1.5
    return speed


def _growth(Phi: Array, Psi: Array, delay: int, K: Array, integral: Array) -> float:
    """The spectral radius of the sampled loop under u = K x + w, where w falls by `integral` x before each command."""
    (m, n), own = K.shape, len(Phi)
    size = own + m * (delay + 1)  # the plant, the commands that wait, and w
    states = np.eye(size)
    w = states[-m:] - integral @ states[:n]
    commands = np.vstack([states[own:-m], K @ states[:n] + w])
    return _largest(np.vstack([Phi @ states[:own] + Psi @ commands[:m], commands[m:], w]))


def _bound(first: Array, matching: Array, ball: float) -> float:
    size = float(np.linalg.norm(first))
    needed = float(np.linalg.norm(matching, axis=(1, 2)).max())
    return rounded(_SPARE * (max(size, min(needed, _MOST_SPREAD * max(size, 1.0))) + float(ball)), 2, "up")


def _largest(M: Array) -> float:
    """The spectral radius; infinite for a matrix that has overflowed."""
    return float(np.abs(np.linalg.eigvals(M)).max()) if np.isfinite(M).all() else np.inf


def _ratio(a: float, b: float) -> float:
    """a/b, or 0 where there is nothing to divide by."""
    return float(a / b) if b > 0 else 0.0


def _short(M: Array, digits: int) -> Array:
    """Short decimals, with 0 for what is only rounding."""
    M = np.where(np.abs(M) > 1e-14 * np.abs(M).max(), M, 0.0)
    return np.array([[rounded(entry, digits) for entry in row] for row in M.tolist()])
