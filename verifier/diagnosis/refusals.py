"""The checker's refusals, with the reason that a user can act on."""

from contextlib import suppress

import numpy as np

from verifier.design.build import build
from verifier.design.model import Problem
from verifier.diagnosis import hypotheses
from verifier.diagnosis.extrema import minimum
from verifier.errors import Finding
from verifier.proof import checker
from verifier.proof.certificate import Certificate
from verifier.proof.refusal import NotPositive, Unproved


def prove(certificate: Certificate) -> checker.Proved:
    """As the checker's `prove`. It also refuses a stated bound that is shown false, though no proof leans on one."""
    try:
        proved = checker.prove(certificate)
    except Unproved as refusal:
        raise _explained(build(certificate.design), refusal) from None
    with suppress(ArithmeticError, np.linalg.LinAlgError):
        if found := hypotheses.false_bounds(proved.problem):
            raise _hypothesis(found[0])
    return proved


def _hypothesis(finding: Finding) -> Unproved:
    return Unproved(f"The hypothesis on {finding.place}", finding.message.rstrip("."))


def _explained(problem: Problem, refusal: Unproved) -> Unproved:
    with suppress(ArithmeticError, np.linalg.LinAlgError):
        for check in hypotheses.ALL if problem.hardware is None else hypotheses.SHARED:
            for finding in check(problem):
                return _hypothesis(finding)
        if isinstance(refusal, NotPositive):
            found = minimum(refusal.margin, None, *refusal.span)
            if found.positive is False:
                return Unproved(refusal.inequality, f"its margin is {found.upper:.4g} at t = {found.seen_at:.6g}")
            return Unproved(refusal.inequality, f"its margin may be as low as {found.lower:.4g}")
    return refusal
