"""`Design`: a design as Python code holds it."""

from __future__ import annotations

import copy
import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from verifier.design.model import Document, Problem
from verifier.errors import Finding, VerifierError
from verifier.files import StrPath, check_outputs, write_whole
from verifier.formats.contents import READING_CODES
from verifier.formats.edit import edited
from verifier.formats.matrix_files import references
from verifier.formats.read import read_problem
from verifier.formats.text import parse_document, read_design_text
from verifier.formats.write import Origin, design_text
from verifier.signals.numbers import shown


class Design:
    """A plant, a reference model, constraints and a controller. It never changes: `replace` gives a new one.

    The keywords are the tables of a design file. A matrix may also be a NumPy, SciPy or SymPy one, and an expression a
    SymPy one. `plant` and `reference` may be a state-space system or a pair (A, B); to add keys to such a table, give
    that as its `system`.

        Design(plant=control.ss(A, B, C, D), reference={"system": (Ar, Br), "r": "sin(t)"}, constraints={"error": 0.2})
    """

    _problem: Problem
    _path: Path | None  # the file that it was loaded from
    _inputs: tuple[Path, ...]  # every file that was read for it
    _origin: Origin | None

    def __init__(self, plant: Any = None, reference: Any = None, **tables: Any) -> None:
        from verifier.formats.objects import as_document

        self._read(as_document({"plant": plant, "reference": reference, **tables}), Path.cwd())

    def _read(self, stated: Mapping[str, Any], base: Path, name: str = "") -> Design:
        self._problem = read_problem(stated, base, partial=True, name=name)
        self._inputs = tuple(dict.fromkeys(base / file for _, file, _ in references(stated)))
        self._path = self._origin = None
        return self

    @classmethod
    def load(cls, path: StrPath) -> Design:
        """Read a TOML or JSON design file."""
        path = _as_path(path)
        text = read_design_text(path)
        stated = parse_document(text, path)
        design = cls.__new__(cls)._read(stated, path.absolute().parent, path.stem.encode(errors="replace").decode())
        design._path, design._inputs = path, (path.absolute(), *design._inputs)
        design._origin = Origin(path.absolute(), text, design._problem.document)
        return design

    @classmethod
    def from_dict(cls, mapping: Mapping[str, Any]) -> Design:
        """A design from the structure of a design file. Other files are looked for from the working folder."""
        from verifier.formats.objects import as_document

        return cls.__new__(cls)._read(as_document(mapping), Path.cwd())

    @property
    def name(self) -> str:
        return self._problem.name

    def to_dict(self) -> Document:
        """The design as plain data, with every matrix written out."""
        return copy.deepcopy(self._problem.document)

    def replace(self, changes: Mapping[str, Any]) -> Design:
        """A new design with other values, such as {"constraints.input": 3, "controller.Q": None}. None deletes."""
        from verifier.formats.objects import as_document

        if not isinstance(changes, Mapping):
            raise VerifierError(f'Changes are a mapping such as {{"constraints.input": 3}}, not {shown(changes)}.')
        base = Path.cwd() if self._origin is None else self._origin.path.parent
        design = type(self).__new__(type(self))._read(as_document(edited(self._problem.document, changes)), base)
        design._path, design._origin = self._path, self._origin
        design._problem = _with_findings_of_reading(design._problem, self._problem.findings, self._problem.document)
        design._inputs = tuple(dict.fromkeys(self._inputs + design._inputs))
        return design

    def save(self, path: StrPath) -> None:
        """Write TOML, or JSON if the name ends in .json. A loaded file's comments and layout are kept."""
        path = _as_path(path)
        check_outputs([path], [file for file in self._inputs if self._origin is None or file != self._origin.path])
        write_whole(path, design_text(self._problem.document, self._origin, path))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self._problem.document == other._problem.document

    def __hash__(self) -> int:
        return hash(self.name)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_problem": (self._problem.document, self._problem.findings)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored = state["_problem"]
        document, findings = (stored, ()) if isinstance(stored, dict) else stored
        problem = _with_findings_of_reading(read_problem(document, partial=True), findings, document)
        self.__dict__ = state | {"_problem": problem}

    def __repr__(self) -> str:
        return f"<Design {self.name!r}: n = {self._problem.n}, m = {self._problem.m}>"


def _with_findings_of_reading(problem: Problem, earlier: Iterable[Finding], before: Document) -> Problem:
    """A document holds a file's numbers, but not what was found in reading them. That stays while they do."""

    def stands(finding: Finding) -> bool:
        table, _, key = finding.place.partition(".")
        return before.get(table, {}).get(key) == problem.document.get(table, {}).get(key)

    kept = [x for x in earlier if x.code in READING_CODES and x not in problem.findings and stands(x)]
    return dataclasses.replace(problem, findings=(*kept, *problem.findings)) if kept else problem


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise VerifierError(f"Expected the path of a design file, not {shown(path)}.")
    return Path(os.fsdecode(path))


def as_design(source: Design | StrPath) -> Design:
    if isinstance(source, Mapping):
        raise VerifierError("Expected a Design or a path, not a mapping. Make one with Design.from_dict.")
    return source if isinstance(source, Design) else Design.load(source)
