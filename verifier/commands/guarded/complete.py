"""A guarded design with all that `check` would choose written in, for running its controller."""

from __future__ import annotations

from dataclasses import replace

from verifier.commands.guarded.check import nearest_controller
from verifier.commands.guarded.claim import hardware_of
from verifier.commands.guarded.result import chosen_findings
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import Finding, InvalidDesign
from verifier.formats.public import Design
from verifier.methods.guard.decide import decide


def complete(design: Design, findings: list[Finding]) -> Problem:
    """A stated guard is run as it is, with no proof. Raises InvalidDesign where there is no controller."""
    stated = design._problem
    if hardware_of(stated).guard is not None and stated.phi is not None:
        return replace(stated, findings=tuple(findings))
    if hardware_of(stated).move is None:
        decision = decide(stated, Deadline())
    else:
        from verifier.methods.guard.moves.quickest import decide_move

        decision = decide_move(stated, Deadline()).decision
    problem = decision.proved.problem if decision.proved else nearest_controller(decision)
    if problem is None:
        message = "No controller was found for this design, so there is none to run. `verifier check` says why."
        raise InvalidDesign([*findings, Finding("no-controller", "error", message)], stated.name)
    if not decision.proved:
        message = "This design is not certified. The guard that is run is the one that came nearest."
        findings = [*findings, Finding("not-certified", "warning", message)]
    return replace(problem, findings=(*findings, *chosen_findings(stated, problem)))
