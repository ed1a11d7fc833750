"""The controller as an object to step in a loop of one's own. It runs the same compiled law as a sampled simulation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.signals.floats import Array, sample
from verifier.simulation.arguments import finite_array, labels, python_control, seconds
from verifier.simulation.linear import held
from verifier.simulation.model import envelopes, nominal_loop, packed, scratch


class SampledController:
    """The law of a complete problem, with its reference model and its gain. All values are in the user's units."""

    def __init__(self, problem: Problem) -> None:
        self._loop = nominal_loop(problem)
        self._envelopes = envelopes(problem)
        self._x_scale = np.array(problem.state_scale, dtype=float)
        self._u_scale = np.array(problem.input_scale, dtype=float)
        self._work = scratch(problem.m, problem.n)
        self._hold: tuple[float, Array, Array] | None = None
        self.reset()

    def reset(self) -> None:
        """Go back to the first gain, `controller.Kx0`, and the reference model's start, `reference.x0`."""
        self._K, self._x_r = packed(self._loop.K0), packed(self._loop.xr0)

    @property
    def gain(self) -> Array:
        """A copy of the present gain, such that the feedback is `gain @ x`."""
        return self._K * self._u_scale[:, None] / self._x_scale

    @property
    def reference_state(self) -> Array:
        """A copy of x_r at the coming sample."""
        return self._x_r * self._x_scale

    def step(self, t: float, x: ArrayLike, r: ArrayLike, dt: float) -> Array:
        """The input to hold from t to t + dt, given the state and the reference at t.

        The gain is updated first. The reference model then moves on to t + dt, with r held.
        """
        t, dt = seconds("t", t), seconds("dt", dt)
        state = finite_array("x", x, self._x_scale.size) / self._x_scale
        u, self._x_r = self._sample(t, state, finite_array("r", r, len(self._loop.r)), dt, self._x_r, self._K)
        return u * self._u_scale

    def _sample(self, t: float, x: Array, r: Array, dt: float, x_r: Array, K: Array) -> tuple[Array, Array]:
        """In scaled units: update K in place, and return u and the next x_r."""
        from verifier.simulation.law import sample_once

        signals = np.array([*(sample(envelope, t) for envelope in self._envelopes), *r])
        if not np.isfinite(signals).all():
            raise VerifierError(f"t: an envelope cannot be evaluated at {t:g}.")
        if self._hold is None or self._hold[0] != dt:
            Phi, Psi = held(self._loop.Ar, self._loop.Br, np.array([dt]))
            self._hold = dt, Phi[0], Psi[0]
        sample_once(self._loop.law, self._work, K, x, x - x_r, signals, dt)
        return self._work.u.copy(), self._hold[1] @ x_r + self._hold[2] @ r

    def closed_loop(self, dt: float | None = None, A: ArrayLike | None = None) -> Any:
        """The sampled loop as a discrete-time python-control system, from r and d to x, x_r and u.

        `dt` defaults to `simulation.sample_time`, and `A` to the plant that `simulate` takes. Inputs are held over each
        sample. The states are x, x_r and the gain by rows; `initial_state` gives their start. This object is unchanged.
        """
        control = python_control()
        loop, problem, S, U = self._loop, self._loop.problem, self._x_scale, self._u_scale
        n, m, p = problem.n, problem.m, len(loop.r)
        period = seconds("dt", float(problem.sample_time or 0) if dt is None else dt)
        if not period:
            raise VerifierError("dt: closed_loop needs a positive sample time. Give dt, or simulation.sample_time.")
        if A is None and problem.plant is None:
            raise VerifierError("A: the design has no plant.A, so closed_loop needs one.")
        plant = loop.A if A is None else finite_array("A", A, n, n) * S / S[:, None]
        E = loop.stated_E
        (Phi,), (Psi,) = held(plant, np.hstack([loop.B, loop.Bc, E]), np.array([period]))

        def respond(t: float, z: Array, inputs: Array) -> tuple[Array, Array, Array]:
            K = packed(z[2 * n :].reshape(m, n) * S / U[:, None])
            return *self._sample(t, z[:n] / S, inputs[:p], period, z[n : 2 * n] / S, K), K

        def update(t: float, z: Array, inputs: Array, params: object) -> Array:
            u, x_r, K = respond(t, z, inputs)
            x = Phi @ (z[:n] / S) + Psi @ np.append(u, inputs)
            return np.concatenate([x * S, x_r * S, (K * U[:, None] / S).ravel()])

        def output(t: float, z: Array, inputs: Array, params: object) -> Array:
            return np.append(z[: 2 * n], respond(t, z, inputs)[0] * U)

        disturbed = problem.d is not None or problem.d_bound is not None
        Psi = Psi if disturbed else Psi[:, : m + p]
        return control.nlsys(
            update,
            output,
            dt=period,
            inputs=labels(r=p, d=E.shape[1] if disturbed else 0),
            outputs=labels(x=n, x_r=n, u=m),
            states=labels(x=n, x_r=n, gain=m * n),
        )

    @property
    def initial_state(self) -> Array:
        """The design's start, as a state of `closed_loop`."""
        loop, S = self._loop, self._x_scale
        return np.concatenate([loop.x0 * S, loop.xr0 * S, (loop.K0 * self._u_scale[:, None] / S).ravel()])
