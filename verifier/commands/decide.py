"""From a valid design to a controller, and to a certificate if the checker grants one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from verifier import progress
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.diagnosis import lyapunov
from verifier.diagnosis.hypotheses import starts_inside
from verifier.proof.checker import Proved
from verifier.proof.refusal import Unproved
from verifier.search.attempt import NUMERICAL, Attempt, revised
from verifier.search.choose import Chooser
from verifier.search.matrix import SMALL

CHOICES = ("P", "rate_sign", "Kx_bound", "barrier")


def _starts_outside(attempt: Attempt) -> bool:
    return any(obstacle.inequality == "starts" and obstacle.excess >= 0 for obstacle in attempt.obstacles)


@dataclass
class Decision:
    attempts: dict[str, Attempt] = field(default_factory=dict)  # the best under each condition that was tried
    refusals: dict[str, str] = field(default_factory=dict)  # what the checker or the search said, where it was not yes
    proved: Proved | None = None
    winner: Attempt | None = None

    @staticmethod
    def of(proved: Proved, deadline: Deadline) -> Decision:
        """For a design that is already certified, with the other sound condition held against the same controller."""
        decision = Decision(proved=proved)
        name = "repaired" if proved.certificate.proof.condition == "repaired" else "sharp"
        decision.put(name, proved.problem, deadline, False)
        decision.winner = decision.attempts.get(name)
        decision.put_repaired(proved.problem, deadline)
        return decision

    @property
    def leading(self) -> Attempt | None:
        """The one that certified; or else the first that has the starts inside its barrier, if any has."""
        return self.winner or min(self.attempts.values(), key=_starts_outside, default=None)

    def put(self, name: str, stated: Problem, deadline: Deadline, may_certify: bool) -> None:
        progress.doing(f"Searching under the {name} condition")
        try:
            self.attempts[name] = attempt = Chooser(name, deadline, settle=True).best(stated)
            if may_certify and attempt.promising:
                self.attempts[name] = attempt = attempt.whole()
            if may_certify and attempt.score < (0, 1 + 1e-3) and (attempt.promising or name == "repaired"):
                progress.doing("Proving the certificate")
                self.proved, self.winner = attempt.certify(), attempt
        except NUMERICAL as error:
            self.refusals[name] = str(error) if isinstance(error, Unproved) else f"The search stopped: {error}."

    def put_repaired(self, stated: Problem, deadline: Deadline, may_certify: bool = False) -> None:
        """With its own best P, unless that would take long and another condition has chosen one."""
        if "repaired" not in self.attempts:
            leading = self.leading
            self.put("repaired", leading.problem if leading and stated.n > SMALL else stated, deadline, may_certify)


def decide(
    stated: Problem,
    condition: str | None,
    deadline: Deadline,
    compare: bool = True,
    certify: bool = True,
    on_proof: Callable[[Proved], None] = lambda proved: None,
) -> Decision:
    """The sharp condition first. The repaired one is then tried too: to certify, or with `compare` to be shown."""
    decision = Decision()
    if condition in (None, "sharp"):
        decision.put("sharp", stated, deadline.share(0.8), True)
    if condition == "paper":
        decision.put("paper", stated, deadline, False)
    may_certify = certify and decision.proved is None and condition in (None, "repaired")
    if decision.proved:
        on_proof(decision.proved)
    if may_certify or compare:
        decision.put_repaired(stated, deadline, may_certify)
    if may_certify and decision.proved:
        on_proof(decision.proved)
    return decision


def controller_of(stated: Problem, decision: Decision) -> Problem | None:
    """The complete problem that is reported and simulated.

    It is the search's, unless that found no controller whose loop keeps up. Then what the design leaves out is Q = I
    and rate_sign = 1, if the starts allow.
    """
    leading = decision.leading
    if leading is None or leading.score[0] == 0:
        return leading.problem if leading else None
    changes: dict[str, Any] = {"controller.rate_sign": 1} if stated.rate_sign is None else {}
    if stated.P is None and stated.Q is None:
        try:
            plain = revised(leading.problem, changes | {"controller.P": lyapunov.from_Q(stated)})
            if not any(starts_inside(plain)):
                return plain
        except NUMERICAL:
            pass
    return revised(leading.problem, changes)


def choices(problem: Problem) -> dict[str, Any]:
    """The changes that write a complete problem's controller into its design."""
    controller = problem.document["controller"]
    return {"controller.Q": None} | {f"controller.{key}": controller[key] for key in CHOICES if key in controller}
