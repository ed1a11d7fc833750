"""The files that a command writes: checked before the work starts, and each written whole."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from verifier.cli.output import INVALID, show
from verifier.errors import Finding, InvalidDesign, VerifierError
from verifier.files import check_outputs

Saver = Callable[[Path], None]


def _inputs(file: Path) -> list[Path]:
    """The design file and the matrix files that it names, as far as it can be read."""
    from verifier.formats.matrix_files import references
    from verifier.formats.text import parse_document, read_design_text

    try:
        named = references(parse_document(read_design_text(file), file)) if file.is_file() else ()
        return [file, *(file.parent / name for _, name, _ in named)]
    except InvalidDesign:
        return [file]


@dataclass
class Outputs:
    file: Path
    as_json: bool
    reports: list[Path] | None = None
    templates: Path | None = None
    out: Path | None = None  # the one output that may be the design file itself
    others: Iterable[Path | None] = ()
    notes: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        for report in self.reports or ():
            if report.suffix.lower() not in (".html", ".htm", ".tex", ".pdf"):
                raise VerifierError(f"A report's name ends in .html, .tex or .pdf, and {report} does not.")
        if self.templates is not None and not self.templates.is_dir():
            raise VerifierError(f"The templates' folder {self.templates} does not exist.")
        if paths := [path for path in (*(self.reports or ()), *self.others) if path] or [self.out] * bool(self.out):
            inputs = _inputs(self.file)
            check_outputs([path for path in paths if path is not self.out], inputs)
            check_outputs([self.out, *(path for path in paths if path is not self.out)], inputs[1:])

    def save(self, path: Path | None, saver: Saver | None, what: str) -> None:
        """A failure is reported with the result, which is not lost by it."""
        if path is None:
            return
        if saver is None:
            stale = ", and the file that is there is from an earlier run" * path.is_file()
            self.notes.append(
                Finding("not-written", "warning", f"There is no {what}, so {path} was not written{stale}.")
            )
            return
        try:
            saver(path)
            self.notes.append(Finding("written", "note", f"Wrote {path}."))
        except VerifierError as error:
            self.notes.append(Finding("not-written", "error", str(error)))

    def finish(self, result: Any, code: int, text: str | None = None) -> int:
        for report in self.reports or ():
            self.save(report, lambda path: result.report(path, templates=self.templates), "report")
        show(result, self.as_json, self.notes, text)
        return INVALID if any(note.severity == "error" for note in self.notes) else code
