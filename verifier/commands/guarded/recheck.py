"""`recheck`'s result for a guard's certificate that has just been proved."""

from __future__ import annotations

from functools import cache, partial

from verifier.commands.guarded.claim import claim
from verifier.methods.guard.reach import limits
from verifier.proof.checker import Proved
from verifier.results import CheckResult, RecheckResult


def rechecked(proved: Proved, digest: str | None) -> RecheckResult:
    problem, entries = proved.problem, limits(proved)
    headline = (
        "Proved again by the guard's theorem, from the certificate alone: the sampled loop keeps every limit at all "
        "times, between samples too."
    )
    summary = "\n".join([headline, *claim(problem, entries)])
    in_full = cache(partial(_in_full, proved))
    return RecheckResult(problem.name, problem.findings, "certified", summary, "guard", digest, in_full, limits=entries)


def _in_full(proved: Proved) -> CheckResult:
    from verifier.commands.guarded.result import certified
    from verifier.commands.prepare import prepare, stored_design

    return certified(*prepare(stored_design(proved.certificate.design)), proved)
