"""Matrices that a design takes from other files: `{ file = "plant.mat", name = "A" }`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from verifier import limits
from verifier.design.log import Fault, Log
from verifier.design.rows import Rows
from verifier.errors import InvalidDesign
from verifier.formats.sheets import read_sheet
from verifier.formats.text import check_file, read_text
from verifier.signals.numbers import shown

_TEXT = (".csv", ".tsv", ".txt", ".dat")
_OF_ANY_WIDTH = ("plant.B", "reference.B", "disturbance.E")


def references(stated: Mapping[str, Any]) -> Iterator[tuple[tuple[str, str, str], str, Any]]:
    """For each matrix in another file: the keys that lead to its `file`, that file, and its `name`."""
    for table_name, table in stated.items():
        for key, value in table.items() if isinstance(table, Mapping) else ():
            if isinstance(value, Mapping):
                words = {str(word).lower(): word for word in value}
                if isinstance(file := value.get(words.get("file")), str | Path):
                    yield (table_name, key, words["file"]), _portable(file), value.get(words.get("name"))


def _portable(file: str | Path) -> str:
    return str(file).replace("\\", "/")


class MatrixFiles:
    """The files of one design. Each .mat file is opened once, for all the matrices that the design takes from it."""

    def __init__(self, document: Mapping[str, Any], base: Path | None, log: Log) -> None:
        self._base, self._log = base, log
        self._wanted = [(file, name) for _, file, name in references(document) if isinstance(name, str | None)]
        self._opened: dict[str, Mapping[str | None, Rows | Fault]] = {}

    def read(self, value: Mapping[Any, Any], place: str) -> Rows:
        keys = {str(key).lower(): entry for key, entry in value.items()}
        file, name = keys.get("file"), keys.get("name")
        if set(keys) - {"file", "name"} or not isinstance(file, str | Path) or not isinstance(name, str | None):
            remedy = 'A matrix in a file is { file = "plant.mat", name = "A" }.'
            raise Fault("value", f"{shown(dict(value))} is not a matrix.", remedy)
        if self._base is None:
            raise Fault("matrix-file", "a matrix cannot come from a file here.", "Write out its rows.")
        file = _portable(file)
        try:
            return self._read(self._base / file, file, name, place)
        except Fault as fault:
            raise Fault(fault.code, f"in {file[:200]}, {fault.message}", fault.remedy) from None
        except InvalidDesign as error:
            found = error.findings[0]
            raise Fault("matrix-file", f"{found.place[:300]}: {found.message}", found.remedy) from None

    def _read(self, path: Path, file: str, name: str | None, place: str) -> Rows:
        suffix = path.suffix.lower()
        if suffix not in (".mat", ".npy", ".npz", *_TEXT):
            remedy = "Save the matrix as .mat, .npy, .npz, .csv or .txt."
            raise Fault(
                "matrix-file", f"the kind of file, {suffix[:20] or 'with no suffix'}, is not one that is read.", remedy
            )
        check_file(path, limits.FILE_BYTES if suffix in _TEXT else limits.MATRIX_FILE_BYTES)
        if suffix in _TEXT:
            rows, doubt = read_sheet(read_text(path))
            if doubt and place in _OF_ANY_WIDTH:  # elsewhere the shape settles it
                self._log.add("ambiguous", place, f"in {file}, {doubt}", severity="warning")
            return rows
        if suffix != ".mat":
            from verifier.formats.numpy_files import read_numpy

            return read_numpy(path, name)
        if file not in self._opened:
            from verifier.formats.matlab import read_variables

            self._opened[file] = read_variables(path, [wanted for other, wanted in self._wanted if other == file])
        found = self._opened[file][name]
        if isinstance(found, Fault):
            raise found
        return [list(row) for row in found]
