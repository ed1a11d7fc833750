"""A PDF, through the pdflatex on the user's PATH."""

import itertools
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

from verifier.errors import VerifierError
from verifier.files import write_whole
from verifier.report.model import Download

_SECONDS = 300
_PASSES = 2  # the second knows the page numbers


class _NotCompiled(Exception):
    pass


def _compiled(source: str, attached: Iterable[Download]) -> bytes:
    program = shutil.which("pdflatex")
    if program is None:
        raise _NotCompiled("there is no pdflatex on the PATH")
    command = [os.path.abspath(program), "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    try:
        with tempfile.TemporaryDirectory(prefix="verifier-") as folder:
            Path(folder, "report.tex").write_text(source, encoding="utf-8")
            for file in attached:
                Path(folder, file.name).write_bytes(file.content.encode())
            for _ in range(_PASSES):
                run = subprocess.run(
                    command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS
                )
                if run.returncode:
                    lines = run.stdout.decode(errors="replace").splitlines()
                    said = next((line.lstrip("! ") for line in lines if line.startswith("!")), None)
                    raise _NotCompiled(f"pdflatex failed ({said or f'exit code {run.returncode}'})")
            return Path(folder, "report.pdf").read_bytes()
    except subprocess.TimeoutExpired:
        raise _NotCompiled(f"pdflatex did not finish in {_SECONDS} s") from None
    except OSError as error:
        raise _NotCompiled(f"pdflatex gave no PDF ({error.strerror})") from None


def _keep(source: str, path: Path) -> Path:
    """Beside the PDF, under the first name that is free or that already holds this very text."""
    content = source.encode()
    names = (path.with_name(f"{path.stem}{f'-{number}' * (number > 1)}.tex") for number in itertools.count(1))
    kept = next(
        name
        for name in names
        if not os.path.lexists(name) or (name.is_file() and os.access(name, os.R_OK) and name.read_bytes() == content)
    )
    write_whole(kept, content)
    return kept


def write(source: str, path: Path, attached: Iterable[Download] = ()) -> None:
    """The source attaches those files that it finds beside it."""
    try:
        write_whole(path, _compiled(source, attached))
    except _NotCompiled as cause:
        stale = " The file of that name is from an earlier run." * path.is_file()
        raise VerifierError(
            f"{path} was not written: {cause}.{stale} The LaTeX source is kept as {_keep(source, path)}. "
            "Compile it with pdflatex from TeX Live or MiKTeX, or ask for an .html report, which prints well."
        ) from None
