"""A drawn design as a file, in one of the forms that users write. The attack keeps to the numbers that were drawn."""

import json
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from tools.soundness.model import Document

# A .mat file is read in a process of its own, which takes as long as a search.
FORMS = ("toml", "json", "matlab text", "csv", "npy") * 20 + ("mat",)
_MATRICES = [
    ("plant", "A"),
    ("plant", "B"),
    ("plant", "Br"),
    ("reference", "A"),
    ("reference", "B"),
    ("disturbance", "E"),
]


def write(design: Document, form: str, stem: Path) -> Path:
    """Any files of matrices have the same stem."""
    design = deepcopy(design)
    for table, key in _MATRICES:
        if key in design.get(table, {}):
            design[table][key] = _matrix(design[table][key], form, Path(f"{stem}-{table}-{key}"))
    path = Path(f"{stem}.{'json' if form == 'json' else 'toml'}")
    path.write_text(json.dumps(design) if form == "json" else _toml(design))
    return path


def _matrix(rows: list[list[Any]], form: str, stem: Path) -> Any:
    if form == "matlab text":
        return "[" + "; ".join(", ".join(map(str, row)) for row in rows) + "]"
    if form in ("toml", "json") or any(isinstance(entry, str) for row in rows for entry in row):
        return rows
    path = Path(f"{stem}.{form}")
    if form == "csv":
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    elif form == "npy":
        np.save(path, np.array(rows))
    else:
        savemat(path, {"M": np.array(rows)})
    return {"file": path.name} | ({"name": "M"} if form == "mat" else {})


def _toml(design: Document) -> str:
    lines = [f"{key} = {_value(value)}" for key, value in design.items() if not isinstance(value, dict)]
    for name, table in design.items():
        if isinstance(table, dict):
            lines += ["", f"[{name}]", *(f"{key} = {_value(value)}" for key, value in table.items())]
    return "\n".join([*lines, ""])


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(entry)}" for key, entry in value.items()) + " }"
    return "[" + ", ".join(map(_value, value)) + "]" if isinstance(value, list) else json.dumps(value)
