"""Single steps of the Python controller, recorded for the exported code to repeat on its target.

Each starts from a recorded state, so a target's rounding cannot build up from one to the next. A step whose outcome
rounding could decide, such as a command on the very edge of the safe set, is left out.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np
from numpy.typing import ArrayLike

from verifier.control import step
from verifier.control.law import Bounds, Law, bounds, times
from verifier.control.step import Memory
from verifier.design.model import Problem
from verifier.exporting.expressions import Samples
from verifier.exporting.precision import DOUBLE, Precision
from verifier.exporting.rounding import NOTICEABLE, Rounding, Sizes, feedforward
from verifier.exporting.signals import Signal, Signals
from verifier.rational import floats, rounded
from verifier.signals.floats import Array, sample

Inputs = tuple[Array, Array, Array | None]  # x, r and the command
_DRAWN, _KEPT = 160, 64
_LATE = 10_000  # samples
_EVENTS = 5  # at most, about which the limits are recorded
_FAR = 30.0  # times the largest command
_SHAKES = 16  # copies of a step with its inputs rounded otherwise, to see how far that moves its outcome
_ROOM = 8  # the tolerance is this multiple of the furthest that a kept step was moved so
_LEAST_TOLERANCE = {"double": 1e-9, "single": 1e-5}


@dataclass(frozen=True, eq=False)
class Vector:
    sample: int
    before: Memory
    x: Array
    r: Array
    command: Array | None
    status: int
    u: Array
    after: Memory
    reference: Array  # the design's own r at this sample
    kind: tuple[object, ...]  # which branches of the law it takes
    spread: float


@dataclass(frozen=True, eq=False)
class Recording:
    vectors: list[Vector]
    start: Memory
    scales: Memory  # a difference is measured as a share of these, plus the recorded value's own size
    tolerance: float


class Recorder:
    def __init__(
        self, problem: Problem, law: Law, signals: Signals, sizes: Sizes, rounding: Rounding, precision: Precision
    ) -> None:
        self._problem, self._law, self._signals, self._precision = problem, law, signals, precision
        self._sizes, self._rounding, self._random = sizes, rounding, np.random.default_rng(0)
        self._start = step.start(law)
        self._steady = law.state_scale[:, None] * np.linalg.lstsq(floats(problem.Ar), -floats(problem.Br))[0]
        rule, u = law.adaptation, _positive(sizes.u)
        parts = (_positive(sizes.x), _positive(sizes.r), u[law.lagged], u, *_positive([rule.bound, rule.bound_r]))
        self._scales = Memory._make(np.broadcast_to(a, b.shape) for a, b in zip(parts, self._start, strict=True))

    @np.errstate(all="ignore")
    def record(self) -> Recording:
        last = self._last()
        drawn = [self._at_limits(int(k), side) for k in self._turning_points(last) for side in (-1, 1)]
        drawn += [self._at_random(int(k), bool(index % 2)) for index, k in enumerate(self._samples(last))]
        usual = float(np.quantile([each.spread for each in drawn if np.isfinite(each.spread)] or [0.0], 0.8))
        tolerance = rounded(max(_LEAST_TOLERANCE[self._precision.word], _ROOM * usual), 1, "up")
        kinds = defaultdict(list)
        for vector in drawn:
            if _ROOM * vector.spread <= tolerance:
                kinds[vector.kind].append(vector)
        in_turn = [vector for vector in chain(*zip_longest(*kinds.values())) if vector is not None]
        return Recording(sorted(in_turn[:_KEPT], key=lambda each: each.sample), self._start, self._scales, tolerance)

    def _last(self) -> int:
        """A year on, or well before the first signal that this precision loses."""
        signals = self._signals
        usable = np.all([signal.shares < NOTICEABLE for signal in (*signals.limits, *signals.r, signals.phi)], axis=0)
        return int(signals.probes[-1] if usable.all() else max(signals.probes[np.argmin(usable)] // 2, 1))

    def _clear(self, samples: Samples, last: int) -> Samples:
        """Those at which rounding decides no jump."""
        samples, delay = np.clip(samples, 0, last), self._law.delay
        return samples[np.all([self._signals.clear(samples + later) for later in (0, delay, delay + 1)], axis=0)]

    def _turning_points(self, last: int) -> Samples:
        """The first commands that meet an event, and the last sample."""
        events = self._random.permutation(self._signals.events)[:_EVENTS] - self._law.delay
        return np.unique(self._clear(np.concatenate([events - 1, events, [last]]), last))

    def _samples(self, last: int) -> Samples:
        spread = np.geomspace(1, last, _DRAWN).astype(np.int64)
        found = np.concatenate([spread, self._random.choice(self._signals.probes, _DRAWN)])
        return np.append(0, self._random.permutation(self._clear(found, last))[: _DRAWN - 1])

    def _reference(self, k: ArrayLike) -> Array:
        return np.array([sample(signal.expr, times(self._law.period, k)) for signal in self._problem.r or ()])

    def _at_limits(self, k: int, side: int) -> Vector:
        """From so far outside that the backup is at the limits of one side."""
        law, now, far = self._law, bounds(self._law, k), side * _FAR * self._scales.commands
        before = self._start._replace(commands=np.clip(far, now.low, now.high))
        x = law.xr0 + np.linalg.lstsq(law.F[:, : law.xr0.size], _FAR * far[0])[0]
        inputs = (self._held(x), self._start.r, None)
        return self._recorded(k, now, Memory._make(map(self._held, before)), inputs, f"limits {k} {side}")

    def _at_random(self, k: int, own_command: bool) -> Vector:
        law, random, held, now = self._law, self._random, self._held, bounds(self._law, k)
        r = self._reference(k) if self._problem.r else self._sizes.r * random.uniform(-1, 1, self._sizes.r.size)
        r = held(np.nan_to_num(r) * random.choice([1.0, 0.3]) + 0.001 * self._scales.r * random.standard_normal(r.size))
        before, x = self._state(now, r)
        command = None
        if own_command:
            reach = self._scales.commands[0] * random.choice([0.001, 0.03, 0.3, 3.0, 1e9])
            command = held(step.step(law, before, now, x, r).u + reach * random.standard_normal(reach.size))
        fault = min(int(random.integers(24)), 3)
        if (broken := (x, r, command, None)[fault]) is not None:
            broken[random.integers(broken.size)] = random.choice([np.nan, np.inf, -np.inf])
        return self._recorded(k, now, before, (x, r, command), f"{own_command} {fault}")

    def _recorded(self, k: int, now: Bounds, before: Memory, inputs: Inputs, purpose: str) -> Vector:
        taken = step.step(self._law, before, now, *inputs)
        at_limit = np.isclose(taken.u, now.low) | np.isclose(taken.u, now.high)
        at_limit |= np.isclose(np.abs(taken.u - before.commands[-1]), self._law.stride)
        kind = (purpose, int(taken.status), bool(at_limit.any()), bool((taken.memory.K != before.K).any()))
        (x, r, command), spread = inputs, self._spread(k, before, inputs, taken)
        return Vector(
            k, before, x, r, command, int(taken.status), taken.u, taken.memory, self._reference(k), kind, spread
        )

    def _held(self, numbers: Array) -> Array:
        """As the target holds them, so that both start from the very same numbers."""
        return np.array(self._precision.nearest(numbers), dtype=float)

    def _state(self, now: Bounds, r: Array) -> tuple[Memory, Array]:
        """A memory and a measurement, from the middle of the guard's set to well outside it."""
        law, random, (m, n) = self._law, self._random, self._start.K.shape
        x_r = self._steady @ r * random.uniform(0.98, 1)
        on_x, on_r = feedforward(law)
        holding = on_x @ x_r + on_r @ r
        direction = random.standard_normal(len(law.root))
        level = now.phi * random.choice([0.02, 0.3, 0.7, 0.95, 3.0], p=[0.2, 0.25, 0.25, 0.2, 0.1])
        zeta = np.linalg.solve(law.root, level * law.gamma * direction / np.linalg.norm(direction))
        lagged, stored = np.split(zeta[n:], [law.lagged.size])
        commands = np.clip(holding + stored.reshape(-1, m)[: len(self._start.commands)], now.low, now.high)
        size = random.choice([0.001, 0.1, 2.0], p=[0.4, 0.3, 0.3])  # the last is beyond the projection's bound
        K, Kr = (
            first + size * scale * random.standard_normal(first.shape) / np.sqrt(first.size)
            for first, scale in zip(self._start[-2:], self._scales[-2:], strict=True)
        )
        memory = (x_r, 0.999 * r, holding[law.lagged] + lagged, commands, K, Kr)
        return Memory._make(map(self._held, memory)), self._held(x_r + zeta[:n])

    def _spread(self, k: int, before: Memory, inputs: Inputs, taken: step.Sample) -> float:
        """How far the outcome moves, as the self-test measures it, when all that goes in is rounded otherwise."""
        signals, spacing = self._signals, 2 * self._precision.epsilon

        def shaken(numbers: Array, by: Array | float = 0.0) -> Array:
            size = spacing * np.abs(np.nan_to_num(numbers, posinf=0, neginf=0)) + by
            return numbers + size * self._random.uniform(-1, 1, numbers.shape)

        def copies(numbers: Array) -> Array:
            return shaken(np.broadcast_to(numbers, (_SHAKES, *numbers.shape)))

        def margin(limits: list[Signal | None], values: Array) -> Array:
            parts = np.array([(0, 0) if limit is None else (limit.absolute, limit.relative) for limit in limits])
            return 2 * (parts[:, 0] + parts[:, 1] * np.abs(values))

        # Late on, a compiler that fuses a product with a sum moves a wave as much as the rounding of the time does.
        clocks = k + (k > _LATE) * 2 * DOUBLE.epsilon * k * self._random.uniform(-1, 1, _SHAKES)
        low, high, radius, phi = (np.reshape(part, (_SHAKES, -1)) for part in bounds(self._law, clocks))
        margins = max(self._rounding.aim_margin / max(self._law.gamma, 0.01), self._rounding.alarm_margin)
        inside = (self._rounding.inset - step.INSET) * phi + margins + np.interp(k, signals.probes, signals.phi.errors)
        others = Bounds(
            shaken(low, margin(signals.low, low)),
            shaken(high, margin(signals.high, high)),
            shaken(radius, margin([signals.radius], radius) + 8 * spacing * radius),
            shaken(phi, 2 * inside),
        )
        x, r, command = inputs
        memory, wish = Memory._make(map(copies, before)), None if command is None else copies(command)
        moved = step.step(self._law, memory, others, copies(x), copies(r), wish)
        if (moved.status != taken.status).any():
            return np.inf
        triples = zip(moved.memory, taken.memory, self._scales, strict=True)
        shares = [np.abs(ours - theirs) / (scale + np.abs(theirs)) for ours, theirs, scale in triples]
        if signals.r:
            shares.append(np.ptp(self._reference(clocks), axis=1) / self._scales.r)
        return float(np.nan_to_num(np.concatenate([share.ravel() for share in shares]), nan=np.inf).max())


def _positive(sizes: ArrayLike) -> Array:
    return np.where(np.greater(sizes, 0), sizes, 1.0)
