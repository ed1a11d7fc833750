"""Writing a result's reports, each in the format that its name ends in."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from verifier import progress
from verifier.errors import Finding, VerifierError
from verifier.files import StrPath, check_outputs, write_whole
from verifier.report.build import build, build_short
from verifier.report.formats import glyphs, html, latex, pdf
from verifier.report.model import Report

_SUFFIXES = (".html", ".htm", ".tex", ".pdf")


@dataclass
class Writer:
    """Builds the report once, for all formats."""

    result: object
    templates: Path | None

    @cached_property
    def _full(self) -> Report:
        return build(self.result)

    def write(self, path: Path, short: bool = False) -> list[Finding]:
        """A short report is the first page and the certificate, for when a time limit allows no more."""
        report, suffix = build_short(self.result) if short else self._full, path.suffix.lower()
        message = f"The time limit left time only for a short report in {path}, with no plots."
        findings = [Finding("time-limit", "warning", message)] if short else []
        if suffix not in (".tex", ".pdf"):
            write_whole(path, html.render(report, self.templates))
            return findings
        source = latex.render(report, self.templates)
        if suffix == ".pdf":
            progress.doing("Typesetting the PDF")
            pdf.write(source, path, report.downloads)
        else:
            write_whole(path, source)
        if cause := glyphs.why_boxes(source):
            message = f"In {path} some characters are boxes that give their code points: {cause}."
            findings.append(Finding("characters", "warning", message, remedy="An .html report shows them as typed."))
        return findings


def in_order(paths: Iterable[Path]) -> list[Path]:
    """A PDF comes last, so that a missing or slow TeX costs none of the others."""
    return sorted(paths, key=lambda path: path.suffix.lower() == ".pdf")


def write_reports(result: object, paths: Iterable[StrPath], templates: StrPath | None = None) -> list[Finding]:
    """A file in the folder `templates` takes the place of the package's template of the same name."""
    try:
        targets, folder = [Path(path) for path in paths], None if templates is None else Path(templates)
    except TypeError:
        raise VerifierError("A report, and a folder of templates, are each named by a path.") from None
    for path in targets:
        if path.suffix.lower() not in _SUFFIXES:
            raise VerifierError(f"A report's name ends in .html, .tex or .pdf, and {path} does not.")
    if folder is not None and not folder.is_dir():
        raise VerifierError(f"The templates' folder {folder} does not exist.")
    check_outputs(targets)
    writer = Writer(result, folder)
    return [finding for path in in_order(targets) for finding in writer.write(path)]
