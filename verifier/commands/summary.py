"""The summary of a continuous design: its verdict and what to do, then what was proved or what stands in the way."""

from verifier.commands.claim import claim
from verifier.design.model import Problem
from verifier.errors import Finding
from verifier.figures import listed
from verifier.methods import table
from verifier.results import CheckResult


def not_covered(problem: Problem, seen: str = "") -> tuple[Finding, ...]:
    """The warning for a design that states sampling or noise."""
    if problem.sample_time is None and problem.noise_variance is None:
        return ()
    message = f"Sampling and noise are not covered: the verdict is for the continuous, noise-free loop. {seen}"
    remedy = "To have the sampled loop proved, state its period under [sampling]."
    return (Finding("not-covered", "warning", message.strip(), "simulation.sample_time", remedy),)


def proved_again(condition: str, problem: Problem) -> str:
    headline = f"Proved again by {table.named(condition).title}, from the certificate alone, for all t >= 0:"
    return "\n".join([headline, *claim(problem)])


def check_summary(result: CheckResult, asked: str | None = None, sampled_break: str = "") -> str:
    """`sampled_break` says how a simulation of the sampled loop failed, if one did."""
    if result.verdict == "invalid":
        count = sum(finding.severity == "error" for finding in result.findings)
        return f"The design has {count} error{'' if count == 1 else 's'}, so nothing is certified."
    lines = _certified(result) if result.certified_by else _not_certified(result, asked)
    if sampled_break:
        only = "Certified only as a continuous loop. The" if result.certified_by else "The"
        advice = "Try: state the period under [sampling], and `verifier check` looks for a controller that holds it."
        warning = [f"{only} sampled loop breaks: {sampled_break}.", advice]
        lines = warning + lines if result.certified_by else lines + warning
    return "\n".join(lines)


def _certified(result: CheckResult) -> list[str]:
    stated, problem = result._stated, result._problem
    assert result.certified_by and stated is not None and problem is not None
    headline = f"Proved by {table.named(result.certified_by).title}, for all t >= 0."
    if result.controller is not None and result.controller.chosen:
        headline += f" Build the controller that --out saves, with {listed(result.controller.chosen)} as chosen here."
    elif stated.P is not None and stated.P != problem.P:
        headline += " Build the controller that --out saves, whose P is the stated one rescaled."
    return [headline, *claim(problem)]


def _not_certified(result: CheckResult, asked: str | None) -> list[str]:
    lines = []
    if result.witness:
        lines.append(result.witness.description)
        if result.controller and result.controller.chosen:
            chosen = listed(result.controller.chosen)
            lines.append(f"That is with {chosen} as chosen here; another choice is not ruled out.")
    if result.failure:
        lines += [result.failure.message, *(f"Try: {remedy}" for remedy in result.failure.remedies)]
    for name, method in table.continuous().items():
        if method.certifies or not result.conditions[name].holds:
            continue
        if name == asked:
            but = "it does not imply that the constraints do, so this is not a certificate."
        else:
            but = "no sound condition does. As printed it is not sufficient, so this design is not certified."
        lines.append(f"{method.label} holds, but {but}")
    return lines or ["No sound condition was proved."]
