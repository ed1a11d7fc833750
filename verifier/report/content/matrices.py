"""Matrices cut to the size of a page."""

from collections.abc import Iterator, Sequence
from typing import Any

from verifier.report.model import Matrix, Slice
from verifier.report.numbers import exact
from verifier.report.text import Words, joined

_SMALL_ROWS, _SMALL_WIDTH = 12, 76  # widths are in characters
_SLICE_ROWS, _SLICE_WIDTH = 40, 114
_LONGEST_ENTRY = 40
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
    long = dict.fromkeys(cell for row in cells for cell in row if len(cell) > _LONGEST_ENTRY)
    labels = {cell: f"[{number}]" for number, cell in enumerate(long, 1)}
    footnotes = tuple(f"{label} {cell}" for cell, label in labels.items())
    cells = [[labels.get(cell, cell) for cell in row] for row in cells]
    widths = [max(map(len, column)) + _GAP for column in zip(*cells, strict=True)]
    if len(cells) <= _SMALL_ROWS and sum(widths) <= _SMALL_WIDTH:
        whole = Slice(tuple(range(1, len(widths) + 1)), tuple(enumerate(map(tuple, cells), 1)))
        return Matrix(symbol, note, (whole,), True, footnotes)
    groups: list[list[int]] = [[]]
    for column, width in enumerate(widths):
        if width + sum(widths[j] for j in groups[-1]) > _SLICE_WIDTH:
            groups.append([])
        groups[-1].append(column)
    slices = tuple(piece for group in groups for piece in _slices(cells, group, symmetric))
    remarks = [note, size, "symmetric, so only the upper triangle is shown" * symmetric]
    if not symmetric and sum(len(piece.rows) for piece in slices) < len(cells) * len(groups):
        remarks.append("each block leaves out its rows of zeros")
    return Matrix(symbol, joined(remarks, "; "), slices, False, footnotes)


def _slices(cells: list[list[str]], columns: Sequence[int], upper: bool) -> Iterator[Slice]:
    rows = [(i + 1, tuple("" if upper and j < i else row[j] for j in columns)) for i, row in enumerate(cells)]
    blank = "" if upper or len(cells) <= _SMALL_ROWS else "0"
    kept = [row for row in rows if any(cell != blank for cell in row[1])] or rows[:1]
    for start in range(0, len(kept), _SLICE_ROWS):
        yield Slice(tuple(j + 1 for j in columns), tuple(kept[start : start + _SLICE_ROWS]))
