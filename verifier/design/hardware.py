"""What a guarded design adds: real actuators, limited outputs, sampling, and the guard that sits before the actuators.

Matrices and vectors are in scaled units, as everywhere in the model. Limits are envelopes in the user's own units.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq_mat

from verifier.signals.envelopes import Envelope
from verifier.signals.parse import Signal


@dataclass(frozen=True)
class Actuator:
    """A limit that the design does not set is None."""

    name: str
    low: Envelope | None
    high: Envelope | None
    rate: Fraction | None  # in the user's units
    lag: Fraction  # 0 for none
    effectiveness: tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Output:
    name: str
    C: fmpq_mat  # one row, from the scaled state to the user's units
    low: Envelope | None
    high: Envelope | None
    error: Envelope | None


@dataclass(frozen=True)
class Move:
    """A setpoint in place of a reference model. Until one is chosen, the model's reference rests at 0."""

    names: tuple[str, ...]
    C: fmpq_mat  # a row for each name, from the scaled state to the user's units
    setpoint: tuple[Fraction, ...]
    settle_time: Fraction | None


@dataclass(frozen=True)
class Guard:
    """The feedforward K0 xbar + L0 r, the backup's gain F, and the safe set's matrix X0 and level gamma."""

    K0: fmpq_mat
    L0: fmpq_mat
    F: fmpq_mat
    X0: fmpq_mat
    gamma: Fraction
    hint: tuple[float, ...] = ()  # where the search for a proof starts; no part of the controller


@dataclass(frozen=True)
class Simulated:
    """The one case that `simulate` runs, where [simulation] states it. No proof and no controller reads this."""

    A: fmpq_mat | None = None
    B: fmpq_mat | None = None  # with the effectiveness multiplied in
    sensor_error: tuple[Signal, ...] | None = None  # in the user's units


@dataclass(frozen=True)
class Hardware:
    actuators: tuple[Actuator, ...]
    outputs: tuple[Output, ...]
    period: Fraction | None
    delay: int
    noise: tuple[Fraction, ...]  # a bound for each state
    u0: fmpq_mat  # the input before the first command acts
    r_rate: Fraction | None
    Gamma_r: Fraction | None  # the adaptation gain of K_r
    move: Move | None
    guard: Guard | None
    simulated: Simulated = Simulated()

    @property
    def lagged(self) -> list[int]:
        return [j for j, actuator in enumerate(self.actuators) if actuator.lag]

    @property
    def remembered(self) -> int:
        """How many past commands the controller's view holds: those that wait, or the last if a rate limit needs it."""
        return self.delay or int(any(actuator.rate is not None for actuator in self.actuators))
