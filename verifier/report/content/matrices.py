"""Matrices cut to the width of a page."""

from collections.abc import Sequence
from typing import Any

from verifier.report.model import Matrix, Slice
from verifier.report.numbers import exact
from verifier.report.text import Words, joined

_SMALL_ROWS, _SMALL_WIDTH = 12, 76  # widths are in characters
_SLICE_WIDTH = 108
_LONGEST_ENTRY = 48
_MOST_ENTRIES = 3600
_GAP = 3


def entry(value: Any) -> str:
    """A value of a design: a number with all of its digits, or an expression as it was typed."""
    return value if isinstance(value, str) else exact(value)


def matrix(symbol: str, rows: Sequence[Sequence[Any]], note: Words = "", symmetric: bool = False) -> Matrix:
    size = f"{len(rows)} × {len(rows[0])}"
    if len(rows) * len(rows[0]) > _MOST_ENTRIES:
        return Matrix(symbol, joined([note, f"{size}, which is too large to print"], "; "), (), False)
    cells = [[entry(value) for value in row] for row in rows]
    widths = [max(map(len, column)) + _GAP for column in zip(*cells, strict=True)]
    if len(cells) <= _SMALL_ROWS and sum(widths) <= _SMALL_WIDTH:
        return Matrix(symbol, note, (_slice(cells, range(len(widths)), False),), True)
    groups: list[list[int]] = [[]]
    for column in range(len(widths)):
        if sum(min(widths[j], _LONGEST_ENTRY) for j in [*groups[-1], column]) > _SLICE_WIDTH:
            groups.append([])
        groups[-1].append(column)
    slices = tuple(_slice(cells, group, symmetric) for group in groups)
    remarks = [size, "symmetric, so only the upper triangle is shown" * symmetric]
    if not symmetric and any(len(piece.rows) < len(cells) for piece in slices):
        remarks.append("rows of zeros are left out")
    return Matrix(symbol, joined([note, *remarks], "; "), slices, False)


def _slice(cells: list[list[str]], columns: Sequence[int], upper: bool) -> Slice:
    rows = [(i + 1, tuple("" if upper and j < i else row[j] for j in columns)) for i, row in enumerate(cells)]
    sparse = len(cells) > _SMALL_ROWS and not upper
    kept = [row for row in rows if any(cell and not (sparse and cell == "0") for cell in row[1])]
    return Slice(tuple(j + 1 for j in columns), tuple(kept or rows[:1]))
