"""The guarded controller as an object to step in a loop of one's own. It runs the same step as a simulation."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from verifier.control import step
from verifier.control.law import Bounds, bounds, law_of
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.rational import floats
from verifier.signals.floats import Array
from verifier.simulation.arguments import finite_array, labels, python_control, real_array, seconds
from verifier.simulation.guarded.case import hardware_of, stated_case
from verifier.simulation.guarded.motion import lagging_plant
from verifier.simulation.linear import held

_SAME = 1e-6  # a dt within this share of the period is the period, rounded
_AHEAD = 256  # samples whose limits are worked out at once
_LAST_SAMPLE = 2.0**52  # so that a sample's number stays a whole float


class GuardedController:
    """The law of a complete guarded problem. All values are in the user's units."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._law = problem, law_of(problem)
        self._period = float(self._law.period)
        self._first, self._ahead = 0, bounds(self._law, np.arange(_AHEAD))
        self.reset()

    def reset(self) -> None:
        self._memory = step.start(self._law)
        self.status: step.Status | None = None

    @property
    def gain(self) -> Array:
        return self._memory.K * self._law.input_scale[:, None] / self._law.state_scale

    @property
    def reference_state(self) -> Array:
        return self._memory.x_r.copy()

    def step(self, t: float, x: ArrayLike, r: ArrayLike, dt: float, command: ArrayLike | None) -> Array:
        problem, now = self._problem, self._bounds(seconds("t", t))
        self._check_period(dt)
        y, r = real_array("x", x, problem.n), real_array("r", r, problem.Br.ncols())
        wish = None if command is None else real_array("command", command, problem.m)
        taken = step.step(self._law, self._memory, now, y, r, wish)
        self._memory, self.status = taken.memory, step.Status(int(taken.status))
        return taken.u

    def _check_period(self, dt: Any) -> None:
        if not math.isclose(given := seconds("dt", dt), self._period, rel_tol=_SAME):
            raise VerifierError(
                f"dt: the guard is made for a period of {self._period:g}, not {given:.9g}. "
                "For another, change sampling.period and check the design again."
            )

    def _bounds(self, t: float) -> Bounds:
        """Of the sample nearest to t."""
        k = round(min(t / self._period, _LAST_SAMPLE))
        if not 0 <= k - self._first < _AHEAD:
            self._first, self._ahead = k, bounds(self._law, k + np.arange(_AHEAD))
        return Bounds._make(signal[k - self._first] for signal in self._ahead)

    def closed_loop(self, dt: float | None, A: ArrayLike | None) -> Any:
        """The states are x, then the controller's memory, whose lagged actuators are also the plant's."""
        control, problem, law = python_control(), self._problem, self._law
        n, p, S, U = problem.n, problem.Br.ncols(), law.state_scale, law.input_scale
        self._check_period(self._period if dt is None else dt)
        if A is None and problem.plant is None and hardware_of(problem).simulated.A is None:
            raise VerifierError("A: the design has no plant.A, so closed_loop needs one.")
        flow, inputs = lagging_plant(problem, stated_case(problem))
        if A is not None:
            flow[:n, :n] = finite_array("A", A, n, n) * S / S[:, None]
        E = np.pad(floats(problem.E), ((0, law.lagged.size), (0, 0)))
        E = E if problem.d is not None or problem.d_bound is not None else E[:, :0]
        (Phi,), (Psi,) = held(flow, np.hstack([inputs, E]), np.array([self._period]))
        first = step.start(law)
        cuts = np.cumsum([part.size for part in first])[:-1]

        def respond(t: float, z: Array, r: Array) -> tuple[step.Memory, step.Sample, Array]:
            parts = zip(np.split(z[n:], cuts), first, strict=True)
            memory = step.Memory._make(part.reshape(like.shape) for part, like in parts)
            taken = step.step(law, memory, self._bounds(t), z[:n], r)
            return memory, taken, memory.commands[0] if law.delay else taken.u

        def update(t: float, z: Array, inputs: Array, params: object) -> Array:
            memory, taken, acting = respond(t, z, inputs[:p])
            state = Phi @ np.append(z[:n] / S, memory.lagged / U[law.lagged]) + Psi @ np.append(acting / U, inputs)
            return np.concatenate([state[:n] * S, *map(np.ravel, taken.memory)])

        def output(t: float, z: Array, inputs: Array, params: object) -> Array:
            return np.append(z[: 2 * n], respond(t, z, inputs[:p])[2])

        return control.nlsys(
            update,
            output,
            dt=self._period,
            inputs=labels(r=p, d=E.shape[1]),
            outputs=labels(x=n, x_r=n, u=problem.m),
            states=labels(x=n, **{name: part.size for name, part in first._asdict().items()}),
        )

    @property
    def initial_state(self) -> Array:
        x0 = floats(self._problem.x0).ravel() * self._law.state_scale
        return np.concatenate([x0, *map(np.ravel, step.start(self._law))])
