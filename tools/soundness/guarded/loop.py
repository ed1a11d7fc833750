"""One sample of the true loop, for many runs at once. The plant is stepped exactly, by its matrix exponential."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.linalg import expm

from tools.soundness.guarded.claims import Entries, Limits, Sets
from tools.soundness.guarded.model import PARTS, Model, Plant, unit
from tools.soundness.guarded.references import References
from tools.soundness.model import Document
from tools.soundness.signals import Array

Memory = tuple[Array, ...]  # the controller's own, with a row for each run
_MOST_SAMPLES = 6000


class Pilot(Protocol):
    """The controller under test."""

    corners: Sequence[tuple[Array, Array]]

    def start(self, runs: int) -> Memory: ...

    def placed(self, x_r: Array, lagged: Array, past: Array) -> Memory: ...

    def step(self, k: Array, memory: Memory, y: Array, r: Array, wish: Array) -> tuple[Array, Array, Memory]:
        """The commands, where the alarm is raised, and the next memory."""
        ...


class Runs(NamedTuple):
    """Each is at the start of its own sample k, with its own path of the reference and its own plant."""

    k: Any
    path: Any
    plant: Any
    x: Array
    lagged: Array  # what each actuator with a lag delivers
    past: Array  # the last max(delay, 1) commands, oldest first
    memory: Memory

    def take(self, rows: Any) -> "Runs":
        return Runs(*(part[rows] for part in self[:-1]), tuple(part[rows] for part in self.memory))


def _times(M: Array, vectors: Array) -> Array:
    return np.einsum("rij,rj->ri", M, vectors)


class Loop:
    def __init__(
        self, design: Document, proof: Document, entries: Entries, pilot: Pilot, random: np.random.Generator
    ) -> None:
        self.model = model = Model(design, min(2 * proof["horizon"] + 200, _MOST_SAMPLES))
        self.pilot, self.references = pilot, References(model, random)
        self.sets, self.limits = Sets(model, proof), Limits(model, entries)
        self.names = ["set", "tube", *self.limits.names, "alarm"]
        self.plants = model.plants(random)
        gains, distances = zip(*(self.sets.holding(plant, pilot.corners) for plant in self.plants), strict=True)
        self.gains, self.uncovered = np.array(gains), max(distances)
        self.flows = np.array([self._flow(plant) for plant in self.plants])
        self.drive = np.concatenate([self.references.mean, self.references.r], axis=-1)

    def _flow(self, plant: Plant) -> Array:
        """From (x, the lagged actuators, the acting command, r, d) to the first two, at the end of each part."""
        model, lagged = self.model, self.model.lagged
        n, moving = model.n, model.n + len(lagged)
        top = np.hstack([plant.A - plant.B @ plant.Delta, plant.B[:, lagged], plant.B * (model.lag == 0)])
        top = np.hstack([top, model.Bc, model.E])
        joint = np.zeros((top.shape[1], top.shape[1]))
        joint[:n] = top
        for place, j in enumerate(lagged, n):
            joint[place, place], joint[place, moving + j] = -1 / model.lag[j], 1 / model.lag[j]
        part = expm(joint * model.period / PARTS)
        return np.vstack([np.linalg.matrix_power(part, count)[:moving] for count in range(PARTS + 1)])

    def holding(self, k: Any, path: Any, plant: Any) -> Array:
        return _times(self.gains[plant], self.drive[path, k])

    def view(self, runs: Runs) -> Array:
        """The state of which the certificate's set speaks."""
        h = self.holding(runs.k, runs.path, runs.plant)
        chain = (runs.past - h[:, None]).reshape(len(h), -1)[:, : self.sets.remembered * self.model.m]
        return np.hstack(
            [runs.x - self.references.x[runs.path, runs.k, 0], runs.lagged - h[:, self.model.lagged], chain]
        )

    def outward(self, runs: Runs) -> Array:
        """The direction of x in which the set is left soonest."""
        return (self.view(runs) @ self.sets.unroot.T @ self.sets.unroot)[:, : self.model.n]

    def at_start(self, path: Any, plant: Any, x: Array) -> Runs:
        model, count = self.model, len(x)
        lagged, past = np.tile(model.u0[model.lagged], (count, 1)), np.tile(model.u0, (count, max(model.delay, 1), 1))
        return Runs(np.zeros(count, dtype=int), path, plant, x, lagged, past, self.pilot.start(count))

    def at_edge(self, k: Any, path: Any, plant: Any, direction: Array) -> Runs:
        model, h, x_r = self.model, self.holding(k, path, plant), self.references.x[path, k, 0]
        view = self.sets.phi[k, :1] * unit(direction) @ self.sets.root.T
        e, lagged, chain = np.split(view, [model.n, model.n + len(model.lagged)], axis=1)
        past = h[:, None] + (chain.reshape(len(h), -1, model.m) if self.sets.remembered else 0)
        lagged = lagged + h[:, model.lagged]
        return Runs(k, path, plant, x_r + e, lagged, past, self.pilot.placed(x_r, lagged, past))

    def step(self, runs: Runs, noise: Array, wish: Array, push: Array) -> tuple[Runs, Array]:
        """The runs a sample later, and their shares [run, name] of each claim.

        `noise` is in multiples of its bounds. The disturbance is the largest that drives x along `push`.
        """
        model, k, count = self.model, runs.k, len(runs.k)
        r, x_r = self.references.r[runs.path, k], self.references.x[runs.path, k]
        u, alarm, memory = self.pilot.step(k, runs.memory, runs.x + noise * model.noise, r, wish)
        chain = np.concatenate([runs.past[:, : model.delay], u[:, None]], axis=1)
        d = model.d_bar[k, None] * unit(push @ model.E)
        moved = _times(self.flows[runs.plant], np.hstack([runs.x, runs.lagged, chain[:, 0], r, d]))
        x, lagged = np.split(moved.reshape(count, PARTS + 1, -1), [model.n], axis=2)
        after = Runs(k + 1, runs.path, runs.plant, x[:, -1], lagged[:, -1], chain[:, min(model.delay, 1) :], memory)

        h = self.holding(k, runs.path, runs.plant)[:, None]
        waiting = np.repeat((chain - h).reshape(count, 1, -1), PARTS + 1, axis=1)
        tube = self.sets.in_tube(k, np.concatenate([x - x_r, lagged - h[..., model.lagged], waiting], axis=2))
        limits = self.limits.shares(k, x, x_r, u, runs.past[:, -1])
        shares = np.column_stack([self.sets.in_set(after.k, self.view(after)), tube, limits, 2.0 * alarm])
        return after, np.where(np.isnan(shares), np.inf, shares)
