"""Results in plain words."""

from collections.abc import Mapping
from typing import Any

from verifier.design.model import Problem
from verifier.errors import Finding
from verifier.results import CheckResult

PROOFS = {
    "sharp": "the sharp condition",
    "repaired": "the repaired condition",
    "level-set": "a level set of the Lyapunov function",
    "stable-plant": "a Lyapunov matrix that all the plants share",
}
PARTS = {
    "reference": "holding the reference",
    "envelope": "the envelope",
    "rate": "its rate",
    "uncertainty": "uncertainty",
    "disturbance": "disturbance",
    "direction": "the direction of a saturated input",
}


def envelope_text(spec: Any) -> str:
    if not isinstance(spec, Mapping):
        return str(spec)
    if spec["kind"] == "table":
        return f"a table of {len(spec['t'])} points, from {spec['value'][0]} to {spec['value'][-1]}"
    return spec["kind"] + " with " + ", ".join(f"{key} = {value}" for key, value in spec.items() if key != "kind")


def not_covered(problem: Problem, seen: str = "") -> tuple[Finding, ...]:
    """The warning for a design that states sampling or noise."""
    if problem.sample_time is None and problem.noise_variance is None:
        return ()
    message = f"Sampling and noise are not covered: the verdict is for the continuous, noise-free loop. {seen}"
    return (Finding("not-covered", "warning", message.strip(), "simulation.sample_time"),)


def _claim(result: CheckResult) -> str:
    stated = result._stated
    assert stated is not None
    kept = ["|x| < phi_x" if stated.state else "|e| < phi_e" if stated.error else "the state stays bounded"]
    kept += ["|u| <= phi_u"] * (stated.input is not None)
    return f"{' and '.join(kept)} for all t >= 0, for every admitted plant, start and signal"


def check_summary(result: CheckResult, asked: str | None) -> str:
    paper = result.conditions["paper"]
    if result.verdict == "invalid":
        count = sum(finding.severity == "error" for finding in result.findings)
        return f"The design has {count} error{'s' * (count != 1)}, so nothing is certified."
    if result.certified_by:
        return f"Proved by {PROOFS[result.certified_by]}: {_claim(result)}."
    lines = [result.witness.description] if result.witness else []
    if result.witness and result.controller and result.controller.chosen:
        lines.append(
            f"That is with {', '.join(result.controller.chosen)} as chosen here; another choice is not ruled out."
        )
    if paper.holds and asked == "paper":
        lines.append(
            "The paper's condition holds, but it does not imply that the constraints do, so this is not a certificate."
        )
    elif paper.holds:
        lines.append(
            "The paper's condition holds, but no sound condition does. "
            "As printed it is not sufficient, so this design is not certified."
        )
    if result.failure:
        lines += [result.failure.message, *(f"Try: {remedy}" for remedy in result.failure.remedies)]
    return "\n".join(lines) or "No sound condition was proved."
