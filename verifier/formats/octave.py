"""Octave's text format, which is what its `save` writes by default, whatever the file's ending."""

import re
from decimal import Decimal
from typing import Any

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import Rows, check_shape
from verifier.formats.contents import Contents, Line, Matrix, attempt, fault, passed_over
from verifier.formats.sheets import cell_number
from verifier.signals.numbers import shown

_START = re.compile(r"^[#%] name: .*\n[#%] type: ", re.M)
_KEY = re.compile(r"[#%] (name|type|rows|columns|ndims|nnz|length|elements|classname|orient): *(.*)")
_KIND = re.compile(r"(?:global )?(?:float |u?int[0-9]+ )?(.*)")
_OWN_COMMENT = re.compile(r"[#%] (?:Created by Octave|base, limit, increment)")
_COMPLEX = re.compile(r"\(([^,]*),([^,]*)\)")


def is_octave(text: str) -> bool:
    return _START.search(text[:10_000]) is not None


def read_octave(text: str) -> Contents:
    reader = _Reader(text)
    stray = reader.up_to_name()
    while not reader.done:
        reader.variable("", 0)
    reader.contents.findings += passed_over(stray + reader.comments)
    return reader.contents


class _Reader:
    def __init__(self, text: str) -> None:
        self._lines = text.split("\n", limits.FILE_VALUES)
        if "\n" in self._lines[-1]:
            raise Fault("limit", f"there are more than the limit of {limits.FILE_VALUES} lines.")
        self._at = 0
        self.contents = Contents()
        self.comments: list[Line] = []

    @property
    def done(self) -> bool:
        return self._at >= len(self._lines)

    def up_to_name(self) -> list[Line]:
        lines = []
        while not self.done and not _START.match("\n".join(self._lines[self._at : self._at + 2])):
            line = self._lines[self._at]
            self._at += 1
            if line.strip() and not _OWN_COMMENT.match(line):
                lines.append((self._at, line))
        return lines

    def variable(self, prefix: str, depth: int) -> str:
        """Read one variable with all its members, and give its name."""
        if self.done:
            raise fault(f"the file ends within {prefix[:-1][:80]}.", "Save it again.")
        if depth > limits.FILE_NESTING:
            raise Fault("limit", f"it is nested more than {limits.FILE_NESTING} deep.")
        name = prefix + self._lines[self._at].partition(":")[2].strip()
        self._at += 1
        keys, data, comments = _split(self.up_to_name())
        kind = _KIND.sub(r"\1", keys.get("type", ""), count=1)
        if kind in ("scalar struct", "struct", "class"):
            self._fields(name, _count(keys, "length"), kind != "scalar struct", depth)
        elif kind == "function handle":  # the variables that it has captured follow it
            self._fields(f"{name}()", _count(keys, "length") if "length" in keys else 0, False, depth)
            self.contents.matrices[name] = fault(f"{name[:80]!r} is a function, not a numeric matrix.")
        elif kind == "cell":
            self._cell(name, keys, data, depth)
        elif kind.endswith("string"):
            self.contents.words[name] = tuple(line.strip() for _, line in data)
            self.contents.matrices[name] = fault(f"{name[:80]!r} is text, not a numeric matrix.")
        else:
            self.comments += comments
            read = _single if "float " in keys.get("type", "") else _matrix
            self.contents.add(name, attempt(read, name, kind, keys, data))
        return name

    def _fields(self, name: str, count: int, in_cells: bool, depth: int) -> None:
        """The fields of an object or a struct array are each wrapped in a cell, which is left out of their names."""
        fields = [self.variable(f"{name}.", depth + 1) for _ in range(count)]
        for table in (self.contents.matrices, self.contents.words) if in_cells else ():
            self._unwrap(table, fields)

    @staticmethod
    def _unwrap(table: dict[str, Any], fields: list[str]) -> None:
        wrapped = re.compile(f"({'|'.join(map(re.escape, fields))})" + r"\{\}\.<cell-element>")
        for key in list(table):
            if match := wrapped.match(key):
                table[match[1] + key[match.end() :]] = table.pop(key)

    def _cell(self, name: str, keys: dict[str, str], data: list[Line], depth: int) -> None:
        count = 1
        for size in _shape(keys, data)[0]:
            count *= size
        members = [self.variable(f"{name}{{{'' if count == 1 else i + 1}}}.", depth + 1) for i in range(count)]
        if members and all(member in self.contents.words for member in members):
            self.contents.words[name] = tuple("".join(self.contents.words[member]) for member in members)
        self.contents.matrices[name] = fault(f"{name[:80]!r} is a cell or struct array, not a numeric matrix.")


def _split(lines: list[Line]) -> tuple[dict[str, str], list[Line], list[Line]]:
    """The header's keys, the lines of data, and the comments."""
    keys, data, comments = {}, list[Line](), list[Line]()
    for number, line in lines:
        if key := _KEY.fullmatch(line):
            keys[key[1]] = key[2].strip()
        else:
            (comments if line.lstrip()[0] in "#%" else data).append((number, line))
    return keys, data, comments


def _whole(text: str, what: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise fault(f"Octave's format needs a whole number for {what}, not {shown(text)}.", "Save it again.")
    return int(text)


def _count(keys: dict[str, str], key: str) -> int:
    return _whole(keys.get(key, ""), f"'{key}'")


def _shape(keys: dict[str, str], data: list[Line]) -> tuple[tuple[int, ...], list[Line]]:
    """The size, and the data after it."""
    if "ndims" in keys and data:
        return tuple(_whole(word, "a size") for word in data[0][1].split()[:10]), data[1:]
    return (_count(keys, "rows"), _count(keys, "columns")), data


def _number(word: str, line: int) -> Any:
    if parts := _COMPLEX.fullmatch(word):
        if cell_number(parts[2], line) != 0:
            raise Fault("value", "it has complex entries.", "Give a real state-space model.")
        word = parts[1]
    return cell_number(word, line)


def _numbers(name: str, data: list[Line], count: int) -> list[Any]:
    words = [(word, number) for number, line in data for word in line.split()]
    if len(words) != count:
        raise fault(f"{name[:80]!r} has {len(words)} numbers, but its header promises {count}.", "Save it again.")
    return [_number(*word) for word in words]


def _matrix(name: str, kind: str, keys: dict[str, str], data: list[Line]) -> Matrix:
    kind = kind.replace("complex ", "").replace("bool ", "")
    if kind in ("scalar", "bool"):
        return Matrix([_numbers(name, data, 1)])
    if kind in ("range", "double_range"):
        return Matrix([_range(name, data)])
    if kind == "null_matrix":
        check_shape(0)
    if kind not in ("matrix", "diagonal matrix", "sparse matrix"):
        raise fault(f"{name[:80]!r} is of Octave's type {shown(kind)}.", "Save it as a full matrix: full(A).")
    shape, data = _shape(keys, data)
    check_shape(*shape)
    height, width = (*shape, 1)[:2]
    if kind == "matrix":
        flat = _numbers(name, data, height * width)
        if "ndims" in keys:  # this form runs down the columns
            return Matrix([flat[i::height] for i in range(height)])
        return Matrix([flat[i * width : (i + 1) * width] for i in range(height)])
    rows: Rows = [[0] * width for _ in range(height)]
    if kind == "diagonal matrix":
        for i, entry in enumerate(_numbers(name, data, min(shape))):
            rows[i][i] = entry
        return Matrix(rows)
    flat = _numbers(name, data, 3 * _count(keys, "nnz"))
    for i, j, entry in zip(flat[::3], flat[1::3], flat[2::3], strict=True):
        place(rows, i, j, entry)
    return Matrix(rows)


def _single(name: str, kind: str, keys: dict[str, str], data: list[Line]) -> Matrix:
    """Octave prints a single-precision 0.1 as 0.10000000149011612, and it means 0.1."""
    import numpy as np

    rows = _matrix(name, kind, keys, data).rows
    with np.errstate(over="ignore"):
        return Matrix([[x if type(x) is int else float(str(np.float32(float(x)))) for x in row] for row in rows])


def place(rows: Rows, i: Any, j: Any, entry: Any) -> None:
    """Set one entry of a sparse matrix, counted from 1."""
    if type(i) is not int or type(j) is not int or not (0 < i <= len(rows) and 0 < j <= len(rows[0])):
        raise fault(f"the entry ({i}, {j}) lies outside a matrix of {len(rows)} x {len(rows[0])}.")
    if rows[i - 1][j - 1] != 0:
        raise fault(f"the entry ({i}, {j}) is given twice.", "Keep one.")
    rows[i - 1][j - 1] = entry


def _range(name: str, data: list[Line]) -> list[Any]:
    words = sum(len(line.split()) for _, line in data)
    first, last, step, *reverse = _numbers(name, data, 4 if words == 4 else 3)
    if any(reverse) or not step or not all(isinstance(x, int | float) and abs(x) < 1e100 for x in (first, last, step)):
        raise fault(f"{name[:80]!r} is a range that cannot be written out.", "Save it as a matrix: [x].")
    first, last, step = (Decimal(repr(x)) for x in (first, last, step))
    count = max(int((last - first) / step + 1), 0)
    check_shape(1, count)
    return [float(first + i * step) for i in range(count)]
