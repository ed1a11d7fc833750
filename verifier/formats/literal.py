"""Matrices as MATLAB writes them: [0 1; 2 1.5], with blocks, eye, zeros, ones, diag, a factor and a transpose."""

import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import Rows, check_shape
from verifier.signals.envelopes import scaled
from verifier.signals.numbers import plain, shown
from verifier.signals.parse import ARITY, NUMBER, numeral, typed

_MAKER = r"(?:eye|zeros|ones|diag)\s*\("
_BLOCK = re.compile(rf"\[|(?<!\w){_MAKER}")
_PIECE = re.compile(r"[\[\]();,\n]|[^\S\n]+|[^\[\]();,\s]+")
_FACTOR = re.compile(rf"(-?)\s*(?:([\w.]+|{NUMBER}|\([^\[\]]*\))\s*\*)?\s*")
_TOWER = re.compile(rf"\^\s*+[-+]?\s*+(?:{NUMBER}|\w++)\s*+\.?\^")
_DEPTH = 8


def is_literal(value: object) -> bool:
    return isinstance(value, str) and _BLOCK.search(value) is not None


def read_literal(text: str) -> Rows:
    """The rows. An entry is a number, or the text of an expression."""
    text = re.sub(r"\r\n?", "\n", typed(text))
    text = re.sub(r"\.\.\.[^\n]*\n?|%[^\n]*", " ", text)
    if any(map(_TOWER.search, _unnested(text) if text.count("^") > 1 else ())):
        raise _fault("a^b^c is (a^b)^c in MATLAB, and a^(b^c) elsewhere.", "Add the brackets.")
    return _block(text.strip().removesuffix(";").strip(), 0)


def _unnested(text: str) -> Iterator[str]:
    """The text, and then again each time that its innermost round brackets have become a name."""
    for _ in range(limits.NESTING + 1):
        yield text
        text, count = re.subn(r"\([^()]*+\)", "x", text)
        if not count:
            return


def _fault(message: str, remedy: str = 'Write it as in "[0 1; 2 1.5]".') -> Fault:
    return Fault("matrix-literal", message, remedy)


def _block(text: str, depth: int) -> Rows:
    start = _BLOCK.search(text)
    if start is None:
        number = numeral(text)
        return [[text if number is None else number]]
    if depth > _DEPTH:
        raise Fault("limit", f"the matrix is nested more than {_DEPTH} deep.")
    prefix, body = text[: start.start()], text[start.end() :]
    transposed = body.endswith("'")
    body = body[:-1].removesuffix(".") if transposed else body
    factor = _FACTOR.fullmatch(prefix) if len(prefix) < 200 else None
    summed = factor is not None and re.search("[-+]", [*_unnested(factor[2])][-1] if "(" in prefix else "")
    if factor is None or summed or not body.endswith("]" if start[0] == "[" else ")"):
        raise _fault(f"{shown(text)} is not one matrix with closed brackets.")
    rows = _joined(body[:-1], depth) if start[0] == "[" else _made(start[0][:-1].strip(), body[:-1], depth)
    if factor[1] or factor[2]:
        scale = factor[1] + (factor[2] or "1")
        products = {x: times(scale, x) for row in rows for x in set(row)}
        rows = [[products[x] for x in row] for row in rows]
    return [list(column) for column in zip(*rows, strict=True)] if transposed else rows


def times(scale: str, entry: Any) -> Any:
    """An entry times a factor, exactly. The factor is a number, a name, or in brackets."""
    factor = numeral(scale)
    if entry == 0:
        return 0
    if isinstance(factor, int | float) and isinstance(entry, int | float):
        return scaled(entry, Fraction(Decimal(repr(plain(factor)))))
    return scale if entry == 1 else f"{scale}*({entry})"


def _made(maker: str, arguments: str, depth: int) -> Rows:
    if maker == "diag":
        rows = _block(arguments.strip(), depth + 1)
        if min(len(rows), len(rows[0])) > 1:
            raise _fault("diag takes one list.", "Write it as in diag([1 2 3]).")
        entries = [entry for row in rows for entry in row]
        return [[entry if i == j else 0 for j in range(len(entries))] for i, entry in enumerate(entries)]
    sizes = re.fullmatch(r"([0-9]{1,9})(?:\s*,\s*([0-9]{1,9}))?", arguments.strip())
    if sizes is None:
        raise _fault(f"{maker} takes one or two whole numbers.", f"Write it as in {maker}(2) or {maker}(2, 3).")
    height, width = int(sizes[1]), int(sizes[2] or sizes[1])
    check_shape(height, width)
    return [[int(maker == "ones" or (maker == "eye" and i == j)) for j in range(width)] for i in range(height)]


def _joined(body: str, depth: int) -> Rows:
    """The inside of a pair of square brackets: blocks side by side, and such bands one under another."""
    lines = _elements(body)
    if len(lines) == 1 and ";" not in body and all(x[0] + x[-1] == "[]" for x in lines[0]):
        # MATLAB would join [[0, 1], [2, 3]] into one row, but it is typed so to mean a list of rows.
        lines = [[element] for element in lines[0]]
    rows: Rows = []
    for number, line in enumerate(lines, start=1):
        band = _block(line[0], depth + 1)
        for element in line[1:]:
            block = _block(element, depth + 1)
            if len(block) != len(band):
                raise Fault("shape", f"row {number} joins blocks of {len(band)} and {len(block)} rows.")
            for row, more in zip(band, block, strict=True):
                row += more
            check_shape(len(band), len(band[0]))
        if rows and len(band[0]) != len(rows[0]):
            message = f"row {number} has {len(band[0])} entries, but row 1 has {len(rows[0])}."
            raise Fault("shape", message, "A space or a comma ends an entry, so 1 -2 and 1,2 are two each.")
        rows += band
        check_shape(len(rows), len(rows[0]))
    check_shape(len(rows))
    return rows


def _elements(body: str) -> list[list[str]]:
    """Split at the outer level. As in MATLAB, `1 -2` and `1 -(2)` are two entries; `1 - 2` and `1-2` are one."""
    pieces = [match[0] for match in islice(_PIECE.finditer(body), limits.LITERAL_PIECES + 1)]
    if len(pieces) > limits.LITERAL_PIECES:
        raise Fault("limit", f"it is too long for the limit of {limits.STATES} rows and {limits.STATES} columns.")
    lines: list[list[str]] = [[]]
    current: list[str] = []
    level, spaced = 0, set()
    pieces += [";"] * 3
    for piece, following, then in zip(pieces, pieces[1:], pieces[2:], strict=False):
        if level == 0 and (piece in ",;\n" or piece.isspace()):
            blank = piece not in ",;\n"
            if blank and (not current or _continues(current[-1], following, then)):
                current += [" "] if current else []
                continue
            if piece == "," and not current:
                raise _fault(f"row {len(lines)} has an empty entry.")
            if blank or (piece == "," and current[-1][-1].isdigit() and following[0].isdigit()):
                spaced.add(blank)
            if current:
                lines[-1].append("".join(current).strip())
                current = []
            if piece in ";\n" and lines[-1]:
                lines.append([])
            if max(len(lines) - 1, len(lines[-1])) > limits.STATES:
                check_shape(len(lines), len(lines[-1]) or 1)
            continue
        level += (piece in "[(") - (piece in "])")
        if level < 0:
            break
        current.append(piece)
    if level:
        raise _fault("its brackets do not pair up.")
    if len(spaced) == 2 and "." not in body:
        raise _fault("both spaces and commas stand between digits, so 1,5 may mean 1.5.", "Write 1.5, or 1, 5.")
    return lines[:-1]


def _continues(before: str, after: str, then: str) -> bool:
    """Whether the space between two pieces lies within one entry."""
    if before[-1] in "+-*/^" or after[0] in "*/^,;\n" or (after in ("+", "-") and then.isspace()):
        return True
    return after == "(" and re.split(r"[-+*/^]", before)[-1] in (*ARITY, "eye", "zeros", "ones", "diag")
