"""A matrix in a .csv or .txt file, as spreadsheets and scripts write it."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import check_shape
from verifier.errors import Finding
from verifier.formats.contents import Line, Matrix, note, passed_over, warning
from verifier.signals.numbers import shown
from verifier.signals.parse import numeral, typed

Cells = tuple[int, list[str]]  # a line's number in the file, and its cells
_NUMERIC = re.compile(r"[-+(]?[.,]?[0-9][0-9.,'’\s]*(?:[eEdD][-+]?[0-9]+)?\)?|[-+]?(?:nan|inf|infinity)", re.I)
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}(?P<gap>[.,'’\xa0\u202f])[0-9]{3}(?:(?P=gap)[0-9]{3})*(?P<tail>[.,][0-9]+)?"
)
# An empty row or a comment, but not a spreadsheet's #DIV/0!
_PASSED_OVER = re.compile(r'[\s,;"]*+$|\s*+(?:%|sep=|```|#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]))')
_SPOILT = re.compile(r"#[A-Z/0]+[!?]?|#{2,}|=.+|(?![0-9]{4}-..-..$)[-+(]*+\.?[0-9][-+*/^().0-9eE ]*+")
_OF_ROWS = re.compile(r"row|index|state|no\.|unnamed: 0", re.I)
_MARGIN = 50  # lines and columns of titles, labels and padding
MOST_LINES = 8 * (limits.STATES + _MARGIN)  # of a table that may hold several matrices
_REMARKS = re.compile(
    r"(?:remark|note|comment|description|unit|source|status|meaning|label|name)s?|bemerkung(?:en)?|kommentar|einheit",
    re.I,
)
_WORDS = re.compile(r"(?![-+=(]|(?:none|null|true|false|tbd)$)(?=.*[^\W0-9_]{2})[^_]*", re.I | re.S)
_OPEN_REMARK = re.compile(r'[0-9]"?[,;\t]"[^\W0-9](?:[^"]|"")*$')
_MOST_REMARKS = 3  # columns


@dataclass(frozen=True)
class _Body:
    header: list[str]
    lines: list[Cells]  # the cells that hold the matrix
    labels: list[str]
    from_one: bool  # row numbers that count from 1 were left out


def read_sheet(lines: list[Line]) -> Matrix:
    """Titles, a header, row labels, comments, a last column of remarks, and empty rows and columns are passed over."""
    rows, delimiter, comments = split_cells(lines)
    if len(rows) > limits.STATES + _MARGIN:
        raise Fault("limit", f"there are more lines than the limit of {limits.STATES} rows.")
    matrix = read_cells(rows, delimiter, spaced=", " in dict(lines)[rows[-1][0]])
    return replace(matrix, findings=passed_over(comments) + matrix.findings)


def split_cells(lines: list[Line]) -> tuple[list[Cells], str, list[Line]]:
    """The lines that are filled, as cells; what stands between the cells; and the comments."""
    filled = [(number, typed(line)) for number, line in _unbroken(lines) if not _PASSED_OVER.match(line)]
    if not filled:
        raise Fault("matrix-file", "there are no numbers.")
    if len(filled) > MOST_LINES:
        raise Fault("limit", f"there are more lines than the limit of {limits.STATES} rows.")
    delimiter = _delimiter([line for _, line in filled])
    comments = [line for line in lines if _PASSED_OVER.match(line[1])]
    return [(number, _cells(line, delimiter, number)) for number, line in filled], delimiter, comments


def _unbroken(lines: list[Line]) -> Iterator[Line]:
    """A quoted remark may run over several lines, which are then one."""
    at = 0
    while at < len(lines):
        number, line = lines[at]
        at += 1
        if line.count('"') % 2 and _OPEN_REMARK.search(line[-1000:]):
            following = [text for _, text in lines[at : at + _MARGIN]]
            count = next((i + 1 for i, text in enumerate(following) if text.count('"') % 2), 0)
            line, at = " ".join([line, *following[:count]]), at + count
        yield number, line


def read_cells(rows: list[Cells], delimiter: str = "\t", *, spaced: bool = True, unit: str = "line") -> Matrix:
    """One table. It is `spaced` if a space follows each comma, so that none is a decimal one."""
    rows, findings = _without_remarks(rows, delimiter, unit)
    body = _body(rows)
    header, lines = body.header, body.lines
    if delimiter != " " and len(header) > 1 and _OF_ROWS.fullmatch(header[0]) and _counts(lines):
        message = f"the column {shown(header[0])} may hold row numbers or entries."
        raise Fault("ambiguous", message, "Delete the column, or if it holds entries, give it another heading.")
    check_shape(len(lines), len(lines[0][1]))
    comma = _has_decimal_commas(lines, delimiter)
    entries = [[cell_number(cell, number, comma) for cell in cells] for number, cells in lines]
    doubt = (delimiter == "," and not spaced and _doubt(lines)) or _doubt_of_header(header, lines)
    if body.from_one:
        doubt = "the first column counts from 1 and has no heading, so it is left out."
    titles = [(number, " ".join(filter(None, cells))) for number, cells in rows[: -len(lines)] if not _is_count(cells)]
    findings += passed_over([*titles, *zip((number for number, _ in lines), body.labels, strict=False)], unit)
    across = header if len(header) == len(entries[0]) and all(map(is_label, header)) else []
    return Matrix(entries, findings, tuple(body.labels), tuple(across), doubt)


def _without_remarks(rows: list[Cells], delimiter: str, unit: str) -> tuple[list[Cells], tuple[Finding, ...]]:
    """A last column is one of remarks if its heading says so, or if it holds words and no number."""
    findings: tuple[Finding, ...] = ()
    for _ in range(0 if delimiter == " " else _MOST_REMARKS):
        last = max((index for _, cells in rows for index, cell in enumerate(cells) if cell), default=0)
        column = [(number, cells[last]) for number, cells in rows if cells[last:] and cells[last]]
        numeric = {number for number, cells in rows if any(map(is_number, cells[:last]))}
        beside = [(number, cell) for number, cell in column if number in numeric]
        heading = next((cell for number, cell in column if number < min(numeric, default=0)), "")
        if not numeric or any(is_number(cell) or _SPOILT.fullmatch(cell) for _, cell in beside):
            break
        if _REMARKS.fullmatch(heading):
            findings += (note("passed-over", f"the column {shown(heading)} holds no numbers, and is passed over."),)
        elif beside and all(_WORDS.fullmatch(cell) for _, cell in beside):
            message = f"the last column holds words, such as {shown(beside[0][1])}, and is passed over as remarks."
            findings += (warning("passed-over", message, "If they are entries, write their numbers."),)
        else:
            break
        findings += passed_over(column, unit)
        rows = [(number, cells[:last]) for number, cells in rows if any(cells[:last])]
    return rows, findings


def _delimiter(lines: list[str]) -> str:
    """Judged by the last lines that hold no words, since titles come first."""
    bare = [re.sub(r'"[^"]*"', '"', line[:10_000]).strip() for line in lines[-3:]]
    sample = "\n".join([line for line in bare[:-1] if not re.search(r"[^\W0-9eEdD]", line)] + bare[-1:])
    for mark in ";|":
        if mark in sample:
            return mark
    if ("\t" in sample and not re.search(r",\t|\t\t|\t | \t", sample)) or _has_blank_cells(lines):
        return "\t"
    return "," if "," in sample and not re.search(r"(?<![\w.])[0-9.]+[ \t]+[-+.0-9]", sample) else " "


def _has_blank_cells(lines: list[str]) -> bool:
    """Tabs that keep the places of empty cells, and do not merely align: as many in each line, in other places."""
    rows = [line.split("\t", 1000) for line in lines if not re.search(r"[^\W0-9eEdD]", line[:10_000])]
    filled = {tuple(bool(cell.strip()) for cell in row) for row in rows}
    return len(filled) > 1 and len(set(map(len, filled))) == 1


def _cells(line: str, delimiter: str, number: int) -> list[str]:
    if len(line) > (limits.STATES + _MARGIN) * 100:
        raise Fault("limit", f"line {number} is too long for the limit of {limits.STATES} columns.")
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise Fault("matrix-file", f"line {number} cannot be split into cells: {error}.") from None


def _is_header(cells: list[str]) -> bool:
    """Words, or the column numbers that pandas writes over a column of row numbers."""
    return _is_count(cells) or not any(map(is_number, cells))


def _is_count(cells: list[str]) -> bool:
    return len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]


def is_number(cell: str) -> bool:
    """Whether it is meant as one, in any locale."""
    return _NUMERIC.fullmatch(cell) is not None


def _is_spoilt(cells: list[str], width: int) -> bool:
    """A full row with a spreadsheet's error or a formula such as 1/2: no number, and yet no heading."""
    return sum(map(bool, cells)) == width and not is_label(cells[0]) and any(map(_SPOILT.fullmatch, cells))


def _counts(lines: list[Cells]) -> bool:
    """Whether the first column counts the rows, from 0 or from 1."""
    labels = [cells[0] for _, cells in lines]
    return any(labels == [str(first + i) for i in range(len(lines))] for first in (0, 1))


def is_label(cell: str) -> bool:
    return cell[:1].isalpha() and not _NUMERIC.fullmatch(cell)


def _body(lines: list[Cells]) -> _Body:
    labelled = is_label(lines[-1][1][0])
    header: list[str] = []
    while lines and not _is_spoilt(lines[0][1], sum(map(bool, lines[-1][1]))):
        cells, above_header = lines[0][1], len(lines) > 2 and _is_header(lines[1][1])
        if not (_is_header(cells) or (not labelled and _is_title(cells, 0 if above_header else len(lines[-1][1])))):
            break
        header, lines = cells, lines[1:]
    if not lines:
        raise Fault("matrix-file", "no line holds numbers alone.", "Put commas, semicolons or spaces between them.")
    counted = len(lines[0][1]) > 1 and header[:1] == [""] and _counts(lines)
    from_one = counted and lines[0][1][0] == "1"
    labels = [cells[0] for _, cells in lines] if all(is_label(cells[0]) for _, cells in lines) else []
    if counted or labels:
        lines = [(number, cells[1:]) for number, cells in lines]
        header = header if labels and len(header) == len(lines[0][1]) and all(header) else header[1:]
    filled = [index for _, cells in lines for index, cell in enumerate(cells) if cell]
    first, last = min(filled, default=0), max(filled, default=-1)
    if len(header) == len(lines[0][1]) > last + 1 and all(header[first : last + 2]):
        raise Fault("matrix-file", f"the column {shown(header[last + 1])} is empty.", "Fill it, or drop its heading.")
    for number, cells in lines:
        if len(cells) <= last:
            message = f"line {number} has {max(len(cells) - first, 0)} entries, but another has {last + 1 - first}."
            raise Fault("shape", message, "With decimal commas, put semicolons between the entries.")
    lines = [(number, cells[first : last + 1]) for number, cells in lines]
    return _Body(header[first : last + 1], lines, labels, from_one)


def _is_title(cells: list[str], width: int) -> bool:
    """A line such as `Run 3 of the rig`, but not a full row whose first cell is spoilt."""
    words, filled = sum(map(is_label, cells)), sum(map(bool, cells))
    return is_label(cells[0]) and (words > 1 or (filled != width and filled <= 3))


def _has_decimal_commas(lines: list[Cells], delimiter: str) -> bool:
    """Decide once for the file, by the cells that can be read in only one way."""
    sure: dict[str, str] = {}
    unsure: dict[str, str] = {}
    for number, cells in lines:
        for cell in cells:
            marks = [mark for mark in cell if mark in ".,"]
            if marks and _NUMERIC.fullmatch(cell):
                grouped = _GROUPED.fullmatch(cell)
                if grouped and not grouped["tail"] and len(marks) > 1:
                    marks = ["," if marks[0] == "." else "."]
                known = unsure if grouped and not grouped["tail"] and cell.count(marks[-1]) == 1 else sure
                known.setdefault(marks[-1], f"{shown(cell)} in line {number}")
    seen = unsure | sure
    if len(seen) == 2:
        message = f"{seen[',']} and {seen['.']} leave it unclear which mark is the decimal one."
        raise Fault("ambiguous", message, "Write decimals with a point, and thousands with no separator.")
    if "," in unsure and not sure and delimiter != ";":
        raise Fault("ambiguous", f"{unsure[',']} may hold a decimal comma or thousands.", "Write it with no comma.")
    if "," in seen and delimiter == ";" and len(lines[0][1]) == 1:
        message = f"{seen[',']} may be one number or two."
        raise Fault("ambiguous", message, "Write decimals with a point, and no semicolon at the end of a line.")
    return "," in seen


def cell_number(cell: str, line: int, comma: bool = False) -> Any:
    """A number as a document holds it. With `comma`, that is the decimal mark."""
    text, point = cell, "," if comma else "."
    if (grouped := _GROUPED.fullmatch(text)) and grouped["gap"] != point:
        text = text.replace(grouped["gap"], "")
    text = text.lower().replace(point, ".").replace("d", "e")
    number = numeral(text)
    if number is None:
        what = f"{shown(cell)} in line {line} is not a number." if cell else f"line {line} has an empty cell."
        raise Fault("matrix-file", what, "Each cell of the matrix holds one finite number, 0 included.")
    if isinstance(number, str) and len(text) < 40 and len(text.partition("e")[2]) < 5:
        digits = len(Decimal(text).as_tuple().digits)
        if digits > 15 and Decimal(f"{float(text):.{digits - 1}e}") == Decimal(text):
            return float(text)  # a float printed in full, as by numpy.savetxt: 1.000000000000000056e-01 is 0.1
    return number


def _doubt(lines: list[Cells]) -> str:
    """Two columns of whole numbers look just like one column with decimal commas."""
    if len(lines[0][1]) != 2:
        return ""
    if not all(re.fullmatch(r"[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?", ",".join(c)) for _, c in lines):
        return ""
    for number, cells in lines:
        if cells[0] == "-0" or re.match("0[0-9]", cells[1]):
            message = f"{shown(','.join(cells))} in line {number} may be one number or two."
            raise Fault("ambiguous", message, "Write decimals with a point.")
    last = f"{shown(','.join(lines[-1][1]))} in line {lines[-1][0]}"
    return f"{last} is read as two entries, not with a decimal comma. For one column, write 0.5."


def _doubt_of_header(header: list[str], lines: list[Cells]) -> str:
    if not header or len(lines[0][1]) == 1:
        return ""
    if len(lines) == 1 and len(header) == len(lines[0][1]):
        return f"the line that starts with {shown(header[0])} is read as a header, which leaves one row."
    alike = len(header) == len(lines[0][1]) and len({heading.rstrip("0123456789") for heading in header}) == 1
    if _counts(lines) and not alike:
        return "the first column is read as entries, although it counts the rows. Row numbers need an empty heading."
    return ""
