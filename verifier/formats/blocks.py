"""Several matrices in one grid of cells: each a rectangle of numbers, with its name above it or to its left."""

import re
from collections.abc import Iterator
from dataclasses import replace

from verifier.design.log import Fault
from verifier.formats.contents import Contents, Matrix, attempt, is_period, passed_over, warning
from verifier.formats.sheets import Cells, is_label, is_number, read_cells

Place = tuple[int, int]
_TITLE = re.compile(
    r"(?:(?i:(?:state|system|input|output|mass)\s+)?(?i:matrix)[\s_]+)?"
    r"([A-Z](?:[cdmpr0-9]|_(?!(?i:matrix))[^\W_]+)?|[a-e]|ABCD|nx)(?:[\s_]+(?i:matrix))?\s*[:=]?"
)


def title_name(text: str) -> str:
    """The matrix that a title such as `Matrix A:` names, or a sample time's label; else nothing."""
    text = text.strip()[:100]
    if title := _TITLE.fullmatch(text):
        return title[1]
    label = re.sub(r"\s*(?:[(\[]s(?:ec)?[)\]])?\s*[:=]?$", "", text)
    return label if is_period(label) else ""


def read_blocks(rows: list[Cells], delimiter: str, unit: str = "line") -> Contents:
    """The named rectangles. All other cells are passed over."""
    grid = {(number, j): cell for number, cells in rows for j, cell in enumerate(cells) if cell}
    contents, used = Contents(), set[Place]()
    for down, across in _rectangles(grid):
        named = _named(grid, down, across)
        if named is None:
            continue
        name, title = named
        left = [grid.get((i, across[0] - 1), "") for i in down]
        above = [grid.get((down[0] - 1, j), "") for j in across]
        found = attempt(_block, grid, down, across, delimiter)
        if isinstance(found, Matrix):
            labels = [tuple(x) if all(map(is_label, x)) and grid[title] not in x else () for x in (left, above)]
            found = replace(found, row_labels=labels[0], column_labels=labels[1])
        contents.add(name, found)
        used |= {title, *((i, j) for i in down for j in across)}
    others: dict[int, list[str]] = {}
    for place, cell in grid.items():
        if place not in used:
            others.setdefault(place[0], []).append(cell)
    contents.findings += passed_over(((number, " ".join(cells)) for number, cells in others.items()), unit)
    return contents


def _rectangles(grid: dict[Place, str]) -> Iterator[tuple[range, range]]:
    """The bounds of each group of numbers that touch, cut where a row has a name of its own."""
    left = {place for place, cell in grid.items() if is_number(cell)}

    def starts(i: int, j: int) -> bool:
        while is_number(grid.get((i, j), "")):
            j -= 1
        return bool(title_name(grid.get((i, j), "")))

    cuts = {(i, j) for i, j in left if (i, j - 1) not in left and starts(i, j)}
    for i, j in sorted(left):
        if (i, j - 1) in cuts and (i, j - 1) in left:
            cuts.add((i, j))
    for seed in sorted(left):
        if seed not in left:
            continue
        left.remove(seed)
        group = [seed]
        for i, j in group:
            near = [(i, j - 1), (i, j + 1)]
            near += [] if (i, j) in cuts else [(i - 1, j)]
            near += [] if (i + 1, j) in cuts else [(i + 1, j)]
            group += [place for place in near if place in left]
            left.difference_update(near)
        down, across = zip(*group, strict=True)
        yield range(min(down), max(down) + 1), range(min(across), max(across) + 1)


def _named(grid: dict[Place, str], down: range, across: range) -> tuple[str, Place] | None:
    i, j = down[0], across[0]
    headed = len(across) > 1 and (i - 1, j + 1) in grid
    for place in ((i, j - 1), *([] if headed else [(i - 1, j)]), (i - 1, j - 1), (i - 2, j), (i - 2, j - 1)):
        if name := title_name(grid.get(place, "")):
            return name, place
    return None


def _block(grid: dict[Place, str], down: range, across: range, delimiter: str) -> Matrix:
    if len(down) * len(across) > 4 * len(grid):
        raise Fault("matrix-file", f"the numbers from line {down[0]} on are no rectangle.")
    cells = [(i, [grid.get((i, j), "") for j in across]) for i in down]
    for number, row in cells:
        if spoilt := [cell for cell in row if not is_number(cell)]:
            what = (
                f"{spoilt[0][:40]!r} in line {number} is not a number."
                if spoilt[0]
                else f"line {number} has an empty cell."
            )
            raise Fault("matrix-file", what, "Each cell of the matrix holds one finite number, 0 included.")
    matrix = read_cells(cells, delimiter)
    border = [(i, across[-1] + 1) for i in down] + [(down[-1] + 1, j) for j in across]
    if touching := [grid[x] for x in border if x in grid and not title_name(grid[x]) and not is_number(grid[x])]:
        message = f"{touching[0][:40]!r} borders on the matrix, and is passed over."
        return replace(matrix, findings=(*matrix.findings, warning("passed-over", message)))
    return matrix
