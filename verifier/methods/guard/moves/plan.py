"""The command that leaves a guard most room, for one settling time: a linear program about the last guard found.

That guard's duals say how its sets grow with each source, and how much each limit matters. To first order, a guard then
fits if the mean of (what is left of a limit / what feedback took of it) is at least the growth of the sets.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from verifier.methods.guard import goals
from verifier.methods.guard.moves.path import Path
from verifier.methods.guard.moves.rest import Target
from verifier.methods.guard.moves.rows import least
from verifier.methods.guard.point import Point, inverse, root
from verifier.methods.guard.setting import Setting, Space
from verifier.rational import floats, identity
from verifier.signals.floats import Array, sample

_INSIDE = 0.95  # of the band, so that what happens between the points that are looked at stays within it
_LEAST_PRICE = 0.01  # of a source that costs the last guard nothing, so that r stays smooth
_MOST_CORNERS = 8


@dataclass(frozen=True, eq=False)
class Plan:
    time: float
    path: Path
    values: Array  # of r, a row for each knot
    spare: float = 0.0  # in units of the last guard's sets

    @property
    def unknowns(self) -> Array:
        return np.append(self.values, 1)


def _signals(setting: Setting, path: Path) -> tuple[list[Array], dict[str, Array]]:
    """Each corner's holding input; and each source that the reference makes, by name, as [..., unknown]."""
    s, held, holding = setting, setting.loop.held, setting.holding
    picked = np.unique(np.linspace(0, len(holding.gains) - 1, _MOST_CORNERS).round().astype(int))
    K0, L0 = holding.feedforward
    gains = [holding.gains[i] for i in picked] if s.gains else [holding.feedforward]
    signals = [signal for K, L in gains if (signal := held.signal(None, K, L))]
    inputs = [path.of(signal)[:, 0] for signal in signals] or [np.zeros((len(path.t), s.m, path.size + 1))]
    offsets = [path.of(signal)[:, 0] for K, L in gains if (signal := held.signal(None, K - K0, L - L0))]
    sources = {f"offset {j + 1}": np.array(offsets)[:, :, j] for j in range(s.m) if offsets}
    if s.view > s.n and signals:
        start = np.outer(floats(s.loop.hardware.u0), np.eye(path.size + 1)[-1])
        steps = [path.of(change)[:, 0] for each in signals if (change := held.change(each))]
        changes = [np.r_[step, [h[0] - start]] for step, h in zip(steps, inputs, strict=True)]
        sources |= {f"change {j + 1}": np.array(changes)[:, :, j] for j in range(s.m)}
    if lefts := [path.of(left) for i in picked if (left := holding.left(i, identity(s.n)))]:
        sources["reference"] = np.array(lefts)
    return inputs, sources


def _used(setting: Setting, path: Path, inputs: list[Array], space: Space, near: Array) -> Array:
    """[time, anything, unknown]. A norm is asked along each axis, and along what it measures in the last plan."""
    loop = setting.loop
    if space.room.on_commands:
        seen = space.C @ np.stack(inputs, axis=1)
    else:
        signal = loop.held.signal(space.room.C, None, None)
        seen = path.of(signal) if signal else np.zeros((len(path.t), 1, len(space.C), path.size + 1))
    if space.room.place != "constraints":
        return seen[:, :, 0] * (-1 if space.room.key == "low" else 1)
    along = seen @ near
    along /= np.linalg.norm(along, axis=-1, keepdims=True) + 1e-300
    seen = np.concatenate([seen, -seen, along[:, :, None] @ seen], axis=2)
    return seen.reshape(len(path.t), -1, path.size + 1)


def _left(setting: Setting, path: Path, space: Space, used: Array) -> Array:
    """(limit - used) / phi within the space's slab, as [row, unknown]."""
    slab, loop = setting.slabs[space.slab], setting.loop
    within = (path.samples >= slab.start) & (path.samples < (slab.end or np.inf))
    within[-1] |= not within.any()
    later = (
        (loop.hardware.delay + np.array([[0], [1]])) * setting.period if space.room.on_commands else np.zeros((1, 1))
    )
    limit = np.min([sample(space.room.limit, times) for times in path.t[within] + later], axis=0)
    left = limit[:, None, None] * np.eye(path.size + 1)[-1] - used[within]
    found: Array = (left / sample(loop.phi, path.t[within])[:, None, None]).reshape(-1, path.size + 1)
    return found


class Planner:
    """`last` is the plan of the setting's own reference. With no point yet, every source and limit is priced alike."""

    def __init__(self, setting: Setting, point: Point | None, last: Plan, goal: Target) -> None:
        self.setting, self.last, self.goal = setting, last, goal
        self.spaces = goals.open_spaces(setting)
        inputs, sources = _signals(setting, last.path)
        self._whitening = np.eye(setting.n) if point is None else self._effect(point)
        self._sizes = {name: np.abs(self._rows(name, rows) @ last.unknowns).max() for name, rows in sources.items()}
        self._sizes = {name: size for name, size in self._sizes.items() if size > 1e-12}
        self._bias = dict.fromkeys(self.spaces, 0.0)
        if point is None:
            self._reach = {space: 0.3 * goals.size(space) for space in self.spaces}
            self._prices, self._weights = dict.fromkeys(self._sizes, 1 / (len(self._sizes) or 1)), np.zeros(0)
            return
        self._reach = {space: max(point.reach(setting, space), 1e-3 * goals.size(space)) for space in self.spaces}
        self._prices = {name: point.prices.sources.get(name, 0.0) for name in self._sizes}
        self._weights = np.array([point.prices.limits.get((space.key, space.slab), 0.0) for space in self.spaces])
        for space in self.spaces:  # what this model leaves out: a ball of plants, and the times between its points
            if space.room.used is not None and np.isfinite(space.used).all():
                left = _left(setting, last.path, space, _used(setting, last.path, inputs, space, last.unknowns))
                self._bias[space] = min(
                    ((space.limit - space.used) / space.phi).min() - (left @ last.unknowns).min(), 0
                )

    def _effect(self, point: Point) -> Array:
        """Takes a push on the error to how far it moves the state within the guard's set."""
        whitened = inverse(root(point.X0)) @ self.setting.Top
        pushes = sum(
            W @ W.T for each in self.setting.stages[0].pushes for name, W in each.items() if name == "reference"
        )
        if not isinstance(pushes, np.ndarray):
            return whitened
        moved = np.linalg.solve(root(point.X0), np.linalg.solve(root(point.X0), pushes).T)
        found: Array = np.linalg.eigh(moved)[1][:, -self.setting.n :].T @ whitened
        return found

    def _rows(self, name: str, rows: Array) -> Array:
        rows = self._whitening @ rows if name == "reference" else rows
        return rows.reshape(-1, rows.shape[-1])

    def plan(self, time: float, trust: float) -> Plan | None:
        """`trust`, from 0 to 1, is how far the sources and the limits may trade places from the last guard."""
        s, path = self.setting, Path(self.setting.loop, time)
        inputs, sources = _signals(s, path)
        near = path.through(
            np.linspace(0, (self.last.path.knots - 1) * float(self.last.path.interval), self.last.path.knots)
            * time
            / self.last.time,
            self.last.values,
        )
        # The unknowns: r, then each source's growth, each limit's share left, the spare, and 1.
        count, names = path.size + len(self._sizes) + len(self.spaces) + 2, list(self._sizes)
        unit = np.eye(count)
        growths, lefts, spare, one = np.split(unit[path.size :], np.cumsum([len(names), len(self.spaces), 1]))

        def widened(rows: Array) -> Array:
            return np.hstack([rows[:, :-1], np.zeros((len(rows), count - path.size - 1)), rows[:, -1:]])

        prices = np.array([self._prices[name] for name in names])
        growth = prices @ growths + max(1 - prices.sum(), 0) * one
        rules = [lefts - (1 - trust * bool(self._weights.any())) * growth - spare, one - spare]
        if self._weights.any():
            rules += [self._weights[None] @ lefts - growth - spare, (1 + 4 * trust) * one - growths]
            rules += [(self._weights[None] @ lefts) / max(1 - trust, 0.1) - lefts[self._weights > 0.02]]
        for name, each in zip(names, growths, strict=True):
            rows = widened(self._rows(name, sources[name])) / self._sizes[name]
            rules += [each - rows, each + rows]
        for space, each in zip(self.spaces, lefts, strict=True):
            if space.room.used is None:
                rules.append(space.left / self._reach[space] * one - each)
            else:
                left = widened(_left(s, path, space, _used(s, path, inputs, space, near))) + self._bias[space] * one
                rules.append(left / self._reach[space] - each)
        off = self._off(path, time)
        rules += [_INSIDE * one - widened(off), _INSIDE * one + widened(off)]
        resting = (self.goal.C @ path.rest - np.outer(self.goal.setpoint, np.eye(path.size + 1)[-1])) / self.goal.band[
            :, None
        ]
        cost = _LEAST_PRICE * growths.sum(axis=0) - spare[0]
        found = least(cost, np.vstack(rules), widened(resting), 1e4 * np.abs(near).max())
        return None if found is None else Plan(time, path, found[: path.size].reshape(path.knots, -1), float(found[-2]))

    def _off(self, path: Path, time: float) -> Array:
        """How far the tracked outputs are from the setpoint, in bands, from the settling time on."""
        signal = self.setting.loop.held.signal(identity(self.setting.n), None, None)
        assert signal is not None
        seen = self.goal.C @ path.of(signal)[path.samples >= int(time / self.setting.period)]
        off = (seen - np.outer(self.goal.setpoint, np.eye(path.size + 1)[-1])) / self.goal.band[:, None]
        found: Array = off.reshape(-1, path.size + 1)
        return found
