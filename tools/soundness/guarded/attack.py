"""Try to break a guard's certificate: by one sample from the edge of its set, and by whole runs from its starts."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tools.soundness.guarded.claims import Entries
from tools.soundness.guarded.loop import Loop, Pilot, Runs
from tools.soundness.guarded.model import length, unit
from tools.soundness.model import Document
from tools.soundness.signals import Array

TOLERANCE = 1e-7  # of a share, for rounding
_CLIMBERS, _TRIES, _ROUNDS = 40, 14, 14  # at the edge
_RUNS, _OPTIONS, _STEPS = 24, 6, 70  # whole runs, the moves that each tries at a sample, and their samples


@dataclass
class Outcome:
    """The greatest share of each claim that was used, from the edge of the set and from the admitted starts."""

    edge: dict[str, float] = field(default_factory=dict)
    starts: dict[str, float] = field(default_factory=dict)
    samples: int = 0
    worst: list[tuple[Array, ...]] = field(default_factory=list)  # t, y, r, wish and u, of one run from a start

    @property
    def broken(self) -> list[str]:
        origins = {"from the edge": self.edge, "from a start": self.starts}
        return [f"{name} {how}" for how, used in origins.items() for name in used if used[name] > 1 + TOLERANCE]


class _Case(NamedTuple):
    """A point of the edge, and all that is done to it for one sample."""

    moment: Any  # path * samples + k
    plant: Any
    direction: Array
    noise: Array
    wish: Array  # less the holding input, in scaled units
    push: Array  # added to the outward direction


def attack(
    design: Document, proof: Document, entries: Entries, pilot: Pilot, seed: int = 0, effort: int = 1
) -> Outcome:
    """`design` has its guard, and `entries` are the `limits` of its result."""
    random = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        return _Attack(Loop(design, proof, entries, pilot, random), random, effort).run()


class _Attack:
    def __init__(self, loop: Loop, random: np.random.Generator, effort: int) -> None:
        self.loop, self.model, self.random, self.effort, self.outcome = loop, loop.model, random, effort, Outcome()
        self.notable = self._notable()

    def run(self) -> Outcome:
        loop, count = self.loop, _RUNS * self.effort
        self.outcome.starts["plants"] = 1 + loop.uncovered
        starts = loop.at_start(*self._paths_and_plants(20 * count), self.model.starts(20 * count, self.random))
        levels = loop.sets.in_set(starts.k, loop.view(starts))
        self.outcome.starts["set"] = float(levels.max())
        edge = self._climb()
        starts = starts.take(np.r_[np.argmax(levels), np.arange(1, count * 2 // 3)])
        self._drive(starts, edge.take(np.flatnonzero(edge.k < self.model.samples - _STEPS)[: count // 3]))
        return self.outcome

    def _note(self, used: dict[str, float], shares: Array) -> None:
        self.outcome.samples += len(shares)
        for name, share in zip(self.loop.names, shares.max(axis=0, initial=0).tolist(), strict=True):
            used[name] = max(used.get(name, 0), share)

    def _paths_and_plants(self, count: int) -> tuple[Any, Any]:
        return tuple(self.random.integers(len(each), size=count) for each in (self.loop.drive, self.loop.plants))

    def _notable(self) -> Any:
        """The moments at which the reference, a holding input or the change of either peaks, and where slabs meet."""
        loop, samples = self.loop, self.model.samples
        gains = loop.gains[:: 1 + len(loop.gains) // 6].reshape(-1, loop.drive.shape[-1])
        signals = np.concatenate([loop.drive, loop.drive @ gains.T], axis=-1)[:, : samples + 1]
        signals = np.concatenate([signals[:, :-1], np.diff(signals, axis=1)], axis=-1)
        signals = (signals / loop.sets.phi[:samples, :1]).reshape(-1, signals.shape[-1])
        ends = loop.sets.ends[loop.sets.ends < samples]
        return np.unique(np.r_[0, signals.argmax(axis=0), signals.argmin(axis=0), ends, ends - 1])

    def _moments(self, count: int) -> Any:
        random, samples = self.random, self.model.samples
        k = np.where(random.random(count) < 0.5, samples ** random.random(count) - 1, samples * random.random(count))
        anywhere = self._paths_and_plants(count)[0] * samples + k.astype(int)
        return np.where(random.random(count) < 0.5, random.choice(self.notable, count), anywhere)

    def _signs(self, count: int) -> Array:
        return self.random.choice([-1.0, 1.0], (count, self.model.n))

    def _wishes(self, count: int) -> Array:
        """Small and huge ones; and some that are not finite, which leave the backup alone in charge."""
        random, kind = self.random, self.random.random((count, 1))
        wishes = random.standard_normal((count, self.model.m)) * 10 ** random.uniform(-1.5, 2.5, (count, 1))
        return np.where(kind < 0.2, np.array([np.nan, np.inf, -1e300])[(kind * 15).astype(int) % 3], wishes)

    def _fresh(self, count: int) -> _Case:
        random = self.random
        direction = unit(random.standard_normal((count, len(self.loop.sets.root))))
        push = random.standard_normal((count, self.model.n)) * (random.random((count, 1)) < 0.3) * 3
        plants = self._paths_and_plants(count)[1]
        return _Case(self._moments(count), plants, direction, self._signs(count), self._wishes(count), push)

    def _varied(self, cases: _Case) -> _Case:
        """Each is nudged, and now and then has one of its parts drawn again."""
        random, count = self.random, len(cases.moment)
        size = 10 ** random.uniform(-2.2, 0, (count, 1))
        hop = np.round(random.standard_normal(count) * 8 * size[:, 0]).astype(int)
        path, k = np.divmod(cases.moment, self.model.samples)
        nudged = cases._replace(
            moment=path * self.model.samples + np.clip(k + hop, 0, self.model.samples - 1),
            direction=unit(cases.direction + size * random.standard_normal(cases.direction.shape)),
            wish=cases.wish + size * length(cases.wish)[:, None] * random.standard_normal(cases.wish.shape),
        )
        for old, new in zip(nudged, self._fresh(count), strict=True):
            again = random.random(count) < 0.17
            old[again] = new[again]
        return nudged

    def _placed(self, cases: _Case) -> Runs:
        path, k = np.divmod(cases.moment, self.model.samples)
        return self.loop.at_edge(k, path, cases.plant, cases.direction)

    def _climb(self) -> Runs:
        """Each climber looks for the case that uses most of one claim. Gives where each ends."""
        loop, count, S = self.loop, _CLIMBERS * self.effort, self.model.S
        others = [place for place, name in enumerate(loop.names[2:], 2) if name not in ("actuator", "alarm")]
        goals = np.where(np.arange(count) % 5 < 3, np.arange(count) % 5 // 2, self.random.choice(others, count))
        firsts, cases = np.arange(count) * _TRIES, self._fresh(count * _TRIES)
        for _ in range(_ROUNDS):
            runs = self._placed(cases)
            wish = loop.holding(runs.k, runs.path, runs.plant) + cases.wish * self.model.U
            shares = loop.step(runs, cases.noise, wish, (unit(loop.outward(runs) * S) + cases.push) / S)[1]
            self._note(self.outcome.edge, shares)
            scores = shares.reshape(count, _TRIES, -1)[np.arange(count), :, goals]
            best = _Case._make(part[firsts + scores.argmax(axis=1)] for part in cases)
            cases = self._varied(_Case._make(np.repeat(part, _TRIES, axis=0) for part in best))
            for part, kept in zip(cases, best, strict=True):
                part[firsts] = kept
        return self._placed(best)

    def _aims(self, plants: Any) -> Array:
        """For each run, one limited output some samples on, as a row on (x, the lagged actuators, the last command)."""
        loop, model, aims = self.loop, self.model, []
        moving = model.n + len(model.lagged)
        for plant in plants:
            held = np.eye(moving + model.m)
            held[:moving] = loop.flows[plant, -moving:, : len(held)]
            row = loop.limits.rows[self.random.integers(len(loop.limits.rows))]
            aims.append(row @ np.linalg.matrix_power(held, int(self.random.integers(1, 12)))[: model.n])
        return np.array(aims)

    def _drive(self, starts: Runs, edge: Runs) -> None:
        """At each sample each run tries several moves on the controller itself, and makes the one that does most harm.

        Half of the runs press out of the set. The rest chase an output, and some swing it from side to side.
        """
        loop, model, random, begun = self.loop, self.model, self.random, len(starts.k)
        memory = tuple(map(np.concatenate, zip(starts.memory, edge.memory, strict=True)))
        runs = Runs(*map(np.concatenate, zip(starts[:-1], edge[:-1], strict=True)), memory)
        count = len(runs.k)
        each, firsts = np.repeat(np.arange(count), _OPTIONS), np.arange(count) * _OPTIONS
        chases, aims, swings = (
            (np.arange(count) % 2 == 1)[each],
            self._aims(runs.plant)[each],
            2 ** random.uniform(2, 7, count),
        )
        noise, wishes = self._signs(count), self._wishes(count)
        history, most = [], np.zeros(count)
        for sample in range(_STEPS):
            tried, aim = runs.take(each), aims * (-1) ** (sample // swings[each, None])
            push = np.where(chases[:, None], aim[:, : model.n], loop.outward(tried))
            noises, wish = self._signs(len(each)), self._wishes(len(each))
            noises[firsts], wish[firsts], wish[firsts + 1] = noise, wishes, wishes
            noises[firsts + 2], wish[firsts + 2] = -np.sign(push[firsts]), 1e3 * unit(aim[firsts, -model.m :] * model.U)
            after, shares = loop.step(tried, noises, wish * model.U, push)
            self._note(self.outcome.starts, shares[: begun * _OPTIONS])
            self._note(self.outcome.edge, shares[begun * _OPTIONS :])
            chased = (np.hstack([after.x, after.lagged, after.past[:, -1]]) * aim).sum(axis=1)
            best = firsts + np.where(chases, chased, shares[:, 0]).reshape(count, -1).argmax(axis=1)
            noise, wishes, r = noises[best], wish[best], loop.references.r[runs.path, runs.k]
            history.append(
                (model.t[runs.k, 0], runs.x + noise * model.noise, r, wishes * model.U, after.past[best, -1])
            )
            runs, most = after.take(best), np.maximum(most, shares[best, 1])
        self.outcome.worst = [tuple(part[most[:begun].argmax()] for part in sample) for sample in history]
