"""What `check` chooses for a design that leaves its period or its reference model open, to be held from then on."""

from __future__ import annotations

from verifier.commands.guarded.claim import hardware_of
from verifier.commands.guarded.result import changes
from verifier.deadline import Deadline
from verifier.errors import Finding
from verifier.formats.public import Design
from verifier.methods.guard.decide import nearest


def with_period_and_reference(design: Design, deadline: Deadline) -> tuple[Design, list[Finding]]:
    stated, findings = design._problem, []
    hardware = hardware_of(stated)
    if hardware.move is None:
        problem = nearest(stated, deadline).problem
    else:
        from verifier.methods.guard.moves.quickest import decide_move

        problem = decide_move(stated, deadline).decision.problem
        message = "the reference model and its command are those that `check` chooses, and are held."
        if hardware.move.settle_time is None:
            message += " That is the quickest move, which leaves little to spare; state a settle_time for a slower one."
        findings.append(Finding("chosen", "note", message, "reference.track"))
    if hardware.period is None:
        message = f"left open, so it was chosen as {float(hardware_of(problem).period or 0):g}."
        findings.append(Finding("chosen", "note", message, "sampling.period"))
    chosen = changes(stated, problem)
    return design.replace({k: v for k, v in chosen.items() if k.startswith(("sampling", "reference"))}), findings
