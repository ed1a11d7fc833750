"""Excel workbooks. A matrix is named by its sheet, by a title beside it, or by a named range."""

import io
import warnings
import zipfile
from dataclasses import replace
from typing import Any

from verifier import limits
from verifier.design.log import Fault
from verifier.errors import Finding
from verifier.formats.blocks import read_blocks, title_name
from verifier.formats.contents import UNNAMED, Contents, Matrix, attempt, fault, is_period, passed_over, warning
from verifier.formats.sheets import MOST_LINES, Cells, read_cells
from verifier.signals.parse import typed

_NOT_COMPUTED = "Open the workbook in a spreadsheet program and save it, so that it holds the formulas' values."


def read_workbook(data: bytes) -> Contents:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > limits.FILE_BYTES:
                raise Fault("limit", f"unpacked, it is larger than the limit of {limits.FILE_BYTES // 2**20} MB.")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (openpyxl.load_workbook(io.BytesIO(data), data_only=only) for only in (True, False))
            return book_contents(values, formulas)
    except Fault:
        raise
    except Exception as error:  # openpyxl passes on a dozen kinds from zipfile and the XML parser
        cause = str(error)[:100] or type(error).__name__
        raise fault(f"the workbook is damaged ({cause}).", "Save it again as .xlsx.") from None


def book_contents(values: Any, formulas: Any) -> Contents:
    """Of one workbook, loaded once with the values of its formulas and once with their text."""
    contents, sheets = Contents(), {}
    for sheet in values.worksheets:
        try:
            if rows := _rows(sheet, formulas[sheet.title]):
                sheets[sheet.title] = rows
                _add_sheet(contents, sheet.title, rows, _hidden(sheet))
        except Fault as found:
            contents.add(title_name(sheet.title) or sheet.title, found)
    for name, defined in values.defined_names.items():
        areas = list(defined.destinations) if defined.type == "RANGE" else []
        if len(areas) == 1 and areas[0][0] in sheets:
            contents.matrices[name] = attempt(_named_range, sheets[areas[0][0]], areas[0][1])
    if not contents.matrices:
        raise fault("the workbook is empty.")
    if len(sheets) == 1 and list(contents.matrices) == list(sheets) and not title_name(*sheets):
        contents.matrices[UNNAMED] = contents.matrices[next(iter(sheets))]
    return contents


def _add_sheet(contents: Contents, title: str, rows: list[Cells], hidden: tuple[Finding, ...]) -> None:
    blocks = read_blocks(rows, "\t", f"sheet {title[:40]}, row")
    whole = attempt(_table, rows)
    if isinstance(whole, Matrix) and len(blocks.matrices) < 2 and not any(map(is_period, blocks.matrices)):
        name = title_name(title) or next(iter(blocks.matrices), title)
        found: dict[str, Matrix | Fault] = dict.fromkeys((title, name), whole)
    elif blocks.matrices:
        found = blocks.matrices
        contents.findings += blocks.findings
    else:
        found = dict.fromkeys((title, title_name(title) or title), whole)
    if title not in found and isinstance(whole, Matrix):
        found = found | {title: whole}
    elif title_name(title) and title_name(title) not in found:  # beside, say, its sample time
        found = found | {title_name(title): whole}
    if not blocks.matrices and isinstance(whole, Fault):  # a sheet of notes
        texts = ((number, " ".join(cells)) for number, cells in rows)
        contents.findings += [x for x in passed_over(texts, f"sheet {title[:40]}, row") if x.severity == "warning"]
    for name, matrix in found.items():
        if isinstance(matrix, Fault):
            message = matrix.message.replace("line ", "row ")
            contents.add(name, Fault(matrix.code, f"on the sheet {title[:40]}, {message}", matrix.remedy))
        else:
            contents.add(name, replace(matrix, findings=matrix.findings + hidden))


def _table(rows: list[Cells]) -> Matrix:
    margin = min(next(j for j, cell in enumerate(cells) if cell) for _, cells in rows)
    return read_cells([(number, cells[margin:]) for number, cells in rows], unit="row")


def _rows(sheet: Any, formulas: Any) -> list[Cells]:
    """The filled rows, as a text file would hold them. Only cells that exist are visited, of the millions."""
    filled: dict[int, dict[int, str]] = {}
    for (i, j), cell in sorted(formulas._cells.items()):
        value = sheet.cell(i, j).value
        if value is None and cell.data_type == "f" and sheet.cell(i, j).data_type == "n":
            raise fault(
                f"on the sheet {sheet.title[:40]}, the formula in {cell.coordinate} has no value.", _NOT_COMPUTED
            )
        if text := _text(value):
            filled.setdefault(i, {})[j] = text
    width = max((max(row) for row in filled.values()), default=0)
    if max(len(filled), width) > MOST_LINES or len(filled) * width > limits.FILE_VALUES:
        raise Fault(
            "limit", f"the sheet {sheet.title[:40]} is larger than the limit of {limits.STATES} rows and columns."
        )
    return [(i, [row.get(j, "") for j in range(1, width + 1)]) for i, row in filled.items()]


def _text(value: Any) -> str:
    return "" if value is None else typed(str(value)).strip()


def _hidden(sheet: Any) -> tuple[Finding, ...]:
    rows = [f"row {i}" for i, row in sheet.row_dimensions.items() if row.hidden]
    columns = [f"column {letter}" for letter, column in sheet.column_dimensions.items() if column.hidden]
    if not rows and not columns:
        return ()
    message = f"{(rows + columns)[0]} of the sheet {sheet.title[:40]} is hidden, and is read like the others."
    return (warning("ambiguous", message, "Delete it if it is no part of the matrix."),)


def _named_range(rows: list[Cells], area: str) -> Matrix:
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(area)
    inside = [(i, cells[(left or 1) - 1 : right]) for i, cells in rows if (top or 1) <= i <= (bottom or i)]
    filled = [row for row in inside if any(row[1])]
    if not filled or (top and bottom and len(filled) <= bottom - top):
        raise fault(f"the range {area[:40]} has an empty row.", "Each cell of the matrix holds one number, 0 included.")
    matrix = _table(filled)
    if left and right and matrix.shape[1] + bool(matrix.row_labels) <= right - left:
        raise fault(f"the range {area[:40]} has a column without numbers.")
    return matrix
