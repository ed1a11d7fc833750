"""A matrix in any of its stated forms, as a rectangle of entries that are not yet read."""

from collections.abc import Mapping
from typing import Any

from verifier import limits
from verifier.design.log import Fault
from verifier.signals.numbers import unpacked

Rows = list[list[Any]]


def check_shape(*shape: int) -> None:
    if len(shape) > 2:
        raise Fault("shape", f"it has {len(shape)} dimensions; a matrix has two.")
    if 0 in shape:
        raise Fault("shape", "it is empty.")
    if max(shape, default=1) > limits.STATES:
        size = " x ".join(map(str, shape))
        raise Fault("limit", f"its size is {size}; the limit is {limits.STATES} rows and {limits.STATES} columns.")


def rectangle(value: Any) -> Rows:
    """Rows of equal length. A flat list is one row, and a number is 1 x 1."""
    if not isinstance(value, list | tuple):
        return [[value]]
    check_shape(len(value))
    value = [unpacked(row) for row in value]
    nested = [isinstance(row, list | tuple) for row in value]
    if not any(nested):
        return [list(value)]
    if not all(nested):
        raise Fault("shape", f"row {nested.index(False) + 1} is not a list.", "Write a matrix as [[0, 1], [2, 3]].")
    for number, row in enumerate(value, start=1):
        if len(row) != len(value[0]):
            raise Fault("shape", f"row {number} has {len(row)} entries, but row 1 has {len(value[0])}.")
    check_shape(len(value), len(value[0]))
    return [list(row) for row in value]


class Notation:
    """How matrices may be written. The checker knows only this one: numbers, lists of them, and lists of rows."""

    def is_matrix(self, value: Any) -> bool:
        return isinstance(value, list | tuple | Mapping)

    def rows(self, value: Any, place: str) -> Rows:
        if isinstance(value, Mapping):
            raise Fault("matrix-file", "a matrix cannot come from a file here.", "Write out its rows.")
        return rectangle(value)
