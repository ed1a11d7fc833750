"""From a valid continuous design to a controller, and to a certificate if the checker grants one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from verifier import progress
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.diagnosis import lyapunov
from verifier.diagnosis.hypotheses import starts_inside
from verifier.methods import table
from verifier.methods.continuous import ContinuousMethod, Trial
from verifier.proof.checker import Proved
from verifier.proof.refusal import Unproved
from verifier.search.attempt import NUMERICAL, Attempt
from verifier.search.chooser import Chooser
from verifier.search.controller import Choice, matrix_stated
from verifier.search.effort import SMALL, Effort

_SLOW_SHARE = 0.8  # of the time left, for a method that is not quick: the rest is for those that follow it


@dataclass
class Decision:
    """Its keys are conditions."""

    attempts: dict[str, Attempt] = field(default_factory=dict)  # the best under each that was tried
    refusals: dict[str, str] = field(default_factory=dict)  # what the checker or the search said, where it was not yes
    proved: Proved | None = None
    winner: Attempt | None = None

    @staticmethod
    def of(proved: Proved, deadline: Deadline) -> Decision:
        """For a design that is already certified, with the other methods held against the same controller."""
        decision, problem = Decision(proved=proved), proved.problem
        condition = table.named(proved.certificate.proof.condition).condition
        decision.put(table.continuous(problem)[condition], problem, deadline, may_certify=False)
        decision.winner = decision.attempts.get(condition)
        decision.compare(problem, deadline)
        return decision

    @property
    def leading(self) -> Attempt | None:
        """The one that certified; or else the first that has the starts inside its barrier, if any has."""
        return self.winner or min(self.attempts.values(), key=lambda attempt: attempt.starts_outside, default=None)

    @property
    def leading_condition(self) -> str | None:
        return next((name for name, attempt in self.attempts.items() if attempt is self.leading), None)

    def trial(self, condition: str) -> Trial:
        attempt = self.attempts.get(condition)
        won = attempt is not None and attempt is self.winner
        return Trial(attempt, self.refusals.get(condition, ""), won, self.leading, self.proved is not None)

    def put(self, method: ContinuousMethod, stated: Problem, deadline: Deadline, may_certify: bool) -> None:
        """With the method's own best P, unless that would take long and another has chosen one."""
        name, leading = method.condition, self.leading
        problem = leading.problem if leading and stated.n > SMALL else stated
        progress.doing(f"Searching under the {name} condition")
        try:
            self.attempts[name] = attempt = Chooser(method, Effort(deadline, any_proof=True)).best(problem)
            if may_certify and attempt.promising:
                self.attempts[name] = attempt = attempt.whole()
            if may_certify and attempt.keeps_up and attempt.ratio < 1 + method.near_miss:
                progress.doing("Proving the certificate")
                self.proved, self.winner = attempt.certify(), attempt
        except NUMERICAL as error:
            self.refusals[name] = str(error) if isinstance(error, Unproved) else f"The search stopped: {error}."

    def compare(self, stated: Problem, deadline: Deadline) -> None:
        """Add the methods that every result shows."""
        for name, method in table.continuous(stated).items():
            if method.always_shown and name not in self.attempts and name not in self.refusals:
                self.put(method, stated, deadline, may_certify=False)


def in_turn(stated: Problem, asked: str | None) -> list[ContinuousMethod]:
    """The method that is asked for; or else those that certify, from the one that asks least."""
    methods = table.continuous(stated)
    return [methods[asked]] if asked else [method for method in reversed(methods.values()) if method.certifies]


def decide(
    stated: Problem, asked: str | None, deadline: Deadline, on_proof: Callable[[Proved], None] = lambda proved: None
) -> Decision:
    """Each method in its turn, until one certifies."""
    decision = Decision()
    for method in in_turn(stated, asked):
        share = 1 if method.always_shown else _SLOW_SHARE
        decision.put(method, stated, deadline.share(share), method.certifies)
        if decision.proved:
            on_proof(decision.proved)
            break
    return decision


def controller_of(stated: Problem, decision: Decision) -> Problem | None:
    """The complete problem that is reported and simulated.

    It is the search's, unless that found no controller whose loop keeps up. Then what the design leaves out is Q = I
    and rate_sign = 1, if the starts allow.
    """
    leading = decision.leading
    if leading is None:
        return None
    if leading.keeps_up:
        return leading.problem
    signed = Choice(rate_sign=1 if stated.rate_sign is None else None).applied_to(leading.problem)
    if not matrix_stated(stated):
        with suppress(*NUMERICAL):
            plain = Choice(P=lyapunov.from_Q(stated)).applied_to(signed)
            if not any(starts_inside(plain)):
                return plain
    return signed
