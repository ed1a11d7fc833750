"""Admitted cases of a guarded design at the edge of what it allows: plants, starts, signals and sensor errors."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from verifier.design.model import Problem
from verifier.rational import floats, rounded
from verifier.signals.floats import Array
from verifier.signals.numbers import plain
from verifier.simulation.cases import ball_radius, edge_of_starts, leading, square_wave, unit
from verifier.simulation.guarded.case import Case, hardware_of, middle_effectiveness, plant_at, stated_case
from verifier.simulation.model import middle, packed
from verifier.simulation.waves import INSIDE, Wave, disturbances, parsed, references


@dataclass(frozen=True, eq=False)
class Choice:
    """In scaled units. None keeps the centre of the ball, initial.x and the stated signals, and measures exactly."""

    parameters: Mapping[str, Fraction]
    effectiveness: tuple[Fraction, ...]
    Delta: Array | None = None  # the plant is A - B Delta
    offset: Array | None = None  # from initial.x
    r: Wave | None = None  # times r_bound
    d: Wave | None = None  # times disturbance.bound
    noise: Wave | None = None  # each entry times its own bound


def case_of(problem: Problem, choice: Choice) -> Case:
    case = stated_case(problem)
    A, B = plant_at(problem, choice.parameters, choice.effectiveness, choice.Delta)
    case = replace(
        case,
        A=A,
        B=B,
        x0=case.x0 if choice.offset is None else case.x0 + choice.offset,
        r=case.r if choice.r is None else parsed(references(problem, choice.r)),
        sensor_error=parsed(sensor_errors(problem, choice.noise)),
    )
    if choice.d is None:
        return case
    one_signal = parsed(disturbances(problem, replace(choice.d, direction=(1.0,))))
    return replace(case, E=floats(problem.E) @ np.array(choice.d.direction)[:, None], d=one_signal)


def sensor_errors(problem: Problem, wave: Wave | None) -> list[Any]:
    if wave is None:
        return [0] * problem.n
    bounds = zip(wave.direction, hardware_of(problem).noise, problem.state_scale, strict=True)
    sizes = [plain(int(sign) * bound * scale) for sign, bound, scale in bounds]
    return [f"{size}*{wave.shape}" if size and wave.shape != "1" else size for size in sizes]


def parts_in_words(problem: Problem, choice: Choice) -> list[str]:
    parts = [f"{name} = {float(number):g}" for name, number in choice.parameters.items()]
    for actuator, share in zip(hardware_of(problem).actuators, choice.effectiveness, strict=True):
        if actuator.effectiveness != (1, 1):
            parts.append(f"{actuator.name} delivering {float(100 * share):g} %")
    chosen = {
        "a plant at the edge of the admitted ball": choice.Delta,
        "a start at the edge of those admitted": choice.offset,
        "a reference within r_bound": choice.r,
        "a disturbance within its bound": choice.d,
        "sensor errors at their bounds": choice.noise,
    }
    return parts + [words for words, part in chosen.items() if part is not None]


class Choices:
    """A fixed sequence of choices: those built to push the error in one direction, and seeded random ones."""

    def __init__(self, problem: Problem, horizon: float) -> None:
        self._problem, self._hardware, self._horizon = problem, hardware_of(problem), horizon
        self._random = np.random.default_rng(0)
        self._ranges = {} if problem.plant is None else dict(problem.plant.ranges)
        self.nominal = Choice(middle(problem), middle_effectiveness(problem))
        self._A, self._B = plant_at(problem, self.nominal.parameters, self.nominal.effectiveness)
        self._steady = packed(np.linalg.lstsq(floats(problem.Ar), -floats(problem.Br))[0])
        poles = np.concatenate([np.linalg.eigvals(floats(problem.Ar)), np.linalg.eigvals(self._A)])
        fastest = math.pi / float(self._hardware.period or horizon)
        self._speeds = np.unique(np.clip(np.abs(poles), min(2 * math.pi / horizon, fastest), fastest))
        self._directions = self._error_directions()
        room = {
            "parameters": self._ranges,
            "effectiveness": any(len(set(each.effectiveness)) > 1 for each in self._hardware.actuators),
            "Delta": ball_radius(problem),
            "offset": problem.error_bound or any(problem.within),
            "r": problem.r is None and problem.r_bound,
            "d": problem.d_bound,
            "noise": any(self._hardware.noise),
        }
        self.free = [name for name, open_to_choice in room.items() if open_to_choice]

    def _error_directions(self) -> list[Array]:
        """Where the reference goes; where the input acts; each output; the fastest growth; and each state."""
        growth = np.linalg.eigh(self._A + self._A.T)[1][:, -1]
        outputs = [unit(floats(output.C)[0]) for output in self._hardware.outputs]
        found = [leading(self._steady.T), leading(self._B.T), *outputs, growth, *np.eye(self._problem.n)]
        return [e for i, e in enumerate(found) if e.any() and all(abs(e @ other) < 0.999 for other in found[:i])]

    def guided(self) -> Iterator[Choice]:
        """For each direction and sign, everything pushing the error that way, against the weakest actuators."""
        weakest = tuple(actuator.effectiveness[0] for actuator in self._hardware.actuators)
        for direction in self._directions:
            for e in (direction, -direction):
                yield replace(self.pushing(e, "1"), effectiveness=weakest)

    def corners(self, most: int) -> list[Choice]:
        """Distinct corners of the ranges, in opposite pairs, with all low and all high first; then the same again.

        Each has a start, a plant in the ball and signals of its own. Those that would be alike are left out.
        """
        spans = [*self._ranges.values(), *(actuator.effectiveness for actuator in self._hardware.actuators)]
        varied = np.array([low < high for low, high in spans])
        draws = [np.zeros(len(spans), dtype=int), *self._random.integers(2, size=(8 * most, len(spans)))]
        patterns = list(dict.fromkeys(tuple(side * varied) for draw in draws for side in (draw, 1 - draw)))
        count = len(patterns)
        if set(self.free) - {"parameters", "effectiveness"}:
            count = max(count, 2 * min(len(self._directions), 2))
        found = []
        for index in range(min(count, most)):
            ends = [span[side] for span, side in zip(spans, patterns[index % len(patterns)], strict=True)]
            e = (-1) ** (index + index // 2) * self._directions[index // 2 % len(self._directions)]
            choice = self.pushing(e, square_wave(max(self._speeds[0] / 2, 2 * math.pi / self._horizon)))
            parameters = dict(zip(self._ranges, ends, strict=False))
            found.append(replace(choice, parameters=parameters, effectiveness=tuple(ends[len(parameters) :])))
        return found

    def random(self) -> Choice:
        return self.pushing(self._direction(), None)

    def varied(self, choice: Choice) -> Choice:
        """With one of its parts drawn anew."""
        name = self.free[self._random.integers(len(self.free))]
        return replace(choice, **{name: getattr(self.random(), name)})

    def pushing(self, e: Array, shape: str | None) -> Choice:
        """A random corner, with each other free part chosen to drive the error along e. No shape draws one for each."""
        problem, random = self._problem, self._random
        g = unit(self._B.T @ e) if (self._B.T @ e).any() else leading(self._B)
        along = e if shape else self._direction()  # the state on which the ball acts
        parts: dict[str, Any] = {
            "parameters": {name: span[random.integers(2)] for name, span in self._ranges.items()},
            "effectiveness": tuple(each.effectiveness[int(random.random() < 0.3)] for each in self._hardware.actuators),
            "Delta": -INSIDE * float(ball_radius(problem)) * np.outer(g, along),
            "offset": edge_of_starts(problem, e),
            "r": _wave(self._steady.T @ along, self._slow_enough(shape or self._shape())),
            "d": _wave(floats(problem.E).T @ e, shape or self._shape()),
            "noise": Wave(tuple(np.where(e < 0, 1.0, -1.0).tolist()), shape or self._shape()),
        }
        return replace(self.nominal, **{name: parts[name] for name in self.free})

    def _direction(self) -> Array:
        random = self._random
        known = random.choice([-1, 1]) * self._directions[random.integers(len(self._directions))]
        return unit(known + random.choice([0.0, 0.5, 10.0]) * unit(random.standard_normal(self._problem.n)))

    def _shape(self) -> str:
        """A constant, one reversal, or a square wave near a natural frequency."""
        random, kind = self._random, self._random.integers(4)
        if kind == 0:
            return "1"
        if kind == 1:
            return f"(2*step(t - {rounded(random.uniform(0.05, 0.6) * self._horizon, 3)!r}) - 1)"
        return square_wave(random.choice(self._speeds) * random.choice([0.5, 1.0, 1.0, 2.0]))

    def _slow_enough(self, shape: str) -> str:
        """Under reference.r_rate, a sine that is no steeper takes the place of a shape that jumps."""
        rate, bound = self._hardware.r_rate, self._problem.r_bound
        if rate is None or not bound or shape == "1":
            return shape
        speed = min(Fraction(self._random.choice(self._speeds)), rate / bound)
        return f"cos({rounded(speed, 4, 'down')!r}*t)"


def _wave(direction: Array, shape: str) -> Wave:
    direction = unit(direction if direction.any() else np.ones(direction.size))
    return Wave(tuple(round(INSIDE * float(entry), 7) for entry in direction), shape)
