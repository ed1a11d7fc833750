"""`export`: prove a guarded design or its certificate, and write its controller as C."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from verifier import progress
from verifier.commands.complete import certificate_in
from verifier.commands.guarded.claim import claim
from verifier.commands.options import deadline_for
from verifier.commands.prepare import Source, prepare
from verifier.commands.time_limit import bounded
from verifier.design.build import build
from verifier.design.model import Problem
from verifier.diagnosis.refusals import prove
from verifier.errors import Finding, InvalidDesign, VerifierError
from verifier.exporting.folder import check_folder, write_all
from verifier.exporting.precision import DOUBLE, SINGLE, Precision
from verifier.exporting.source import FILES, code
from verifier.exporting.text import check_name
from verifier.files import StrPath
from verifier.formats.public import Design
from verifier.json_form import heading, plain
from verifier.methods.guard.reach import limits
from verifier.proof.certificate import Certificate
from verifier.proof.refusal import Unproved
from verifier.results import Verdict

_CERTIFICATE = "_certificate.json"
_SEARCH_SHARE = 0.8  # of a time limit; the rest is for writing the code
_NOTHING = "Without a proof, nothing was written."


@dataclass(frozen=True, eq=False)
class ExportResult:
    """Unless `verdict` is "certified", nothing was written and `summary` says why."""

    name: str
    findings: tuple[Finding, ...]
    verdict: Verdict
    summary: str
    precision: str  # "double" or "single"
    files: tuple[Path, ...] = ()  # the header, the source, the self-test, its vectors, and the certificate
    sha256: str | None = None  # of that certificate
    rounding: float | None = None  # an estimate: the share of the guard's set by which rounding may move the state
    certificate: Certificate | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in ("verdict", "summary", "precision", "sha256", "rounding")}
        return heading(self.name, self.findings) | plain(own | {"files": [str(path) for path in self.files]})


def _late(options: Mapping[str, Any]) -> ExportResult:
    summary = f"The time limit ended the work. {_NOTHING}\nTry: a longer time limit."
    return ExportResult("", (), "undecided", summary, _precision(options.get("float32")).word)


def _precision(float32: Any) -> Precision:
    return SINGLE if float32 else DOUBLE


def export(
    design: Source | Certificate,
    to: StrPath,
    *,
    name: str = "controller",
    float32: bool = False,
    time_limit: float | None = None,
) -> ExportResult:
    """Write NAME.h, NAME.c, a self-test and the certificate into the folder `to`, which is made if need be.

    `design` is a guarded design, a certificate, or the path of either. It is proved first.
    """
    if not isinstance(design, Design | Certificate | str | os.PathLike):
        raise VerifierError(f"export takes a design, a certificate or a path, not {type(design).__name__}.")
    if not isinstance(to, str | os.PathLike):
        raise VerifierError(f"The folder to export to is given as a path, not {type(to).__name__}.")
    if not isinstance(float32, bool):
        raise VerifierError(f"float32 is True or False, not {type(float32).__name__}.")
    check_name(name)
    deadline_for(time_limit)
    folder, certificate = Path(to), certificate_in(design)
    # A certificate may be exported into its own folder again: it is then replaced by the very same bytes.
    inputs = [Path(design)] if certificate is None and isinstance(design, str | os.PathLike) else []
    check_folder(folder, [name + end for end in (*FILES, _CERTIFICATE)], inputs)

    files: dict[str, bytes] = {}
    result = _drafted(design, certificate, name, files, float32=float32, time_limit=time_limit)
    if result.verdict != "certified":
        stale = f"The code that is in {folder} is from an earlier run."
        return _warned(result, [Finding("not-written", "warning", stale)] * os.path.isfile(folder / f"{name}.c"))
    write_all(folder, files)  # outside the time limit, which must not fall between two files
    header, source, test, _, copy = paths = tuple(folder / file for file in files)
    lines = [
        f"Wrote {header} and {source}, in {result.precision} precision; {test} tests them on your target.",
        f"The certificate is {copy}, with the SHA-256 {result.sha256}.",
    ]
    return replace(result, summary="\n".join([result.summary, *lines]), files=paths)


def _warned(result: ExportResult, findings: Iterable[Finding]) -> ExportResult:
    return replace(result, findings=(*result.findings, *findings))


@bounded(_late)
def _drafted(
    design: Source | Certificate,
    certificate: Certificate | None,
    name: str,
    files: dict[str, bytes],
    *,
    float32: bool,
    time_limit: float | None,
) -> ExportResult:
    """Puts the content of each file into `files`, if there is a proof."""
    precision, findings = _precision(float32), None
    if certificate is None:
        from verifier.commands.check import check

        loaded, _ = prepare(design)  # type: ignore[arg-type]
        _refuse_continuous(loaded._problem)
        checked = check(loaded, time_limit=time_limit and _SEARCH_SHARE * time_limit, witness=False)
        if checked.certificate is None:
            return ExportResult(
                checked.name, checked.findings, "undecided", f"{_NOTHING}\n{checked.summary}", precision.word
            )
        certificate, findings, content = checked.certificate, checked.findings, checked.certificate.text().encode()
    else:
        path = Path(design) if isinstance(design, str | os.PathLike) else None
        content = certificate.text().encode() if path is None else path.read_bytes()

    stated = build(certificate.design)
    _refuse_continuous(stated)
    progress.about(stated.name)
    progress.doing("Proving the certificate")
    try:
        proved = prove(certificate)
    except Unproved as refusal:
        summary = f"The certificate does not prove its design. {_NOTHING}"
        return ExportResult(
            stated.name, (Finding("unproved", "error", str(refusal)),), "undecided", summary, precision.word
        )

    progress.doing("Writing the code")
    sha256, lines = hashlib.sha256(content).hexdigest(), claim(proved.problem, limits(proved))
    written = code(proved, lines, sha256, name, precision)
    files.update({file: text.encode() for file, text in written.files.items()} | {name + _CERTIFICATE: content})
    findings = (*(stated.findings if findings is None else findings), *written.rounding.findings)
    share, rounding = written.rounding.share, f"Rounding is not proved. {written.rounding.estimate}"
    summary = "\n".join(["Proved by the guard's theorem, between samples too.", *lines, rounding])
    return ExportResult(stated.name, findings, "certified", summary, precision.word, (), sha256, share, certificate)


def _refuse_continuous(problem: Problem) -> None:
    if problem.hardware is None:
        period = 0.01 if problem.sample_time is None else float(problem.sample_time)
        message = (
            "this design is of a continuous loop, which no code can run, and its proof does not cover a sampled one."
        )
        remedy = f"Add a table [sampling] with your period, as in period = {period:g}, and export that design."
        raise InvalidDesign([Finding("not-sampled", "error", message, "sampling", remedy)], problem.name)
