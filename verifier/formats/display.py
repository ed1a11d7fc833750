"""One matrix as MATLAB, Octave, Julia or R displays it: scaled, in blocks of columns, sparse, or with labels."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import Rows, check_shape
from verifier.errors import Finding
from verifier.formats.contents import Line, Matrix, fault, note, passed_over, warning
from verifier.formats.literal import times
from verifier.formats.octave import place
from verifier.formats.pasted import refuse_elided
from verifier.formats.sheets import cell_number
from verifier.signals.numbers import shown
from verifier.signals.parse import NUMBER, typed

_N = "([0-9]{1,9})"
_SCALE = re.compile(rf"({NUMBER})\s*\*|Common scale factor is ({NUMBER})")
_COLUMNS = re.compile(rf"Columns? {_N}(?: (?:through|and|to) {_N})?:?")
_SIZE = re.compile(
    rf"{_N}[x*]{_N} (?:[\w.]+\{{.*:|\w+\(.*:|(?:\w+ ){{0,3}}(?:matrix|array|vector)(?: \(.*\))?)"
    rf"|{_N}-element [\w.]+\{{.*:"
    rf"|Compressed Column Sparse \(rows = {_N}, cols = {_N}, .*"
)
_KIND = re.compile(r"(?:Diagonal|Permutation) Matrix")
_SPARSE = re.compile(rf"[(\[]\s*{_N},\s*{_N}[)\]]\s+(?:->|=)?\s*(\S+)")
_ENTRY = re.compile(rf"[-+]?(?:{NUMBER}(?:f-?[0-9]+|//?[0-9]+)?|nan|inf)|\*", re.I)
_RATIO = re.compile(r"([-+]?[0-9]+)//?([0-9]+)")
_R_INDEX = re.compile(r"\[(?:,[0-9]+|[0-9]+,)\]")
_FEW_DIGITS = range(4, 10)  # fewer are taken to be exact, and more to be all that there are


def is_display(lines: list[Line]) -> bool:
    """Whether a line says so."""
    marks = (_SCALE, _COLUMNS, _SIZE, _KIND, _SPARSE)
    texts = [typed(line[:200]).strip() for _, line in lines[:1000]]
    return any(_R_INDEX.match(text) or any(mark.fullmatch(text) for mark in marks) for text in texts)


@dataclass
class _Block:
    """Some of the columns, with all their rows."""

    span: tuple[int, int] | None = None
    heading: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    rows: list[list[tuple[str, int]]] = field(default_factory=list)  # each entry with its line


@dataclass
class _Display:
    scale: str | None = None
    size: tuple[int, int] | None = None
    blocks: list[_Block] = field(default_factory=lambda: [_Block()])
    sparse: list[tuple[int, int, str, int]] = field(default_factory=list)
    prose: list[Line] = field(default_factory=list)


def read_display(lines: list[Line]) -> Matrix:
    if len(lines) > limits.STATES**2 + limits.STATES:
        raise Fault("limit", f"there are more lines than the limit of {limits.STATES} rows and columns allows.")
    refuse_elided("\n".join(line for _, line in lines))
    display = _scan(lines)
    blocks = [block for block in display.blocks if block.rows]
    if display.sparse and blocks:
        raise fault(f"line {blocks[0].rows[0][0][1]} is no entry of the sparse matrix.")
    if blocks:
        matrix, words = _joined(blocks), [word for block in blocks for row in block.rows for word, _ in row]
    else:
        matrix, words = _sparse(display), [word for _, _, word, _ in display.sparse]
    if display.size not in (None, matrix.shape):
        sizes = [" x ".join(map(str, size)) for size in (display.size or (), matrix.shape)]
        raise fault(f"it is called {sizes[0]}, but {sizes[1]} entries are shown.", "Copy the whole display.")
    rows = [[times(display.scale, x) for x in row] for row in matrix.rows] if display.scale else matrix.rows
    findings = matrix.findings + _precision(words, display.scale) + passed_over(display.prose)
    return replace(matrix, rows=rows, findings=findings)


def _scan(lines: list[Line]) -> _Display:
    display, apart = _Display(), True
    for number, raw in lines:
        line, block = typed(raw.replace("⋅", "0")).strip(), display.blocks[-1]
        if not line or _KIND.fullmatch(line):
            apart = True
            continue
        if line[0] in "#%":
            display.prose.append((number, raw))
        elif scale := _SCALE.fullmatch(line):
            if display.scale or any(block.rows for block in display.blocks) or display.sparse:
                raise fault(f"the factor in line {number} is not the only one, above all the entries.")
            display.scale = scale[1] or scale[2]
        elif size := _SIZE.fullmatch(line[:300]):
            if display.size:
                raise fault(f"line {number} starts a second matrix.", "Put a line such as A = above each.")
            height, width, *_ = [*(int(x) for x in size.groups() if x), 1]
            display.size = height, width
        elif columns := _COLUMNS.fullmatch(line):
            display.blocks.append(_Block((int(columns[1]), int(columns[2] or columns[1]))))
        elif entry := _SPARSE.fullmatch(line):
            display.sparse.append((int(entry[1]), int(entry[2]), entry[3], number))
        else:
            _row_or_words(display, block, (number, line), apart)
        apart = False
    return display


def _row_or_words(display: _Display, block: _Block, line: Line, apart: bool) -> None:
    number, words = line[0], line[1].split()
    start = len(words)
    while start and _ENTRY.fullmatch(words[start - 1]):
        start -= 1
    is_worded = words[0][0].isalpha() or words[0][0] in "?_" or _R_INDEX.match(words[0])
    if start and not is_worded:
        cell_number(words[start - 1], number)  # names what is no number
        raise fault(f"line {number} is no row of numbers.")
    is_sentence = start and apart and block.rows and (":" in line[1] or not block.labels[0])
    if start < len(words) and not is_sentence:
        block.labels.append(" ".join(words[:start]))
        block.rows.append([(word, number) for word in words[start:]])
    elif block.rows and not apart and not _R_INDEX.match(words[0]):
        raise fault(f"{shown(words[-1])} in line {number} is not a number.")
    else:
        display.prose += [] if _R_INDEX.match(words[0]) else [line]
        if block.rows:
            display.blocks.append(_Block(heading=words))
        else:
            block.heading = words


def _entry(word: str, line: int) -> Any:
    if ratio := _RATIO.fullmatch(word):
        return f"{ratio[1]}/{ratio[2]}"
    if word == "*":
        raise fault(f"line {line} shows * for an entry that does not fit.", "Display it after format long.")
    return cell_number(re.sub(r"(?<=[0-9])f(?=-?[0-9])", "e", word), line)


def _joined(blocks: list[_Block]) -> Matrix:
    first = blocks[0]
    rows: Rows = [[] for _ in first.rows]
    for block in blocks:
        line, width, done = block.rows[0][0][1], len(block.rows[0]), len(rows[0])
        check_shape(len(block.rows), done + width)
        if block.span not in (None, (done + 1, done + width)):
            message = f"the block at line {line} should hold columns {done + 1} to {done + width}, by what is shown."
            raise fault(message, "Copy the whole display.")
        if block is not first and not (block.span or (block.labels == first.labels and all(block.labels))):
            raise fault(f"line {line} starts a second matrix.", "Put a line such as A = above each.")
        if len(block.rows) != len(rows):
            raise Fault("shape", f"the block at line {line} has {len(block.rows)} rows, but the first {len(rows)}.")
        for row, more, label in zip(rows, block.rows, block.labels, strict=True):
            if len(more) != width or bool(label) != bool(first.labels[0]):
                raise Fault("shape", f"line {more[0][1]} has {len(more)} entries, and is not laid out as line {line}.")
            row += [_entry(*entry) for entry in more]
    headed = all(len(block.heading) == len(block.rows[0]) for block in blocks)
    across = [word for block in blocks for word in block.heading] if headed else []
    if any(block.heading and len(block.heading) < len(block.rows[0]) and block.labels[0] for block in blocks):
        raise fault("there are more columns than headings, so a label may end in a number.", "Rename it.")
    return Matrix(rows, (), _labels(first.labels), _labels(across))


def _labels(words: list[str]) -> tuple[str, ...]:
    return tuple(words) if all(word and not _R_INDEX.match(word) for word in words) else ()


def _sparse(display: _Display) -> Matrix:
    if not display.sparse and not display.size:
        raise fault("there are no numbers.")
    height, width = display.size or (max(x[0] for x in display.sparse), max(x[1] for x in display.sparse))
    check_shape(height, width)
    if not display.sparse:
        raise fault("a size is shown, but no entries.", "Display it as full(A).")
    rows: Rows = [[0] * width for _ in range(height)]
    for i, j, word, line in display.sparse:
        place(rows, i, j, _entry(word, line))
    if display.size:
        return Matrix(rows)
    message = f"the display of a sparse matrix does not give its size, which is taken to be {height} x {width}."
    return Matrix(rows, (warning("ambiguous", message, "Display it as full(A)."),))


def _precision(words: list[str], scale: str | None) -> tuple[Finding, ...]:
    """A display rounds, and the design is then about the rounded matrix."""
    decimals = [word.lower().partition("e")[0].lstrip("+-") for word in words if "." in word]
    digits = [len(word.replace(".", "").lstrip("0")) for word in decimals]
    places = max((len(word.partition(".")[2]) for word in decimals), default=0)
    remedy = "Save the matrix to a file, or display it after format long."
    factor = f", with the factor {scale} applied," if scale else ""
    if lost := [word for word in decimals if re.fullmatch(r"0\.0{4,}", word)]:
        message = f"an entry is displayed as {lost[0]}, so it is small but not 0. It is read as 0."
        return (warning("few-digits", message, remedy),)
    if decimals and max(*digits, places) in _FEW_DIGITS:
        fewest = min(filter(None, digits), default=1)
        count = str(fewest) if fewest == max(digits) else f"{fewest} to {max(digits)}"
        message = f"it is read from a display{factor} whose entries have only {count} significant digits."
        return (note("few-digits", message, remedy),)
    if any(map(_RATIO.fullmatch, words)) and not any("//" in word for word in words):
        return (note("few-digits", "it is read from a display of fractions, which may be rounded.", remedy),)
    return ()
