"""A guard and its proof in floating point; and the first guess, which only sets the scale of the first program."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from verifier.methods.guard.setting import Key, Pushes, Setting, Space
from verifier.rational import floats
from verifier.signals.floats import Array

Weights = dict[str, float]
FLOW, BACKUP, RETURN = range(3)  # the columns of `rates`
_THINNEST = 1e-3  # of a matrix's diagonal, added before it is used as a scale
_FIRST_RATES = (0.3, 0.05, 0.05)  # of the reference model's slowest rate


@dataclass(frozen=True, eq=False)
class Part:
    """For one slab. Each set of weights adds up to 1."""

    H: Array
    tube: list[Array]  # every coefficient, from X0 on
    flows: dict[int, tuple[Weights, float]] = field(default_factory=dict)  # by corner, with the nu of its ball
    backup: Weights = field(default_factory=dict)
    nu: float = 0.0
    guard: Weights = field(default_factory=dict)
    back: Weights = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Prices:
    """The goal's elasticities: each source's share in the size of the sets, and each limit's share in bounding them."""

    sources: Weights = field(default_factory=dict)
    limits: dict[tuple[Key, int], float] = field(default_factory=dict)  # by key and slab


@dataclass(frozen=True, eq=False)
class Point:
    """`rates` has a row for each slab: the total lambda of (G3), and the sources' odds against p0 in (G1) and (G4)."""

    X: Array
    F: Array
    parts: list[Part]
    rates: Array
    start: Weights = field(default_factory=dict)
    barrier: float = 1.0  # the multiple of the setting's barrier to which the sets are relative
    prices: Prices = field(default_factory=Prices)
    slack: float = 1.0  # the multiple of the margins that it keeps; it can fall short only for a stated guard

    @property
    def X0(self) -> Array:
        return self.parts[0].tube[0]

    def reach(self, setting: Setting, space: Space) -> float:
        """How much of a limit feedback takes, for phi = 1."""
        part = self.parts[space.slab]
        if space.room.on_commands:
            C, sets = space.C @ (part.H - setting.Last if space.room.key == "rate" else part.H), [self.X]
        else:
            C, sets = space.C @ setting.Top.T, part.tube
        return float(np.sqrt(max(np.linalg.eigvalsh(C @ np.array(sets) @ C.T).max(), 0)))

    def grown(self, factor: float) -> Point:
        """With every set this many times as wide. Its sources are then smaller by as much, and need less of it."""
        parts = [replace(part, tube=[Y * factor**2 for Y in part.tube]) for part in self.parts]
        return replace(self, X=self.X * factor**2, parts=parts, rates=self.rates / factor)

    def relative_to(self, factor: float) -> Point:
        """The same guard and proof, for a barrier this many times as wide."""
        parts = [
            replace(
                part,
                tube=[Y / factor**2 for Y in part.tube],
                flows={corner: (weights, nu / factor**2) for corner, (weights, nu) in part.flows.items()},
                nu=part.nu / factor**2,
            )
            for part in self.parts
        ]
        return replace(self, X=self.X / factor**2, parts=parts, barrier=self.barrier * factor)


def root(M: Array) -> Array:
    """L, with L L' a little more than M, and well conditioned once its diagonal is scaled."""
    sizes = np.sqrt(np.maximum(np.diag(M), 1e-24 * np.diag(M).max()))
    values, vectors = np.linalg.eigh(M / np.outer(sizes, sizes))
    return sizes[:, None] * np.linalg.cholesky(vectors * (np.maximum(values, 0) + _THINNEST) @ vectors.T)


def positive(M: Array) -> bool:
    sizes = np.sqrt(np.abs(np.diag(M))) + 1e-300
    return bool(np.linalg.eigvalsh(M / np.outer(sizes, sizes))[0] > 0)


def inverse(M: Array) -> Array:
    return np.asarray(np.linalg.inv(M), dtype=float)


def shares(sources: Pushes, whitening: Array) -> Array:
    """The weights that would be best if all the sources pointed one way."""
    sizes = np.array([np.linalg.norm(whitening @ W) for W in sources.values()]) + 1e-150
    sizes = np.maximum(sizes, 1e-9 * sizes.max())
    return sizes / sizes.sum()


def _outer(sources: Pushes, size: int) -> Array:
    return sum((W @ W.T for W in sources.values()), np.zeros((size, size))) * len(sources)


def first_guess(setting: Setting) -> Point:
    """The sets of a loop that followed the reference model exactly, with the starts and the pushes of the real one."""
    s, n = setting, setting.n
    stated, rates = s.loop.hardware.guard, np.tile(np.array(_FIRST_RATES) * s.speed, (len(s.stages), 1))
    rates[:, 1:] *= s.period
    if stated is not None:
        X0, F = floats(stated.X0), floats(stated.F)
        held = [s.S @ X0 @ s.S.T, s.J.T @ X0 @ s.J, _outer(s.starts, s.view), _outer(s.stages[0].change, s.view)]
        X = sum(held[1:], held[0]) / 2  # any one of these may be far too thin
        return Point(X, F, [Part(F, [X0])] * len(s.stages), rates)
    Ar, B = floats(s.loop.problem.Ar), np.mean(s.inputs, axis=0)[:n]
    starts = _outer(s.starts, s.view)
    unseen = np.mean([_outer(stage.unseen, s.size) for stage in s.stages], axis=0)
    pushes = np.mean([_outer(each, s.size) for stage in s.stages for each in stage.pushes], axis=0)[:n, :n]
    inputs = np.diag(s.G.T @ (s.S.T @ starts @ s.S + unseen) @ s.G).copy()
    inputs += np.diag(s.Last @ _outer(s.stages[0].change, s.view) @ s.Last.T)
    given = starts[:n, :n] + unseen[:n, :n]
    moved = pushes / s.speed + given * s.speed + (B * inputs) @ B.T * s.period
    states = np.abs(np.diag(solve_continuous_lyapunov(Ar, -moved))) + np.diag(given)
    steered = np.abs(np.diag(solve_continuous_lyapunov(Ar, -B @ B.T))) + 1e-300
    if not states.any():
        states = np.full(n, least_room(s) ** 2 * 1e-6)
    states += 1e-2 * steered * np.median((states / steered)[states > 0]) + 1e-10 * states.max()
    undone = np.linalg.pinv(B / np.sqrt(states)[:, None], 1e-6) / np.sqrt(states)
    gain = np.abs(s.feedforward[:, :n]) ** 2 + (undone * s.speed) ** 2
    inputs += gain @ states + np.diag(undone @ pushes @ undone.T)
    X0 = np.diag(s.Top @ states + s.One @ (inputs + 1e-10 * inputs.max() + 1e-100))
    rated = np.array([actuator.rate is not None for actuator in s.loop.hardware.actuators])
    F = s.Last * rated[:, None]
    return Point(s.S @ X0 @ s.S.T, F, [Part(F, [X0])] * len(s.stages), rates)


def least_room(setting: Setting) -> float:
    """The tightest limit, in scaled units: a size for a design that gives no other."""
    sizes = (space.left / np.linalg.norm(space.C, 2) for space in setting.spaces if space.left > 0 and space.C.any())
    return float(min(sizes, default=1.0))
