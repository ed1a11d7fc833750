"""The checker. `prove` returns only if a theorem of docs/theorem.md holds for the certificate's design."""

from dataclasses import dataclass

import numpy as np

from verifier.design.build import build
from verifier.design.model import Problem
from verifier.proof import classical, hypotheses, repaired, sharp
from verifier.proof.certificate import Certificate, ClosedForm, CommonLyapunov, Levels, Slabs
from verifier.proof.guard import theorem as guard
from verifier.proof.guard.data import GuardProof
from verifier.proof.loop import Loop
from verifier.proof.refusal import Unproved, require


@dataclass(frozen=True)
class Proved:
    """What `certified` means. Only `prove` makes one."""

    certificate: Certificate
    problem: Problem


def prove(certificate: Certificate) -> Proved:
    """Raises InvalidDesign if the design cannot be read, and Unproved with the first inequality that is not proved."""
    problem = build(certificate.design)
    try:
        data = certificate.proof
        require((problem.hardware is not None) == isinstance(data, GuardProof), "That this theorem speaks of this loop")
        hypotheses.prove_shared(problem)
        if isinstance(data, GuardProof):
            guard.prove(problem, data)
            return Proved(certificate, problem)
        hypotheses.prove_adaptive(problem)
        loop = Loop(problem)
        law_fits = problem.classical == isinstance(data, CommonLyapunov | Levels)
        require(law_fits, "That this condition speaks of this design's adaptive law")
        match data:
            case Slabs():
                sharp.prove(loop, data)
            case ClosedForm():
                repaired.prove(loop)
            case CommonLyapunov():
                classical.prove_stable(loop, data)
            case Levels():
                classical.prove_level(loop, data)
            case _:
                raise Unproved("An unknown condition")
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise Unproved("An enclosure that the proof needs", str(error)) from None
    return Proved(certificate, problem)
