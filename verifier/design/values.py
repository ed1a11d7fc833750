"""Reads a document's values exactly, and writes each back in its normal form."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mat

from verifier.design import advice
from verifier.design.log import Fault, Log
from verifier.design.model import Document
from verifier.design.parameters import read_parameters
from verifier.design.rows import Notation, Rows
from verifier.rational import fraction
from verifier.signals.envelopes import Envelope, envelope
from verifier.signals.numbers import nearest, plain, ratio, refuse_ranges, settled, signal
from verifier.signals.parse import ExpressionError, Requirement, Signal
from verifier.signals.tree import Expr

Size = tuple[int | None, str]  # a dimension, if it is known, and what it counts
ANY: Size = (None, "")
_ASYMMETRY = fmpq(1, 10**9)  # relative to the entries' rows: the most that is put down to rounding
_ZERO = fmpq(0)


class Values:
    """Each method takes a place such as "plant.B", and gives None for a value that is absent or has a finding."""

    def __init__(self, document: Document, notation: Notation, log: Log) -> None:
        self.document, self.notation, self.log = document, notation, log
        self.parameters = read_parameters(document.get("parameters", {}), log)
        self.varying: dict[str, dict[tuple[int, int], Expr]] = {"plant.A": {}, "plant.B": {}}
        self.domain: list[Requirement] = []  # of the varying entries
        self._known: dict[Any, fmpq] = {}
        self._irrational: set[str] = set()

    def get(self, place: str) -> Any:
        table, key = place.split(".")
        return self.document.get(table, {}).get(key)

    def has(self, place: str) -> bool:
        return self.get(place) is not None

    def is_scalar(self, place: str) -> bool:
        return self.has(place) and not self.notation.is_matrix(self.get(place))

    def put(self, place: str, value: Any) -> None:
        table, key = place.split(".")
        self.document[table][key] = value

    def number(self, place: str, *, positive: bool = False) -> Fraction | None:
        """A scalar that is not negative."""
        if self.has(place):
            with self.log.at(place):
                self.put(place, plain(self.get(place)))
                number = self._exact([[self.get(place)]], place)[0, 0]
                if number < 0 or (positive and number == 0):
                    must = "be positive" if positive else "not be negative"
                    raise Fault("sign", f"it must {must}, but is {self.get(place)}.")
                return Fraction(int(number.p), int(number.q))
        return None

    def envelope(self, place: str) -> Envelope | None:
        if self.has(place):
            with self.log.at(place):
                if isinstance(stated := self.get(place), list | tuple) and (remedy := advice.for_list(place, stated)):
                    raise Fault("expression", "it bounds a norm, so it is one number or envelope, not a list.", remedy)
                found = envelope(self.get(place), self.parameters.names)
                self.put(place, found.spec)
                return found
        return None

    def signals(self, place: str, size: Size) -> tuple[Signal, ...] | None:
        found = []
        if self.has(place):
            with self.log.at(place):
                entries = self._flat(place, size)
                for index, entry in enumerate(entries, start=1):
                    with self.log.at(place if len(entries) == 1 else f"{place}, entry {index}"):
                        parsed = signal(entry, self.parameters.names)
                        refuse_ranges(parsed)
                        found.append(parsed)
                return tuple(found)
        return None

    def vector(self, place: str, size: Size) -> fmpq_mat | None:
        if self.has(place):
            with self.log.at(place):
                return self._exact([self._flat(place, size)], place).transpose()
        return None

    def sizes(self, place: str, size: Size) -> tuple[Fraction, ...]:
        """Numbers that are not negative: one for all, or a list. By default 0."""
        if self.is_scalar(place):
            return (self.number(place) or Fraction(0),) * (size[0] or 1)
        vector = self.vector(place, size)
        found = (Fraction(0),) * (size[0] or 1) if vector is None else tuple(map(fraction, vector.entries()))
        if min(found) < 0:
            self.log.add(
                "sign",
                place,
                f"entry {found.index(min(found)) + 1} is negative.",
                f"Each entry is a size, for one {size[1]}.",
            )
        return found

    def rows(self, place: str) -> fmpq_mat | None:
        """A matrix of any shape."""
        if self.has(place):
            with self.log.at(place):
                rows = self._rows(place)
                self.put(place, rows[0] if len(rows) == 1 else rows)
                return self._exact(rows, place)
        return None

    def matrix(self, place: str, height: Size, width: Size) -> fmpq_mat | None:
        """Where any width will do, a single row of `height` entries is a column."""
        if self.has(place):
            with self.log.at(place):
                rows = self._rows(place)
                if self.is_scalar(place) and rows == [[0]] and height[0] and width[0]:
                    rows = [[0] * width[0] for _ in range(height[0])]
                if (
                    (width == ANY or (width[0] == 1 and place == "plant.Br"))
                    and len(rows) == 1
                    and height[0] in (None, len(rows[0]))
                ):
                    rows = [[entry] for entry in rows[0]]
                return self._shaped(rows, place, height, width)
        return None

    def square(self, place: str, size: Size) -> fmpq_mat | None:
        if self.has(place):
            with self.log.at(place):
                rows = self._rows(place)
                if len(rows) != len(rows[0]):
                    remedy = 'A diagonal matrix is "diag([1 2])".' if len(rows) == 1 else ""
                    raise Fault("shape", f"it is {len(rows)} x {len(rows[0])}, but must be square.", remedy)
                return self._shaped(rows, place, size, size)
        return None

    def symmetric(self, place: str, size: Size) -> fmpq_mat | None:
        """A symmetric matrix; a number stands for that multiple of I."""
        if not self.has(place):
            return None
        if not self.is_scalar(place):
            M = self.square(place, size)
            with self.log.at(place):
                return M if M is None or M.transpose() == M else self._symmetrised(M, place)
            return None
        with self.log.at(place):
            self.put(place, plain(self.get(place)))
            return diagonal([self._exact([[self.get(place)]], place)[0, 0]] * (size[0] or 1))
        return None

    def _symmetrised(self, M: fmpq_mat, place: str) -> fmpq_mat:
        rows, stated = M.tolist(), self.get(place)
        for i, row in enumerate(rows):
            for j, entry in enumerate(row[:i]):
                if (entry - rows[j][i]) ** 2 > _ASYMMETRY**2 * max(abs(row[i] * rows[j][j]), entry**2):
                    pair = f"row {j + 1}, column {i + 1} is {stated[j][i]}, but row {i + 1}, column {j + 1} is"
                    raise Fault("not-symmetric", f"it is not symmetric: {pair} {stated[i][j]}.", "Make them equal.")
        message = "it is symmetric only to within rounding, so its symmetric part is used."
        self.log.add("symmetrised", place, message, severity="note")
        return (M + M.transpose()) / 2

    def _rows(self, place: str) -> Rows:
        rows = self.notation.rows(self.get(place), place)
        for i, row in enumerate(rows):
            for j, entry in enumerate(row):
                try:
                    row[j] = plain(entry)
                except ExpressionError as error:
                    raise Fault("value", f"{_cell(rows, i, j)}{error}") from None
        return rows

    def refuse_by_name(self, place: str, size: Size) -> None:
        """A table of names, where a list is needed."""
        stated = self.get(place)
        if isinstance(stated, Mapping) and size[1] and not {"file", "kind"} & {str(key).lower() for key in stated}:
            raise Fault("value", "it takes no names.", f"Write a list, with one entry for each {size[1]}, in order.")

    def _flat(self, place: str, size: Size) -> list[Any]:
        self.refuse_by_name(place, size)
        rows = self._rows(place)
        if len(rows) > 1 and len(rows[0]) > 1:
            raise Fault("shape", f"it is {len(rows)} x {len(rows[0])}, but must be a list.")
        entries = [entry for row in rows for entry in row]
        if self.is_scalar(place) and entries == [0]:
            entries *= size[0] or 1
        if size[0] not in (None, len(entries)):
            raise Fault("shape", f"its length is {len(entries)}, but must be {size[0]}: one entry for each {size[1]}.")
        self.put(place, entries)
        return entries

    def _shaped(self, rows: Rows, place: str, height: Size, width: Size) -> fmpq_mat:
        shape, wanted = (len(rows), len(rows[0])), (height[0] or len(rows), width[0] or len(rows[0]))
        if shape != wanted:
            why = f"a row for each {height[1]}" if shape[0] != wanted[0] else f"a column for each {width[1]}"
            raise Fault("shape", f"it is {shape[0]} x {shape[1]}, but must be {wanted[0]} x {wanted[1]}: {why}.")
        self.put(place, rows)
        return self._exact(rows, place)

    def _exact(self, rows: Rows, place: str) -> fmpq_mat:
        entries, irrational = [], False
        for i, row in enumerate(rows):
            for j, entry in enumerate(row):
                if type(entry) is float:
                    entries.append(fmpq(*Decimal(repr(entry)).as_integer_ratio()) if entry else _ZERO)
                elif type(entry) is int:
                    entries.append(entry)
                else:
                    try:
                        entries.append(self._text(entry, place, (i, j)))
                    except ExpressionError as error:
                        raise Fault("expression", f"{_cell(rows, i, j)}{error}") from None
                    irrational |= entry in self._irrational
        if irrational:
            self.log.rounded(place)
        return fmpq_mat(len(rows), len(rows[0]), entries)

    def _text(self, text: str, place: str, cell: tuple[int, int]) -> fmpq:
        """An entry's value; 0 for one that holds a range, which only the plant's A and B may."""
        if text not in self._known and (number := ratio(text)) is not None:
            return fmpq(number.numerator, number.denominator)
        if text not in self._known:
            parsed = signal(text, self.parameters.names)
            variables = parsed.variables
            if place in self.varying and variables and 0 not in variables:
                self.domain += parsed.domain
                if parsed.expr.variables:
                    self.varying[place][cell] = parsed.expr
                    return _ZERO
                return fmpq(*nearest(parsed.expr).as_integer_ratio())
            self._known[text] = fmpq(*nearest(settled(parsed)).as_integer_ratio())
            if parsed.expr.rational is None:
                self._irrational.add(text)
        return self._known[text]


def _cell(rows: Rows, i: int, j: int) -> str:
    if len(rows) == 1:
        return "" if len(rows[0]) == 1 else f"in entry {j + 1}, "
    return f"in row {i + 1}, column {j + 1}, "


def diagonal(entries: list[Any]) -> fmpq_mat:
    M = fmpq_mat(len(entries), len(entries))
    for index, entry in enumerate(entries):
        M[index, index] = entry
    return M
