"""A matrix in a .csv or .txt file, as spreadsheets and scripts write it."""

import csv
import re
from decimal import Decimal
from typing import Any

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import Rows, check_shape
from verifier.formats.literal import read_literal
from verifier.signals.numbers import shown
from verifier.signals.parse import numeral, typed

Line = tuple[int, list[str]]  # its number in the file, and its cells
_NUMERIC = re.compile(r"[-+(]?[.,]?[0-9][0-9.,'’\s]*(?:[eEdD][-+]?[0-9]+)?\)?|[-+]?(?:nan|inf|infinity)", re.I)
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}(?P<gap>[.,'’\xa0\u202f])[0-9]{3}(?:(?P=gap)[0-9]{3})*(?P<tail>[.,][0-9]+)?"
)
# An empty row or a comment, but not a spreadsheet's #DIV/0!
_PASSED_OVER = re.compile(r'[\s,;"]*+$|\s*+(?:%|sep=|```|#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]))')
_SPOILT = re.compile(r"#[A-Z/0]+[!?]?|#{2,}|=.+|(?![0-9]{4}-..-..$)[-+(]*+\.?[0-9][-+*/^().0-9eE ]*+")
_OF_ROWS = re.compile(r"row|index|state|no\.|unnamed: 0", re.I)
_MARGIN = 50  # lines and columns of titles, labels and padding


def read_sheet(text: str) -> tuple[Rows, str]:
    """The rows, and a doubt about how they were read if there is one.

    Titles, a header, row labels, comments, and empty rows and columns are passed over.
    """
    if re.match(r"\s*(?:%[^\n]*\n\s*)*(?:\w+\s*=\s*)?\[[^\]a-zA-Z][^\]]*\]", text[:1_000_000]) or text.startswith("["):
        return read_literal(text[text.index("[") :]), ""
    numbered = []
    for number, line in enumerate(text.split("\n", 100_000), start=1):
        if not _PASSED_OVER.match(line):
            numbered.append((number, typed(line)))
    if not numbered:
        raise Fault("matrix-file", "there are no numbers.")
    if len(numbered) > limits.STATES + _MARGIN or "\n" in numbered[-1][1]:
        raise Fault("limit", f"there are more lines than the limit of {limits.STATES} rows.")
    delimiter = _delimiter([line for _, line in numbered])
    header, lines, numbers = _body([(number, _cells(line, delimiter, number)) for number, line in numbered])
    if delimiter != " " and len(header) > 1 and _OF_ROWS.fullmatch(header[0]) and _counts(lines):
        message = f"the column {shown(header[0])} may hold row numbers or entries."
        raise Fault("ambiguous", message, "Delete the column, or if it holds entries, give it another heading.")
    check_shape(len(lines), len(lines[0][1]))
    comma = _has_decimal_commas(lines, delimiter)
    rows = [[_entry(cell, comma, number) for cell in cells] for number, cells in lines]
    doubt = (delimiter == "," and _doubt(lines, numbered[-1][1])) or _doubt_of_header(header, lines)
    return rows, "the first column counts from 1 and has no heading, so it is left out." if numbers else doubt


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
    counted = len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]
    return counted or not any(map(_NUMERIC.fullmatch, cells))


def _is_spoilt(cells: list[str], width: int) -> bool:
    """A full row with a spreadsheet's error or a formula such as 1/2: no number, and yet no heading."""
    return sum(map(bool, cells)) == width and not _is_label(cells[0]) and any(map(_SPOILT.fullmatch, cells))


def _counts(lines: list[Line]) -> bool:
    """Whether the first column counts the rows, from 0 or from 1."""
    labels = [cells[0] for _, cells in lines]
    return any(labels == [str(first + i) for i in range(len(lines))] for first in (0, 1))


def _is_label(cell: str) -> bool:
    return cell[:1].isalpha() and not _NUMERIC.fullmatch(cell)


def _body(lines: list[Line]) -> tuple[list[str], list[Line], bool]:
    """Any headings; the cells that hold the matrix; and whether row numbers from 1 were left out."""
    labelled = _is_label(lines[-1][1][0])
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
    if counted or all(_is_label(cells[0]) for _, cells in lines):
        header, lines = header[1:], [(number, cells[1:]) for number, cells in lines]
    filled = [index for _, cells in lines for index, cell in enumerate(cells) if cell]
    first, last = min(filled, default=0), max(filled, default=-1)
    if len(header) == len(lines[0][1]) > last + 1 and all(header[first : last + 2]):
        raise Fault("matrix-file", f"the column {shown(header[last + 1])} is empty.", "Fill it, or drop its heading.")
    for number, cells in lines:
        if len(cells) <= last:
            message = f"line {number} has {max(len(cells) - first, 0)} entries, but another has {last + 1 - first}."
            raise Fault("shape", message, "With decimal commas, put semicolons between the entries.")
    return header[first : last + 1], [(number, cells[first : last + 1]) for number, cells in lines], from_one


def _is_title(cells: list[str], width: int) -> bool:
    """A line such as `Run 3 of the rig`, but not a full row whose first cell is spoilt."""
    words, filled = sum(map(_is_label, cells)), sum(map(bool, cells))
    return _is_label(cells[0]) and (words > 1 or (filled != width and filled <= 3))


def _has_decimal_commas(lines: list[Line], delimiter: str) -> bool:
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


def _entry(cell: str, comma: bool, line: int) -> Any:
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


def _doubt(lines: list[Line], last: str) -> str:
    """Two columns of whole numbers look just like one column with decimal commas."""
    if ", " in last or len(lines[0][1]) != 2:
        return ""
    if not all(re.fullmatch(r"[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?", ",".join(c)) for _, c in lines):
        return ""
    for number, cells in lines:
        if cells[0] == "-0" or re.match("0[0-9]", cells[1]):
            message = f"{shown(','.join(cells))} in line {number} may be one number or two."
            raise Fault("ambiguous", message, "Write decimals with a point.")
    last = f"{shown(','.join(lines[-1][1]))} in line {lines[-1][0]}"
    return f"{last} is read as two entries, not with a decimal comma. For one column, write 0.5."


def _doubt_of_header(header: list[str], lines: list[Line]) -> str:
    if not header or len(lines[0][1]) == 1:
        return ""
    if len(lines) == 1 and len(header) == len(lines[0][1]):
        return f"the line that starts with {shown(header[0])} is read as a header, which leaves one row."
    alike = len(header) == len(lines[0][1]) and len({heading.rstrip("0123456789") for heading in header}) == 1
    if _counts(lines) and not alike:
        return "the first column is read as entries, although it counts the rows. Row numbers need an empty heading."
    return ""
