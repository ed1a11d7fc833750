"""The paper's condition and its derivation for a guarded design: those of the same design, were it continuous."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from verifier.commands.guarded.claim import hardware_of
from verifier.design.build import build
from verifier.design.model import Problem
from verifier.errors import Finding, VerifierError
from verifier.formats.edit import edited
from verifier.formats.public import Design
from verifier.results import ConditionResult
from verifier.signals.numbers import plain

if TYPE_CHECKING:
    from verifier.symbolic.steps import Derivation

_GUARDED_KEYS = (
    *("sampling", "actuators", "outputs", "guard", "plant.effectiveness", "initial.u", "reference.r_rate"),
    *("controller.Gamma_r", "controller.barrier", "simulation"),
)


def _ball(problem: Problem) -> Any:
    """The widest ball of inputs that is within constant limits about 0, or None."""
    ends = []
    for actuator, scale in zip(hardware_of(problem).actuators, problem.input_scale, strict=True):
        for sign, limit in ((-1, actuator.low), (1, actuator.high)):
            if limit is not None and (limit.expr.rational is None or sign * limit.expr.rational <= 0):
                return None
            ends += [] if limit is None else [sign * (limit.expr.rational or 0) / scale]
    return plain(min(ends)) if ends else None


def _obstacle(problem: Problem) -> str:
    uncertain = any(actuator.effectiveness != (1, 1) for actuator in hardware_of(problem).actuators)
    if uncertain or (problem.plant is not None and problem.plant.varying_B):
        return "it needs B to be known"
    if problem.B.rank() < problem.m:
        return "it needs independent inputs"
    if hardware_of(problem).move is not None:
        return "it needs a reference model"
    if problem.error is None and problem.state is None:
        return "it needs a bound on the norm of the error or of the state"
    return "" if problem.input is not None or _ball(problem) else "it needs a bound on the norm of the input"


def continuous(problem: Problem) -> Design | None:
    """With the widest ball of inputs in place of the actuators' limits."""
    if _obstacle(problem):
        return None
    changes = dict.fromkeys(_GUARDED_KEYS) | ({} if problem.input else {"constraints.input": _ball(problem)})
    with suppress(VerifierError):
        return Design.from_dict(build(edited(problem.document, changes)).document)
    return None


def for_derive(problem: Problem) -> tuple[Design, Finding]:
    """What `derive` works on, and the note that says so."""
    if (twin := continuous(problem)) is None:
        reason = _obstacle(problem) or "it could not be evaluated"
        raise VerifierError(f"The paper's condition does not apply here: {reason}. Use `verifier check`.")
    message = "This is for the same design as a continuous loop, with one bound on the norm of its inputs."
    return twin, Finding("continuous", "note", message)


def conditions(problem: Problem) -> dict[str, ConditionResult]:
    """Every key of a continuous design's result, so that a program which reads one still can."""
    reason = f"It does not apply: {_obstacle(problem) or 'it could not be evaluated'}."
    found = {
        "paper": ConditionResult("C1", None, reason),
        "paper_alpha_form": ConditionResult("alpha form", None, reason),
    }
    if (twin := continuous(problem)) is not None:
        from verifier.commands.conditions import evaluated

        found |= evaluated(twin._problem)
    reason = "It speaks of a continuous loop, and this one is sampled."
    return found | {
        "repaired": ConditionResult("(R0) and (R1)", None, reason),
        "sharp": ConditionResult("(U) and (S)", None, reason),
    }


def derivation(problem: Problem) -> Derivation | None:
    from verifier.commands.derive import derive

    twin = continuous(problem)
    with suppress(VerifierError, ArithmeticError):
        return None if twin is None else derive(twin)._derivation
    return None
