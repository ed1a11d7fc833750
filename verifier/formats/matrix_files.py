"""Matrices that a design takes from other files, as in `{ file = "plant.mat", name = "A" }`, or holds as text."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from verifier.design.log import Fault, Log
from verifier.design.rows import Rows
from verifier.errors import Finding, InvalidDesign
from verifier.formats.choice import chosen
from verifier.formats.contents import Contents, warning
from verifier.formats.labels import Orders
from verifier.formats.model import cautions
from verifier.formats.recognise import read_file, read_inline
from verifier.signals.numbers import shown

_OF_ANY_WIDTH = ("plant.B", "reference.B", "disturbance.E")
_OF_DYNAMICS = ("plant.A", "plant.B", "plant.Br", "reference.A", "reference.B", "disturbance.E")


def references(stated: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], str, Any]]:
    """For each matrix in another file: the keys that lead to its `file`, that file, and its `name`."""
    for table_name, table in stated.items():
        for key, value in table.items() if isinstance(table, Mapping) else ():
            yield from _reference((table_name, key), value)
            if str(table_name).lower() == "outputs" and isinstance(value, Mapping):
                for part, entry in value.items():
                    yield from _reference((table_name, key, part), entry)


def _reference(keys: tuple[str, ...], value: Any) -> Iterator[tuple[tuple[str, ...], str, Any]]:
    if isinstance(value, Mapping):
        words = {str(word).lower(): word for word in value}
        if isinstance(file := value.get(words.get("file")), str | Path):
            yield (*keys, words["file"]), _portable(file), value.get(words.get("name"))


def _portable(file: str | Path) -> str:
    return str(file).replace("\\", "/")


class MatrixSources:
    """The files of one design. Each is opened once, for all the matrices that the design takes from it."""

    def __init__(self, document: Mapping[str, Any], base: Path | None, log: Log) -> None:
        self._base, self._log = base, log
        self._wanted = [(keys, file, name) for keys, file, name in references(document) if isinstance(name, str | None)]
        self._parameters = document.get("parameters", {})
        self._orders = Orders(document.get("plant", {}))
        self._opened: dict[str, Contents] = {}
        self._told: set[tuple[str, Finding]] = set()

    def inline(self, text: str, place: str) -> Rows:
        return self._taken(read_inline(text, self._parameters), None, place, "")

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
            if file not in self._opened:
                wanted = [name, *(other for _, source, other in self._wanted if source == file)]
                self._opened[file] = read_file(self._base / file, wanted)
            return self._taken(self._opened[file], name, place, file)
        except Fault as fault:
            raise Fault(fault.code, f"in {file[:200]}, {fault.message}", fault.remedy) from None
        except InvalidDesign as error:
            found = error.findings[0]
            raise Fault("matrix-file", f"{found.place[:300]}: {found.message}", found.remedy) from None

    def _taken(self, contents: Contents, name: str | None, place: str, file: str) -> Rows:
        name, findings = chosen(contents, name, place.rpartition(".")[2])
        matrix = contents.get(name)
        findings += [*matrix.findings, *self._orders.check(matrix, place)]
        if matrix.doubt and place in _OF_ANY_WIDTH:  # elsewhere the shape settles it
            findings.append(warning("ambiguous", matrix.doubt))
        shared = [*contents.findings, *self._set_twice(contents)]
        if place in _OF_DYNAMICS:
            disturbances = [x for keys, source, x in self._wanted if source == file and keys[0] == "disturbance"]
            shared += cautions(contents, name, disturbances)
        findings += [finding for finding in shared if (file, finding) not in self._told]
        self._told |= {(file, finding) for finding in shared if file}
        for finding in findings:
            told = replace(finding, message=f"in {file[:200]}, {finding.message}") if file else finding
            self._log.add(told.code, place, told.message, told.remedy, told.severity)
        return [list(row) for row in matrix.rows]

    def _set_twice(self, contents: Contents) -> list[Finding]:
        both = [name for name, value in contents.parameters.items() if self._parameters.get(name, value) != value]
        if not both:
            return []
        message = f"the script's own {', '.join(both[:10])} is used for its matrices, not that of [parameters]."
        return [warning("script", message, "Delete it from the script, or start from verifier init --plant.")]
