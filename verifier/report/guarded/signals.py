"""The signals of a guarded design that a report speaks of: each with its limits, its proved band and its runs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

import numpy as np

from verifier.design.hardware import Hardware
from verifier.design.model import Envelope, Problem
from verifier.methods.guard.reach import Band
from verifier.report.names import shortened, unit
from verifier.signals.floats import Array
from verifier.signals.tree import Expr, const
from verifier.simulation.guarded.record import GuardedTrajectory

Kind = Literal["actuator", "rate", "output", "error", "state", "norm"]
Curve = Callable[[GuardedTrajectory], tuple[Array, Array]]  # from a run to times and values


@dataclass(frozen=True, eq=False)
class Signal:
    """In the user's units, but for a norm."""

    name: str
    kind: Kind
    low: Expr | None
    high: Expr | None
    curve: Curve
    reference: Curve | None = None
    band: Band | None = None

    @property
    def limited(self) -> bool:
        return self.low is not None or self.high is not None

    @property
    def title(self) -> str:
        name = shortened(self.name)
        return {"rate": f"Rate of {name}", "error": f"Error of {name}"}.get(self.kind, name)


def hardware_of(problem: Problem) -> Hardware:
    assert problem.hardware is not None
    return problem.hardware


def _expr(envelope: Envelope | None) -> Expr | None:
    return None if envelope is None else envelope.expr


def _column(field: str, index: int) -> Curve:
    return lambda run: (run.t, getattr(run, field)[:, index])


def _norm(field: str) -> Curve:
    return lambda run: (run.t, getattr(run, field))


def _error(index: int) -> Curve:
    return lambda run: (run.t, run.y[:, index] - run.y_r[:, index])


def _held(index: int) -> Curve:
    """A command as the stairs that it is."""
    return lambda run: (np.repeat(run.t, 2)[1:], np.repeat(run.u[:, index], 2)[:-1])


def _rate(index: int, period: Fraction, first: float) -> Curve:
    """Where a long run has been thinned, it is the mean over the samples that were left out."""

    def curve(run: GuardedTrajectory) -> tuple[Array, Array]:
        samples, rows = np.unique(np.floor(run.t / float(period) + 1e-6), return_index=True)
        rates = np.diff(run.u[rows, index], prepend=first) / np.diff(samples, prepend=-1) / float(period)
        return np.repeat(np.r_[run.t[rows], run.t[-1]], 2)[1:-1], np.repeat(rates, 2)

    return curve


def _actuators(problem: Problem) -> Iterator[Signal]:
    hardware = hardware_of(problem)
    for j, actuator in enumerate(hardware.actuators):
        yield Signal(actuator.name, "actuator", _expr(actuator.low), _expr(actuator.high), _held(j))
        if actuator.rate is not None:
            curve = _rate(j, hardware.period or Fraction(1), float(hardware.u0[j, 0]) * problem.input_scale[j])
            yield Signal(actuator.name, "rate", const(-actuator.rate), const(actuator.rate), curve)


def _outputs(problem: Problem) -> Iterator[Signal]:
    outputs = hardware_of(problem).outputs
    for j, output in enumerate(outputs):
        yield Signal(output.name, "output", _expr(output.low), _expr(output.high), _column("y", j), _column("y_r", j))
        if output.error is not None:
            yield Signal(output.name, "error", -output.error.expr, output.error.expr, _error(j))
    for i, name in enumerate(problem.state_names):
        if name not in (output.name for output in outputs):
            yield Signal(name, "state", None, None, _column("x", i), _column("x_r", i))


def _norms(problem: Problem) -> Iterator[Signal]:
    for name in ("error", "state", "input"):
        if (bound := getattr(problem, name)) is not None:
            yield Signal(f"Norm of the {name}{unit(problem)}", "norm", None, bound.expr, _norm(f"{name}_norm"))


def signals(problem: Problem, bands: Sequence[Band] = ()) -> list[Signal]:
    """Actuators, outputs, the other states, and the norms that the design bounds. `bands` are in the same order."""
    left = iter(bands)
    found: list[Signal] = []
    for signal in (*_actuators(problem), *_outputs(problem), *_norms(problem)):
        band = next(left, None) if signal.kind in ("actuator", "output", "state") else None
        if signal.kind == "error" and (own := found[-1].band) is not None and own.error is not None:
            band = replace(own, low=-own.error, high=own.error)
        found.append(replace(signal, band=band, reference=signal.reference if problem.r is not None else None))
    return found
