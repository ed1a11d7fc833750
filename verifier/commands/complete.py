"""A design or a certificate as a complete problem, for running the controller."""

from contextlib import suppress
from dataclasses import replace
from os import PathLike
from os.path import isfile
from pathlib import Path
from typing import cast

from verifier.commands.decide import controller_of, decide
from verifier.commands.describe import chosen_findings
from verifier.commands.kinds import guarded, is_guarded
from verifier.commands.prepare import Source, prepare, stored_design
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.diagnosis import lyapunov
from verifier.diagnosis.hypotheses import starts_inside
from verifier.errors import Finding, InvalidDesign
from verifier.formats.text import read_json
from verifier.proof.certificate import Certificate
from verifier.proof.reader import read_certificate
from verifier.search.controller import Choice, matrix_stated


def certificate_in(source: Source | Certificate) -> Certificate | None:
    """The certificate that this is, or is the path of; None for a design."""
    data: object = None
    if isinstance(source, str | PathLike) and Path(source).suffix.lower() != ".toml" and isfile(source):
        with suppress(InvalidDesign):  # it is then reported as a design
            data = read_json(Path(source))
        if isinstance(data, dict) and "proof" in data:
            return read_certificate(source)
    return source if isinstance(source, Certificate) else None


def _stored(source: Source | Certificate) -> Source:
    """A certificate's design, in place of a certificate or the path of one."""
    certificate = certificate_in(source)
    return cast(Source, source) if certificate is None else stored_design(certificate.design)


def complete(source: Source | Certificate) -> Problem:
    """What the design leaves out is what `check` chooses. Raises InvalidDesign where the controller is not defined."""
    design, findings = prepare(_stored(source))
    stated = design._problem
    if is_guarded(stated):
        return cast(Problem, guarded("complete")(design, findings))
    barrier_stated = stated.classical or stated.phi is not None
    if matrix_stated(stated) and barrier_stated and None not in (stated.rate_sign, stated.Kx_bound):
        problem: Problem | None = Choice(P=lyapunov.fixed(stated)).applied_to(stated)
    else:
        problem = controller_of(stated, decide(stated, None, Deadline()))
    if problem is None:
        message = "No controller was found for this design, so there is none to run. `verifier check` says why."
        raise InvalidDesign([*findings, Finding("no-controller", "error", message)], stated.name)
    findings = list(dict.fromkeys([*findings, *starts_inside(problem)]))
    if any(finding.severity == "error" for finding in findings):
        raise InvalidDesign(findings, stated.name)
    return replace(problem, findings=(*findings, *chosen_findings(stated, problem)))
