"""A design as people write it, with matrices as literals, as arrays and in other files."""

from collections.abc import Mapping
from functools import partial as bound
from pathlib import Path
from typing import Any

from verifier.design.build import build
from verifier.design.log import Log
from verifier.design.model import Document, Problem
from verifier.design.rows import Notation, Rows, rectangle
from verifier.formats.literal import is_literal, read_literal
from verifier.formats.matrix_files import MatrixFiles


class AnyNotation(Notation):
    def __init__(self, base: Path | None, document: Document, log: Log) -> None:
        self._files = MatrixFiles(document, base, log)

    def is_matrix(self, value: Any) -> bool:
        return super().is_matrix(value) or bool(getattr(value, "shape", ())) or is_literal(value)

    def rows(self, value: Any, place: str) -> Rows:
        if isinstance(value, Mapping):
            return self._files.read(value, place)
        if is_literal(value):
            return read_literal(value)
        if hasattr(value, "shape"):
            from verifier.formats.arrays import array_rows

            return array_rows(value)
        return rectangle(value)


def read_problem(
    document: Mapping[str, Any], base: Path | None = None, *, partial: bool = False, name: str = ""
) -> Problem:
    """As `build`. Matrices in other files are looked for from `base`; with None, the disk is never touched."""
    return build(document, bound(AnyNotation, base), partial=partial, name=name)
