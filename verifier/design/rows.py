"""A matrix in any of its stated forms, as a rectangle of entries that are not yet read."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from verifier import limits
from verifier.design.log import Fault
from verifier.signals.numbers import shown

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
    value = [row.tolist() if getattr(row, "ndim", 0) else row for row in value]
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


def reference(value: Mapping[Any, Any], base: Path | None) -> tuple[Path, str | None]:
    """The file and the variable of `{ file = ..., name = ... }`."""
    keys = {str(key).lower(): entry for key, entry in value.items()}
    file, name = keys.get("file"), keys.get("name")
    if set(keys) - {"file", "name"} or not isinstance(file, str | Path) or not isinstance(name, str | None):
        remedy = 'A matrix in a file is { file = "plant.mat", name = "A" }.'
        raise Fault("value", f"{shown(dict(value))} is not a matrix.", remedy)
    if base is None:
        raise Fault("matrix-file", "a matrix cannot come from a file here.", "Write out its rows.")
    return base / str(file).replace("\\", "/"), name
