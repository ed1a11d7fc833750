"""Cases to try as witnesses: plants, starts, first gains and signals at the edge of the admitted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from verifier.design.model import Problem
from verifier.rational import printed, rounded
from verifier.signals.floats import Array
from verifier.simulation.model import Loop, middle, packed
from verifier.simulation.results import Hint
from verifier.simulation.waves import INSIDE, Wave


@dataclass(frozen=True, eq=False)
class Case:
    """Departures from the nominal case, in scaled units. None keeps what the design states."""

    parameters: Mapping[str, Fraction]
    Delta: Array | None = None  # the plant is A - B Delta
    offset: Array | None = None  # from initial.x
    gain: Array | None = None
    r: Wave | None = None  # times r_bound
    d: Wave | None = None  # times disturbance.bound


def ball_radius(problem: Problem) -> Fraction:
    """Of the ball of plants. Without plant.A it is Kx_bound, around A_r."""
    return problem.Kx_bound or Fraction(0) if problem.plant is None else problem.plant.radius


def edge_of_starts(problem: Problem, direction: Array) -> Array:
    """The offset from initial.x of the admitted start that lies furthest along a unit vector."""
    corner = np.array(problem.within, dtype=float) * np.where(direction < 0, -1.0, 1.0)
    return INSIDE * (corner + float(problem.error_bound) * direction)


def unit(array: Array) -> Array:
    size = np.linalg.norm(array, 2)
    return array / size if size > 0 else array


def leading(M: Array) -> Array:
    """The unit vector that M stretches most, with a sign that does not depend on the library."""
    vector = np.linalg.svd(M, full_matrices=False)[2][0]
    return vector * np.sign(vector[np.argmax(np.abs(vector))])


def square_wave(speed: float) -> str:
    return f"square({rounded(float(speed), 4)!r}*t)"


class Cases:
    """A fixed sequence of cases: first those built to push the error in one direction, then seeded random ones."""

    def __init__(self, loop: Loop, hint: Hint, horizon: float) -> None:
        self._loop, self._problem, self._hint, self._horizon = loop, loop.problem, hint, horizon
        self._random = np.random.default_rng(0)
        self._P, self._E = loop.law.root.T @ loop.law.root, loop.stated_E
        self._ranges = {} if loop.problem.plant is None else dict(loop.problem.plant.ranges)
        self._steady = packed(-np.linalg.solve(loop.Ar, loop.Br))
        poles = np.concatenate([np.linalg.eigvals(loop.Ar), np.linalg.eigvals(loop.A)])
        speeds = np.where(np.abs(poles.imag) > np.abs(poles.real), np.abs(poles.imag), np.abs(poles))
        self._speeds = np.unique(np.maximum(speeds, 2 * math.pi / horizon))
        self._directions = self._error_directions()
        problem = self._problem
        free = {
            "parameters": self._ranges,
            "Delta": ball_radius(problem),
            "offset": problem.error_bound or any(problem.within),
            "gain": True,
            "r": problem.r is None and problem.r_bound,
            "d": problem.d_bound,
        }
        self.free = [name for name, room in free.items() if room]

    def _error_directions(self) -> list[Array]:
        """The hint's; where the input acts; the barrier's short and long axes; the fastest growth; and x_r's."""
        loop, P = self._loop, self._P
        axes = np.linalg.eigh(P)[1]
        growth = np.linalg.eigh(P @ loop.A + loop.A.T @ P)[1][:, -1]
        found = [leading(loop.B.T), axes[:, -1], axes[:, 0], growth, leading(self._steady.T)]
        if self._hint.direction is not None:
            given = np.asarray(self._hint.direction, dtype=float).ravel()
            if given.shape == loop.x0.shape and np.isfinite(given).all():
                found.insert(0, unit(given))
        return [e for i, e in enumerate(found) if e.any() and all(abs(e @ other) < 0.999 for other in found[:i])]

    def guided(self) -> list[Case]:
        """The stated case; then, for each direction and sign, everything pushing the error that way."""
        hinted = self._hinted()
        stated = Case(middle(self._problem), r=self._pushing(self._directions[0]).get("r"))
        cases = [stated, replace(stated, parameters=hinted)] if hinted else [stated]
        for index, e in enumerate(sign * e for e in self._directions for sign in (1, -1)):
            case = Case(hinted if hinted and index < 4 else self._corner(), **self._pushing(e))
            cases += [replace(case, gain=None), case]
        resonant = {name: self._resonant(W) for name, W in (("r", self._loop.Br), ("d", self._E)) if name in self.free}
        if resonant:
            waves: dict[str, Any] = resonant
            cases[6:6] = [replace(case, **waves) for case in cases[-4::2]]
        return cases

    def _resonant(self, W: Array) -> Wave:
        """The square wave to which the reference model responds most through W, among its natural frequencies."""
        loop, speeds = self._loop, self._speeds[:: math.ceil(self._speeds.size / (64 if len(W) < 60 else 8))]
        responses = [loop.law.root @ np.linalg.solve(1j * w * np.eye(len(W)) - loop.Ar, W) for w in speeds]
        best = int(np.argmax([np.linalg.norm(response) for response in responses]))
        direction = leading(np.vstack([responses[best].real, responses[best].imag]))
        return self._wave(direction, square_wave(speeds[best]))

    def random(self) -> Case:
        return Case(self._corner(), **self._pushing(self._direction(), self._shape))

    def varied(self, case: Case) -> Case:
        """The case with one of its parts drawn anew."""
        name = self.free[self._random.integers(len(self.free))]
        if name != "parameters":
            return replace(case, **{name: getattr(self.random(), name)})
        which = list(self._ranges)[self._random.integers(len(self._ranges))]
        low, high = self._ranges[which]
        share = (
            self._random.random() if self._random.random() < 0.3 else float(case.parameters[which] < (low + high) / 2)
        )
        return replace(case, parameters={**case.parameters, which: self._within(which, share)})

    def _pushing(self, e: Array, shape: Any = lambda: "1") -> dict[str, Any]:
        """Each free part, chosen to raise e'Pe at this error."""
        loop, problem = self._loop, self._problem
        g = unit(loop.law.BP @ e)
        if not g.any():
            g = leading(loop.B)
        along = e if shape() == "1" else self._direction()  # the state on which the gains act
        push = np.outer(g, along)
        if problem.m > 1 and self._random.random() < 0.3:
            left, _, right = np.linalg.svd(push + 0.1 * unit(loop.law.BP), full_matrices=False)
            push = left @ right
        gain = push if loop.law.spectral else push / np.linalg.norm(push)
        parts = {
            "Delta": -INSIDE * float(ball_radius(problem)) * push,
            "offset": edge_of_starts(problem, e),
            "gain": INSIDE * loop.law.bound * gain,
            "r": self._wave(self._steady.T @ along, shape()),
            "d": self._wave(self._E.T @ self._P @ e, shape()),
        }
        return {name: part for name, part in parts.items() if name in self.free}

    def _wave(self, direction: Array, shape: str) -> Wave:
        direction = unit(direction if direction.any() else np.ones(direction.size))
        return Wave(tuple(round(INSIDE * float(entry), 7) for entry in direction), shape)

    def _direction(self) -> Array:
        random = self._random
        noise = unit(random.standard_normal(self._problem.n))
        known = random.choice([-1, 1]) * self._directions[random.integers(len(self._directions))]
        return unit(known + random.choice([0.0, 0.5, 10.0]) * noise)

    def _shape(self) -> str:
        """A constant, one reversal, or a square wave near a natural frequency."""
        random, kind = self._random, self._random.integers(4)
        speed = float(random.choice(self._speeds) * random.choice([0.5, 1.0, 1.0, 2.0]))
        if kind == 0:
            return "1"
        if kind == 1:
            time = (self._hint.time or 0.0) - random.random() / speed
            time = time if 0 < time < math.inf else random.uniform(0.05, 0.6) * self._horizon
            return f"(2*step(t - {rounded(float(time), 6)!r}) - 1)"
        return square_wave(speed)

    def _corner(self) -> dict[str, Fraction]:
        return {name: self._within(name, float(self._random.integers(2))) for name in self._ranges}

    def _hinted(self) -> dict[str, Fraction]:
        given = {name: float(value) for name, value in (self._hint.parameters or {}).items() if math.isfinite(value)}
        chosen = {
            name: self._within(name, float((printed(given[name]) - low) / (high - low)))
            for name, (low, high) in self._ranges.items()
            if name in given and low < high
        }
        return middle(self._problem) | chosen if chosen else {}

    def _within(self, name: str, share: float) -> Fraction:
        """A short decimal that share of the way along a range. An end with more digits is rounded inward."""
        low, high = self._ranges[name]
        exact = low + (high - low) * printed(round(min(max(share, 0.0), 1.0), 6))
        short = printed(rounded(exact, 12, "up" if share < 0.5 else "down"))
        return short if low <= short <= high else exact
