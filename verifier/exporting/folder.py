"""Writing a set of files into a folder: all of them, or none."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from verifier.errors import VerifierError
from verifier.files import check_outputs, writing


def _missing(folder: Path) -> list[Path]:
    """The folders that are yet to be made, deepest first."""
    return [each for each in (folder, *folder.parents) if not os.path.lexists(each)]


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Before any work is done. It makes nothing."""
    if "\0" in str(folder):
        raise VerifierError(f"{str(folder)!r} is not a folder's name.")
    missing = _missing(folder)
    existing = missing[-1].parent if missing else folder
    if not os.path.isdir(existing):
        raise VerifierError(f"The code cannot be written into {folder}: {existing} is not a folder.")
    if not missing:
        check_outputs([folder / name for name in names], inputs)
    elif not os.access(existing, os.W_OK | os.X_OK):
        raise VerifierError(f"The code cannot be written into {folder}: the folder {existing} is read-only.")


def write_all(folder: Path, files: Mapping[str, bytes]) -> None:
    """No file takes its place until every one is written out."""
    missing = _missing(folder)
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise VerifierError(f"The folder {folder} cannot be made: {error.strerror or error}.") from None
        with ExitStack() as drafts:
            for name, content in files.items():
                draft = drafts.enter_context(writing(folder / name, binary=True))
                draft.write(content)
                draft.flush()
    except BaseException:
        for made in missing:
            with suppress(OSError):
                made.rmdir()
        raise
