"""(G0) to (G6)."""

from verifier.design.model import Problem
from verifier.proof.guard.data import GuardProof
from verifier.proof.refusal import Unproved


def prove(problem: Problem, data: GuardProof) -> None:
    raise Unproved("The guard's theorem")
