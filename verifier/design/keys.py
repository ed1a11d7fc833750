"""Checks a document's tables and keys against the schema, and puts them in their documented letter case."""

import difflib
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from pydantic import ValidationError

from verifier.design import advice
from verifier.design.log import Log
from verifier.design.model import Document
from verifier.design.schema import TABLES, DesignFile, Table
from verifier.signals.numbers import shown

_MOST_KEYS = 100  # more than any table has, so that some of these are reported
_EXPECTED = {
    "model_type": "a table",
    "dict_type": "a table",
    "string_type": "text in quotes",
    "list_type": "a list of names in quotes",
}


def spelled(key: str, known: Iterable[str]) -> str:
    """The known key that differs from this one only in letter case. A matrix named by one capital must be exact."""
    return next((k for k in known if k.lower() == key.lower() and not (len(k) == 1 and k.isupper())), key)


def tables(document: Mapping[Any, Any], log: Log) -> Document:
    """A copy, two levels deep, without the keys that the schema refuses. A null counts as left out."""
    copy = _respelled(document, DesignFile, "", log)
    copy.pop("$schema", None)
    for name, value in copy.items():
        if isinstance(value, Mapping) and name in TABLES:
            copy[name] = _respelled(value, TABLES[name], f"{name}.", log)
        elif isinstance(value, Mapping):
            copy[name] = {str(key): entry for key, entry in value.items()}
    try:
        DesignFile.model_validate(copy)
    except ValidationError as failure:
        for error in failure.errors(include_url=False, include_input=False):
            path = [str(part) for part in error["loc"][:2]]
            table = copy[path[0]] if len(path) == 2 else copy
            if error["type"] == "missing" or path[-1] in table:
                _report(error, path, table.pop(path[-1], None), log)
    return copy


def _respelled(table: Mapping[Any, Any], model: type[Table], prefix: str, log: Log) -> Document:
    copy: Document = {}
    table = {key: value for key, value in table.items() if value is not None}
    for key, value in islice(table.items(), _MOST_KEYS):
        name = spelled(str(key).encode(errors="replace").decode(), model.model_fields)
        if name in copy:
            log.add("duplicate-key", prefix + name, "it is given twice, in different letter case.", "Keep one.")
        else:
            copy[name] = _choice(value) if name in ("format", "rate_sign", "projection") else value
            if name.endswith(("_names", "track")) and isinstance(value, tuple):
                copy[name] = list(value)
            if name == "track" and isinstance(value, str):
                copy[name] = [value]
    return copy


def _choice(value: Any) -> Any:
    """1.0 and "1" are 1, and "Spectral" is "spectral", but true is not 1."""
    if isinstance(value, bool):
        return shown(value)
    value = value.item() if getattr(value, "shape", None) == () else value
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, str) and re.fullmatch(r"[-+]?[0-9]", value):
        return int(value)
    return value.strip().lower() if isinstance(value, str) else value


def _report(error: Mapping[str, Any], path: list[str], value: Any, log: Log) -> None:
    place, kind = ".".join(part[:80] for part in path), error["type"]
    if kind == "extra_forbidden":
        meant = advice.for_key(path[0], path[1], value) if len(path) == 2 else ""
        log.add("unknown-key", place, "this key is not known.", meant or suggestion(path))
    elif kind == "missing":
        what = TABLES[path[0]].model_fields[path[1]].description if len(path) == 2 else TABLES[path[0]].__doc__
        log.add("missing-key", place, "it is missing.", f"Add it: {str(what)[0].lower()}{str(what)[1:]}")
    elif place == "format":
        log.add("format", place, f"format {shown(value)} is not known.", "This version reads format = 1.")
    elif kind == "string_too_long":
        log.add("limit", place, f"the limit on a name is {error['ctx']['max_length']} characters.")
    else:
        expected = error.get("ctx", {}).get("expected") or _EXPECTED.get(kind, "plain text")
        expected = (
            _EXPECTED["list_type"] if isinstance(value, list) and kind == "string_type" and path[1:] else expected
        )
        log.add("value", place, f"expected {expected}, not {shown(value)}.", advice.for_table(place))


def suggestion(path: list[str]) -> str:
    key = path[-1][:80].lower()
    known = {name.lower(): name for name in (TABLES[path[0]] if len(path) == 2 else DesignFile).model_fields}
    homes = [f"[{name}]" for name, model in TABLES.items() if key in map(str.lower, model.model_fields)]
    if key in ("format", "name"):
        return "It belongs at the top of the file, before the first table."
    if homes and key not in known:
        return f"It belongs in {' or '.join(homes)}."
    near = difflib.get_close_matches(key, known, 1, 0.55)
    return f"Did you mean {known[near[0]]!r}?" if near else f"The keys here are {', '.join(known.values())}."
