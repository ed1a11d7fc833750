"""What a file of matrices holds, in one form for every format."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from verifier.design.log import Fault
from verifier.design.rows import Rows
from verifier.errors import Finding

UNNAMED = ""
UNSTATED_PERIOD = -1  # MATLAB's mark of a discrete-time model whose period is not given
READING_CODES = ("ambiguous", "discrete-time", "few-digits", "mass-matrix", "order", "passed-over", "script", "taken")
Line = tuple[int, str]  # its number in the file, and its text

_PERIOD = re.compile(
    r"[td]_?s|d_?t|delta_?t|t_?sam(p|ple)?|time_?step|period|sampl(e|ing)[_ ]?(time|period|interval)", re.I
)
_OF_MODEL = re.compile(r"[ABCE]\w{0,12}|[abce][cd]?|M|(?i:mass|abcd|nx?|(?:st|in)(?:ate|put)?s?_?(?:names?|labels)?)")
_FREE_NUMBER = re.compile(r"(?<![\w.])(?:x(?=10\^|10{2}|1e|0\.))?\.?[0-9]")
_DATE_OR_INDEX = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T][0-9:]+)?|\w\[[0-9]+\]")
_OF_TIME = re.compile(r"discret|\bdelay|sampl(?:e|ing)[ _]?(?:time|period|rate|interval)|\b(?:ts|dt)\s*[=:]", re.I)
_OF_SCALE = re.compile(r"scal|factor|multipl|divid|times|\*|(?<!\w)[x×]\s*10[0^]|10\s*\^|[0-9]e[-+]?[0-9]", re.I)
_OF_LAYOUT = re.compile(r"transpos|thousand|million|column[- ]major", re.I)
_MOST_NAMED = 5  # lines that one finding quotes


@dataclass(frozen=True)
class Matrix:
    rows: Rows
    findings: tuple[Finding, ...] = ()  # without a place: whoever asked for the matrix knows it
    row_labels: tuple[str, ...] = ()
    column_labels: tuple[str, ...] = ()
    doubt: str = ""  # about its width, for the matrices whose shape does not settle that
    period: Any = None  # where the file says so of this very matrix: 0 for continuous time, else its sample time
    mass: str = ""  # likewise, the name of the E of E x' = A x + B u

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.rows[0])


@dataclass
class Contents:
    """A field of a struct is named "sys.A". A variable that is no matrix holds the reason."""

    matrices: dict[str, Matrix | Fault] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)  # about the whole file
    words: dict[str, tuple[str, ...]] = field(default_factory=dict)  # lists of text, such as the states' names
    parameters: dict[str, Any] = field(default_factory=dict)  # a script's numbers, by the names that entries use
    missing: Fault | None = None  # why a name may be absent, if the file shows a reason
    is_script: bool = False

    def add(self, name: str, matrix: Matrix | Fault) -> None:
        before = self.matrices.get(name, matrix)
        if before is not matrix and (
            isinstance(before, Fault) or isinstance(matrix, Fault) or before.rows != matrix.rows
        ):
            matrix = fault(f"{name or 'a matrix'} is given twice, with different values.", "Keep one.")
        self.matrices[name] = matrix

    def get(self, name: str) -> Matrix:
        found = self.matrices[name]
        if isinstance(found, Fault):
            raise found
        return found


def fault(message: str, remedy: str = "") -> Fault:
    return Fault("matrix-file", message, remedy)


def note(code: str, message: str, remedy: str = "") -> Finding:
    return Finding(code, "note", message, "", remedy)


def warning(code: str, message: str, remedy: str = "") -> Finding:
    return Finding(code, "warning", message, "", remedy)


def attempt(read: Callable[..., Matrix], *arguments: Any) -> Matrix | Fault:
    """One variable's fault does not keep the others from being read."""
    try:
        return read(*arguments)
    except Fault as found:
        return found


def is_period(name: str) -> bool:
    """Whether a variable is named as sample times are."""
    return _PERIOD.fullmatch(name.rpartition(".")[2]) is not None


def is_of_model(name: str) -> bool:
    """Whether a variable is named as a part of a state-space model may be. A large file's others need not be read."""
    return is_period(name) or _OF_MODEL.fullmatch(name.rpartition(".")[2]) is not None


def speaks_of_time(text: str) -> bool:
    return _OF_TIME.search(text[:1000]) is not None


def passed_over(lines: Iterable[Line], unit: str = "line") -> tuple[Finding, ...]:
    """Findings for text that is not read, and yet could change the numbers."""
    telling, others = [], []
    for number, text in lines:
        text = text.strip(" \t,;")[:1000]
        has_number = _FREE_NUMBER.search(_DATE_OR_INDEX.sub("", text))
        if speaks_of_time(text) or _OF_LAYOUT.search(text) or (has_number and _OF_SCALE.search(text)):
            telling.append((number, text))
        elif has_number:
            others.append((number, text))
    found = []
    if telling:
        message = f"text that may change what the numbers mean is not applied: {quoted(telling, unit)}."
        found.append(warning("passed-over", message, "Write the entries as they are meant, in continuous time."))
    if others:
        found.append(note("passed-over", f"text with numbers is passed over: {quoted(others, unit)}."))
    return tuple(found)


def quoted(lines: list[Line], unit: str = "line") -> str:
    named = [f"{unit} {number}, {text[:60]!r}" for number, text in lines[:_MOST_NAMED]]
    if rest := lines[_MOST_NAMED:]:
        named.append(f"and {len(rest)} more, up to {unit} {rest[-1][0]}")
    return "; ".join(named)
