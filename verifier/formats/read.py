"""A design as people write it, with matrices as literals, as arrays and in other files."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial as bound
from pathlib import Path
from typing import Any

from verifier.design.build import build
from verifier.design.log import Log
from verifier.design.model import Document, Problem
from verifier.design.rows import Notation, Rows, rectangle
from verifier.formats.matrix_files import MatrixSources
from verifier.formats.recognise import is_matrix_text
from verifier.formats.unused import unused_parameters


class AnyNotation(Notation):
    def __init__(self, base: Path | None, document: Document, log: Log) -> None:
        self._sources = MatrixSources(document, base, log)

    def is_matrix(self, value: Any) -> bool:
        return super().is_matrix(value) or bool(getattr(value, "shape", ())) or _is_text_of_matrix(value)

    def rows(self, value: Any, place: str) -> Rows:
        if isinstance(value, Mapping):
            return self._sources.read(value, place)
        if _is_text_of_matrix(value):
            return self._sources.inline(value, place)
        if hasattr(value, "shape"):
            from verifier.formats.arrays import array_rows

            return array_rows(value)
        return rectangle(value)


def _is_text_of_matrix(value: Any) -> bool:
    return isinstance(value, str) and is_matrix_text(value)


def read_problem(
    document: Mapping[str, Any], base: Path | None = None, *, partial: bool = False, name: str = ""
) -> Problem:
    """As `build`. Matrices in other files are looked for from `base`; with None, the disk is never touched."""
    problem = build(document, bound(AnyNotation, base), partial=partial, name=name)
    unused = unused_parameters(dict(document), problem.document)
    return replace(problem, findings=(*problem.findings, *unused)) if unused else problem
