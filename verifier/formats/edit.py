"""Changes to a document by dotted key, such as "constraints.input.final" or "plant.A[1][0]"."""

import re
from collections.abc import Mapping
from typing import Any

from verifier.design.keys import spelled, suggestion
from verifier.design.model import Document
from verifier.design.schema import TABLES, DesignFile
from verifier.errors import Finding, InvalidDesign
from verifier.signals.numbers import shown

_DEEPEST = 5  # as in outputs.pitch.high.value[0]


def edited(document: Mapping[str, Any], changes: Mapping[str, Any]) -> Document:
    """A new document with these values; None deletes. What is not changed is shared with the old one."""
    result = dict(document)
    for key, value in changes.items():
        path = _path(key)
        known = TABLES[path[0]].model_fields if path[0] in TABLES and path[1:] else None
        if value is None and (path[0] not in DesignFile.model_fields or (known and path[1] not in known)):
            raise InvalidDesign(
                [Finding("unknown-key", "error", "this key is not known.", key, suggestion(path[: 2 if known else 1]))]
            )
        result = _changed(result, path, value, key)
    return result


def _refused(key: object, message: str) -> InvalidDesign:
    return InvalidDesign([Finding("unknown-key", "error", message, str(key))])


def _path(key: str) -> list[str]:
    parts = re.sub(r"\[([0-9]+)\]", r".\1", key).split(".") if isinstance(key, str) else [""]
    if not all(parts) or len(parts) > _DEEPEST:
        raise _refused(key, 'this is not a dotted key such as "constraints.input".')
    parts[0] = spelled(parts[0], DesignFile.model_fields)
    if parts[0] in TABLES and len(parts) > 1:
        parts[1] = spelled(parts[1], TABLES[parts[0]].model_fields)
    return parts[:2] + ["C" if part in ("c", "C") else part.lower() for part in parts[2:]]


def _changed(node: Any, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(node, list):
        if not re.fullmatch(r"[0-9]{1,9}", step) or int(step) >= len(node) or value is None:
            raise _refused(key, f"this list has entries 0 to {len(node) - 1}, each of which needs a value.")
        return [_changed(entry, rest, value, key) if i == int(step) else entry for i, entry in enumerate(node)]
    if not isinstance(node, Mapping):
        raise _refused(key, f"the value here is {shown(node)}, which has no part {step!r}.")
    copy = dict(node)
    if value is not None or (rest and step in copy):
        copy[step] = _changed(copy.get(step, {}), rest, value, key)
    elif not rest:
        copy.pop(step, None)
    return copy
