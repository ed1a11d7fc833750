"""`Controller`: the law of a design or a certificate, to run in a loop of one's own."""

from typing import Any

from numpy.typing import ArrayLike

from verifier.control.step import Status
from verifier.errors import VerifierError
from verifier.files import StrPath
from verifier.formats.public import Design
from verifier.signals.floats import Array
from verifier.simulation.controller import SampledController
from verifier.simulation.guarded.controller import GuardedController


class Controller:
    """The controller of a design, its file or a certificate. What the design leaves out is chosen as in `check`.

        controller = Controller("certificate.json")
        u = controller.step(t, x, r, dt)

    For a guarded design this is the controller of which the certificate speaks, in floating point. For any other, the
    certificate speaks of the continuous loop, and does not cover this sampled form of it. Values are in your units.
    """

    def __init__(self, design: Design | StrPath) -> None:
        from verifier.commands.complete import complete

        problem = complete(design)
        self._law = SampledController(problem) if problem.hardware is None else GuardedController(problem)

    def step(self, t: float, x: ArrayLike, r: ArrayLike, dt: float, command: ArrayLike | None = None) -> Array:
        """The command for the sample at t, given the measured state and the reference. Call it once a sample.

        A guarded controller takes only its period as dt, and guards a `command` in place of its adaptive one. The
        design's delay is your hardware's: send the command at once.
        """
        if isinstance(self._law, GuardedController):
            return self._law.step(t, x, r, dt, command)
        if command is not None:
            raise VerifierError("command: this design has no guard to pass it through. Add [sampling] to have one.")
        return self._law.step(t, x, r, dt)

    def reset(self) -> None:
        """Go back to the start: the first gain, `reference.x0` and, with a guard, `initial.u`."""
        self._law.reset()

    @property
    def status(self) -> Status | None:
        """What the last step did; None before the first, and without a guard.

        PASSED (0): the command was left as it was. CHANGED (1): a limit or the guard changed it. OUTSIDE (2): the
        measurement is not finite, or lies outside the certified set.
        """
        return self._law.status if isinstance(self._law, GuardedController) else None

    @property
    def gain(self) -> Array:
        """A copy of the present adaptive gain, such that the feedback is `gain @ x`."""
        return self._law.gain

    @property
    def reference_state(self) -> Array:
        """A copy of x_r at the coming sample."""
        return self._law.reference_state

    def closed_loop(self, dt: float | None = None, A: ArrayLike | None = None) -> Any:
        """The sampled loop as a discrete-time python-control system, from r and d to x, x_r and u.

        `dt` defaults to the design's period or sample time, and `A` to the plant that `simulate` takes. Inputs are held
        over each sample. `initial_state` gives the start. This object is unchanged.
        """
        return self._law.closed_loop(dt, A)

    @property
    def initial_state(self) -> Array:
        """The design's start, as a state of `closed_loop`."""
        return self._law.initial_state
