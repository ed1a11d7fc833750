"""From a guarded design to a proof, or to the nearest that the search came."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from verifier import progress
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.methods.guard import search
from verifier.methods.guard.completions import completions
from verifier.methods.guard.search import Attempt
from verifier.proof.checker import Proved
from verifier.proof.refusal import Unproved


@dataclass(frozen=True, eq=False)
class Decision:
    """`problem` has its period, reference model and barrier. `refusal` is why the checker said no, if it was asked."""

    problem: Problem
    proved: Proved | None = None
    attempt: Attempt | None = None
    refusal: str = ""


def nearest(stated: Problem, deadline: Deadline) -> Decision:
    """The first completion in which a guard fits, or else the one that comes nearest. Nothing is proved yet."""
    progress.doing("Searching for the guard")
    tried = []
    for problem in completions(stated):
        try:
            tried.append(Decision(problem, attempt=search.nearest(problem, deadline)))
        except (Unproved, *search.NUMERICAL) as error:
            tried.append(Decision(problem, refusal=refusal_of(error)))
        if deadline.passed or ((attempt := tried[-1].attempt) is not None and attempt.fits):
            break
    return min(tried, key=_distance)


def _distance(decision: Decision) -> tuple[bool, float]:
    attempt = decision.attempt
    return (True, float("inf")) if attempt is None else (not attempt.fits, attempt.fullest)


def refusal_of(error: Exception) -> str:
    if isinstance(error, Unproved):
        return str(error)
    return f"The search could not go on: {error}. If the design's numbers differ greatly in size, give it scales."


def proving(found: Decision, on_proof: Callable[[Decision], None] | None = None) -> Decision:
    """The checker's verdict on the roomiest guard that fits. Under a time limit, the first is proved beforehand."""
    first = found.attempt
    if first is None or not first.fits:
        return found
    if on_proof is not None and first.descent.deadline.left < float("inf"):
        found = _verdict(found, first)
        if found.proved:
            on_proof(found)
    progress.doing("Making the guard roomy")
    try:
        roomy = search.roomy(first)
    except search.NUMERICAL:
        roomy = first
    for attempt in dict.fromkeys([roomy, first]):
        if not (found.proved and attempt is first) and (verdict := _verdict(found, attempt)).proved:
            return verdict
    return found if found.proved else verdict


def _verdict(found: Decision, attempt: Attempt) -> Decision:
    progress.doing("Proving the certificate")
    try:
        return Decision(found.problem, search.certified(attempt), attempt)
    except (Unproved, *search.NUMERICAL) as error:
        return Decision(found.problem, None, attempt, refusal_of(error))


def decide(stated: Problem, deadline: Deadline, on_proof: Callable[[Decision], None] | None = None) -> Decision:
    """For a design with a reference model."""
    return proving(nearest(stated, deadline), on_proof)
