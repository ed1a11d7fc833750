"""Writing files so that a failure leaves the earlier ones whole, and finding the files that ship with the package."""

import contextlib
import os
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, Literal

from verifier.errors import VerifierError

StrPath = str | os.PathLike[str]
_STREAMS = {"/dev/stdout": 1, "/dev/fd/1": 1, "/dev/stderr": 2, "/dev/fd/2": 2}


def write_whole(path: StrPath, data: str | bytes) -> None:
    """Write a file completely, or leave it as it was. Text is UTF-8."""
    with writing(path, binary=isinstance(data, bytes)) as file:
        file.write(data)


@contextlib.contextmanager
def writing(path: StrPath, *, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that takes the place of `path` only when the block ends without an error.

    A link is followed and kept, and an existing file keeps its permissions. A device or a pipe is written directly.
    """
    options: dict[str, Any] = {"mode": "wb"}
    if not binary:
        options = {"mode": "w", "encoding": "utf-8", "errors": "backslashreplace", "newline": ""}
    _check_output(Path(path))
    try:
        if _is_stream(Path(path)):
            sys.stdout.flush()
            descriptor = _STREAMS.get(os.fspath(path))  # opened by name, a redirected stream would be cut to nothing
            with open(path if descriptor is None else os.dup(descriptor), **options) as file:
                yield file
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
        try:
            with open(
                os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o666), **options
            ) as file:
                if target.exists():
                    draft.chmod(stat.S_IMODE(target.stat().st_mode))
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise VerifierError(f"{path} cannot be written: {error.strerror or error}.") from None


def check_outputs(outputs: Iterable[StrPath | None], inputs: Iterable[StrPath | None] = ()) -> None:
    """Refuse, before any work is done, outputs that cannot be written or would overwrite an input or one another."""
    sources = [Path(path) for path in inputs if path is not None]
    seen: list[Path] = []
    for path in (Path(path) for path in outputs if path is not None):
        _check_output(path)
        if _is_stream(path):
            continue
        if any(_same(path, source) for source in sources):
            raise VerifierError(f"{path} is an input of this command, and would be overwritten. Choose another name.")
        if any(_same(path, other) for other in seen):
            raise VerifierError(f"{path} is named for two outputs. Give each its own name.")
        seen.append(path)


def _is_stream(path: Path) -> bool:
    return str(path) in _STREAMS or (os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path))


def _same(one: Path, other: Path) -> bool:
    if os.path.exists(one) and os.path.exists(other):
        return os.path.samefile(one, other)
    return os.path.realpath(one) == os.path.realpath(other)


def _check_output(path: Path) -> None:
    if "\0" in str(path):
        raise VerifierError(f"{str(path)!r} is not a file name.")
    if _is_stream(path):
        return
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        cause = "it is a folder"
    elif not os.path.isdir(target.parent):
        cause = f"the folder {target.parent} does not exist"
    elif not os.access(target.parent, os.W_OK | os.X_OK):
        cause = f"the folder {target.parent} is read-only"
    elif os.path.exists(target) and not os.access(target, os.W_OK):
        cause = "it is read-only"
    else:
        return
    raise VerifierError(f"{path} cannot be written: {cause}.")


def data_folder(name: Literal["templates", "examples"]) -> Path:
    """Inside the installed package, or at the top of a checkout."""
    package = Path(__file__).resolve().parent
    shipped = package / "_data" / name
    return shipped if shipped.is_dir() else package.parent / name


def csv_text(cell: str) -> str:
    """A user's text as a cell that a spreadsheet shows, and does not run as a formula."""
    return f"'{cell}" if cell.startswith(("\t", "\r", "\n")) or cell.lstrip().startswith(tuple("=+-@")) else cell
