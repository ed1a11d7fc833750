"""What is shown false of a guarded design's actuators, outputs and starts. The guard's theorem decides the rest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from flint import fmpq_mat

from verifier.design.hardware import Output
from verifier.design.model import Envelope, Problem
from verifier.diagnosis.extrema import minimum
from verifier.diagnosis.starts import reached
from verifier.errors import Finding
from verifier.rational import fraction, identity
from verifier.rigorous.enclose import upper
from verifier.rigorous.matrices import frobenius
from verifier.signals.floats import value
from verifier.signals.tree import Expr, at

Findings = Iterator[Finding]


def _order(low: Envelope | None, high: Envelope | None, name: str, place: str) -> Findings:
    if low is not None and high is not None and (found := minimum(high.expr - low.expr, None)).positive is False:
        message = f"the low limit of {name} is not below its high limit at t = {found.seen_at:.6g}."
        yield Finding("limits-crossed", "error", message, place, "Leave room between them at every time.")


def limits_leave_room(problem: Problem) -> Findings:
    assert problem.hardware is not None
    for actuator in problem.hardware.actuators:
        yield from _order(actuator.low, actuator.high, actuator.name, "actuators")
    for output in problem.hardware.outputs:
        yield from _order(output.low, output.high, output.name, f"outputs.{output.name}")
        if output.error is not None and (found := minimum(output.error.expr, None)).positive is False:
            message = f"an envelope must be positive, which fails at t = {found.seen_at:.6g}."
            yield Finding("not-positive", "error", message, f"outputs.{output.name}.error")


def first_input(problem: Problem) -> Findings:
    """initial.u is within the limits at each sample until the first command acts."""
    hardware = problem.hardware
    assert hardware is not None
    times = sorted({k * (hardware.period or Fraction(0)) for k in range(hardware.delay + 1)})
    limits: list[tuple[str, Expr | Fraction, Envelope | None, int]] = [
        ("its norm", frobenius(hardware.u0), problem.input, 1)
    ]
    for actuator, u, scale in zip(hardware.actuators, hardware.u0.entries(), problem.input_scale, strict=True):
        held = fraction(u) * scale
        limits += [(actuator.name, held, actuator.low, -1), (actuator.name, held, actuator.high, 1)]
    for name, amount, limit, side in limits:
        if limit is None:
            continue
        time = next((time for time in times if upper(side * (at(limit.expr, time) - amount)) < 0), None)
        if time is not None:
            message = (
                f"{name} is {float(amount) if isinstance(amount, Fraction) else value(amount):.6g} until the first "
                f"command acts, and its limit at t = {float(time):g} is {value(at(limit.expr, time)):.6g}."
            )
            yield Finding("initial-input", "error", message, "initial.u", "State an initial.u within the limits.")


def _outside(what: str, reach: float, limit: float) -> Finding:
    message = f"an admitted start has {what} = {reach:.6g}, and its limit at t = 0 is {limit:.6g}."
    return Finding("initial-set", "error", message, "initial", "Admit fewer starts, or widen the limit at t = 0.")


def _output_starts(problem: Problem, output: Output, errors_known: bool) -> Findings:
    row = [fraction(c) for c in output.C.entries()]
    spread = problem.error_bound * frobenius(output.C)
    spread += sum((abs(c) * width for c, width in zip(row, problem.within, strict=True)), Fraction(0))
    centre = fraction((output.C * problem.x0)[0, 0])
    ends = [(output.name, centre - spread, output.low, -1), (output.name, centre + spread, output.high, 1)]
    if errors_known:
        offset = abs(centre - fraction((output.C * problem.xr0)[0, 0]))
        ends.append((f"an error in {output.name}", offset + spread, output.error, 1))
    for what, reach, limit, side in ends:
        if limit is not None and upper(side * (at(limit.expr, 0) - reach)) <= 0:
            yield _outside(what, value(reach), value(limit.expr))


def starts_within_limits(problem: Problem) -> Findings:
    assert problem.hardware is not None
    errors_known = problem.hardware.move is None  # a setpoint's reference is yet to be chosen
    for output in problem.hardware.outputs:
        yield from _output_starts(problem, output, errors_known)
    norms = [("|x|", replace(problem, xr0=fmpq_mat(problem.n, 1)), problem.state)]
    if errors_known:
        norms.append(("|e|", problem, problem.error))
    for what, measured, limit in norms:
        if limit is not None and (reach := reached(measured, identity(problem.n))) >= value(limit.expr):
            yield _outside(what, reach, value(limit.expr))
