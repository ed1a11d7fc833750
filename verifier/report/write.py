"""Writing a result's reports, each in the format that its name ends in."""

from collections.abc import Iterable
from pathlib import Path

from verifier.errors import VerifierError
from verifier.files import StrPath, check_outputs, write_whole
from verifier.report.build import build
from verifier.report.formats import html, latex, pdf

_SUFFIXES = (".html", ".htm", ".tex", ".pdf")


def write_reports(result: object, paths: Iterable[StrPath], templates: StrPath | None = None) -> None:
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
    report = build(result)
    # A PDF comes last, so that a missing TeX costs none of the others.
    for path in sorted(targets, key=lambda path: path.suffix.lower() == ".pdf"):
        if path.suffix.lower() == ".pdf":
            pdf.write(latex.render(report, folder), path)
        else:
            write_whole(path, (latex if path.suffix.lower() == ".tex" else html).render(report, folder))
