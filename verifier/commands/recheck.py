"""`recheck`: prove a certificate again, from that file alone and with no solver."""

from __future__ import annotations

import hashlib
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import cast

from verifier.commands.kinds import guarded, is_guarded
from verifier.commands.options import deadline_for
from verifier.commands.summary import not_covered, proved_again
from verifier.commands.time_limit import bounded, not_proved_again
from verifier.diagnosis.refusals import prove
from verifier.errors import Finding, InvalidDesign, VerifierError
from verifier.proof.certificate import Certificate
from verifier.proof.checker import Proved
from verifier.proof.reader import read_certificate
from verifier.proof.refusal import Unproved
from verifier.results import CheckResult, RecheckResult


@bounded(not_proved_again)
def recheck(certificate: Certificate | str | PathLike[str], *, time_limit: float | None = None) -> RecheckResult:
    """Rebuild every inequality from the certificate's design, and prove it with the certificate's data."""
    if not isinstance(certificate, Certificate | str | PathLike):
        raise VerifierError(f"recheck takes a certificate or its path, not {type(certificate).__name__}.")
    deadline_for(time_limit)
    name, digest = "", None
    try:
        if isinstance(certificate, Certificate):
            digest = certificate.sha256
        else:
            path, certificate = Path(certificate), read_certificate(certificate)
            digest = hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else certificate.sha256
        name = given if isinstance(given := certificate.design.get("name"), str) else ""
        proved = prove(certificate)
    except InvalidDesign as error:
        return RecheckResult(
            name, error.findings, "invalid", "The certificate cannot be read, so nothing is certified.", None, digest
        )
    except Unproved as refusal:
        finding = Finding("unproved", "error", str(refusal))
        return RecheckResult(name, (finding,), "undecided", "The certificate does not prove its design.", None, digest)
    if is_guarded(proved.problem):
        return cast(RecheckResult, guarded("recheck", "rechecked")(proved, digest))
    condition = certificate.proof.condition
    summary = proved_again(condition, proved.problem)
    findings = (*proved.problem.findings, *not_covered(proved.problem))
    return RecheckResult(name, findings, "certified", summary, condition, digest, cache(partial(_in_full, proved)))


def _in_full(proved: Proved) -> CheckResult:
    """For a report, which shows margins and plots that proving alone has no need of."""
    from verifier.commands.check import checked
    from verifier.commands.decide import Decision
    from verifier.commands.prepare import prepare, stored_design
    from verifier.deadline import Deadline

    design, findings = prepare(stored_design(proved.certificate.design))
    return checked(design, findings, Decision.of(proved, Deadline()))
