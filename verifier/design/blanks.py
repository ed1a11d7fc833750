"""The blanks that `init` leaves in a specification. A design with one is refused."""

from collections.abc import Mapping
from typing import Any

from verifier.design.log import Log
from verifier.design.model import Document
from verifier.design.schema import TABLES

BLANK = "?"
_DEPTH = 3  # a table's key holds at most an output, with an envelope, with a list


def refuse_blanks(document: Document, log: Log) -> bool:
    """Whether there is one. Nothing else is then worth saying of the values."""
    found = False
    for name, table in document.items():
        for key, value in table.items() if isinstance(table, Mapping) else ():
            if (not key.endswith("_names") and _has_blank(value, _DEPTH)) or _is_all_blank(value):
                meaning = TABLES[name].model_fields[key].description if name in TABLES else ""
                log.add("blank", f"{name}.{key[:80]}", f'"{BLANK}" is still to be filled in.', meaning or "")
                found = True
    return found


def _is_all_blank(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 1 and all(_has_blank(entry, 0) for entry in value)


def _has_blank(value: Any, depth: int) -> bool:
    if isinstance(value, str):
        return value == BLANK
    entries = value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ()
    return depth > 0 and any(_has_blank(entry, depth - 1) for entry in entries if not isinstance(entry, int | float))
