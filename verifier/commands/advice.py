"""What stands in the way of a certificate for a continuous design, and the changes that were tried and would help."""

from contextlib import suppress
from dataclasses import replace

from verifier import progress
from verifier.commands.decide import Decision
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.methods import failures, table
from verifier.results import Failure
from verifier.search.attempt import INPUT, NUMERICAL, Attempt
from verifier.search.chooser import Chooser
from verifier.search.controller import Choice, matrix_stated
from verifier.search.effort import SMALL, Effort
from verifier.search.input_fit import multiple
from verifier.search.remedies import Trier
from verifier.search.revise import with_constraint

NOTHING_HELPS = "No change of one setting was found that is enough."
_MORE_INPUT = 1.05  # for a proof that fails where the samples hold: a wide margin is much easier to prove


def failure_of(attempt: Attempt) -> Failure:
    method = table.named(attempt.method)
    return failures.failure(attempt, "" if method.certifies else method.title)


def failure(decision: Decision) -> Failure | None:
    """For a decision with no proof. None where the condition that was asked for holds, but does not certify."""
    name = decision.leading_condition
    if name is None or name in decision.refusals:
        message = decision.refusals.get(name or "") or next(iter(decision.refusals.values()), "")
        return Failure("proof", "", None, None, message, ())
    attempt = decision.attempts[name]
    return None if attempt.promising else failure_of(attempt)


def with_remedies(found: Failure, stated: Problem, decision: Decision, deadline: Deadline) -> Failure:
    name, leading = decision.leading_condition, decision.leading
    if name is None or leading is None or not (method := table.continuous(stated)[name]).certifies:
        return found
    progress.doing("Trying changes that might help")
    chooser = Chooser(method, Effort(deadline, any_proof=True))
    if name in decision.refusals:
        more = _with_more_input(leading, chooser)
    elif found.inequality == INPUT:
        trier = Trier(stated, chooser, input_fixed=True)
        more = trier.by_switches()
        if stated.classical:  # its input bound can be out by orders of magnitude, for want of a faster adaptation
            more += trier.by_levers(scalable=False)
    else:
        more = _to_keep_up(stated, leading, chooser)
        if not more and not deadline.passed:
            return replace(found, message=f"{found.message} {NOTHING_HELPS}")
    return replace(found, remedies=(*found.remedies, *more))


def _with_more_input(attempt: Attempt, chooser: Chooser) -> list[str]:
    problem = attempt.problem
    if problem.input is not None and not chooser.effort.deadline.passed:
        with suppress(*NUMERICAL):
            chooser.best(
                with_constraint(problem, "input", multiple(problem.input.spec, _MORE_INPUT)[0])
            ).whole().certify()
            return [f"Multiply the input bound by {_MORE_INPUT:g}, to give the proof more room."]
    return []


def _to_keep_up(stated: Problem, leading: Attempt, chooser: Chooser) -> list[str]:
    """First with the P that came nearest, which is quick. Only if nothing then helps does each trial get its own."""
    free = Trier(stated, chooser, input_fixed=False)
    if matrix_stated(stated):
        return free.by_switches() + free.by_levers(scalable=True)
    held = replace(free, held=Choice(P=leading.problem.document["controller"]["P"]))
    found = held.by_switches() + held.by_levers(scalable=True)
    if found or stated.n > SMALL:
        return found
    return free.by_switches() + free.by_levers(scalable=True)
