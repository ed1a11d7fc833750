"""A design as text. What a loaded file said, and how, is kept wherever the design still says it."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from verifier.design.model import Document
from verifier.errors import InvalidDesign
from verifier.formats.matrix_files import references
from verifier.formats.text import is_json, parse_document, parse_toml
from verifier.signals.parse import numeral

_LARGE = re.compile(r"(= *)(\[[-+0-9.eE,\s\[\]]{2000,}\])")
_DECIMAL = re.compile(r"-?(0|[1-9][0-9]*)\.[0-9]+(e[-+]?[0-9]+)?")  # too long for a float, it is still a TOML number


@dataclass(frozen=True)
class Origin:
    """The file that a design was loaded from."""

    path: Path
    text: str
    document: Document  # what it meant

    def stated(self) -> Document:
        return parse_document(self.text, self.path)


def design_text(document: Document, origin: Origin | None, path: Path) -> str:
    """The text to save at `path`: JSON if its suffix says so, else TOML."""
    as_json = path.suffix.lower() == ".json"
    if origin is not None:
        stated = origin.stated()
        changes = [*_repointed(stated, origin.path.parent, path), *_differences(origin.document, document, stated)]
        for keys, value in changes:
            _assign(stated, keys, value)
        if not as_json and not is_json(origin.text, origin.path) and (text := _patched(origin, changes, stated)):
            return text
        document = stated
    return json_text(document) + "\n" if as_json else toml_text(document)


Keys = tuple[str | int, ...]
Change = tuple[Keys, Any]


def _repointed(stated: Document, base: Path, path: Path) -> Iterator[Change]:
    folder = path.parent.resolve()
    for keys, file, _ in references(stated):
        if folder != base.resolve() and not Path(file).is_absolute():
            source = (base / file).resolve()
            yield keys, (Path(os.path.relpath(source, folder)) if source.drive == folder.drive else source).as_posix()


def _differences(old: Document, new: Document, stated: Any, keys: Keys = ()) -> Iterator[Change]:
    """The smallest parts that changed, as far down as the file has the same tables."""
    for key in {**new, **old}:
        before: Any = old.get(key)
        after: Any = new.get(key)
        written: Any = stated.get(_as_spelled(stated, key, keys)) if isinstance(stated, Mapping) else None
        if _is_same_table(before, after, written) or (not keys and isinstance(before, dict) and after is not None):
            yield from _differences(before, after, written, (*keys, key))
        elif _is_same_array_of_tables(before, after, written):
            for index, tables in enumerate(zip(before, after, written, strict=True)):
                yield from _differences(*tables, (*keys, key, index))
        elif before != after:
            yield (*keys, key), after


def _is_same_table(before: Any, after: Any, written: Any) -> bool:
    return all(isinstance(x, dict) for x in (before, after, written)) and before.get("kind") == after.get("kind")


def _is_same_array_of_tables(*lists: Any) -> bool:
    if not all(isinstance(x, list) for x in lists) or len(set(map(len, lists))) > 1:
        return False
    return all(map(_is_same_table, *lists))


def _as_spelled(table: Mapping[str, Any], key: str, above: Keys) -> str:
    """Letter case counts only in the user's own names."""
    if len(above) == 1 and str(above[0]).lower() in ("parameters", "outputs"):
        return key
    return next((stated for stated in table if stated.lower() == key.lower()), key)


def _assign(node: Any, keys: Keys, value: Any) -> None:
    """Set or delete a value under the keys as the file spells them."""
    for depth, key in enumerate(keys):
        key = key if isinstance(key, int) else _as_spelled(node, key, keys[:depth])
        if depth + 1 < len(keys):
            node = node[key]
        elif value is None:
            node.pop(key, None)
        else:
            node[key] = value


def _patched(origin: Origin, changes: list[Change], expected: Document) -> str | None:
    """The original TOML with the changes made; None if its layout cannot take them."""
    if not changes:
        return origin.text
    import tomlkit

    # Markers stand in for large matrices, which tomlkit is slow to read, and for new values, which are laid out here.
    texts: dict[str, str] = {}

    def marker(text: str) -> str:
        texts[key := os.urandom(12).hex()] = text
        return key

    def marked(value: Any) -> str:
        return marker(toml_value(value))

    try:
        tree = tomlkit.parse(_LARGE.sub(lambda match: f'{match[1]}"{marker(match[2])}"', origin.text))
        for keys, value in changes:
            if value is not None:
                whole_table = len(keys) == 1 and isinstance(value, dict)
                value = {key: marked(entry) for key, entry in value.items()} if whole_table else marked(value)
            _assign(tree, keys, value)
        text = re.sub(r"""["']([0-9a-f]{24})["']""", lambda match: texts.get(match[1], match[0]), tomlkit.dumps(tree))
        return text if parse_toml(text, origin.path) == expected else None
    except (tomlkit.exceptions.TOMLKitError, InvalidDesign):
        return None


def toml_text(document: Mapping[str, Any]) -> str:
    tables = {name: table for name, table in document.items() if isinstance(table, Mapping)}
    blocks = [toml_lines({key: value for key, value in document.items() if key not in tables})]
    blocks += [f"[{toml_key(name)}]\n{toml_lines(table)}" for name, table in tables.items()]
    return "\n".join(block for block in blocks if block)


def toml_lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{toml_key(key)} = {toml_value(value)}\n" for key, value in table.items() if value is not None)


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: Any) -> str:
    """A value of a document; a matrix has one row a line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{toml_key(k)} = {toml_value(v)}" for k, v in value.items() if v is not None) + " }"
    if isinstance(value, list) and len(value) > 1 and isinstance(value[0], list):
        return "[\n" + "".join(f"  {toml_value(row)},\n" for row in value) + "]"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if type(value) in (int, float) or (
        isinstance(value, str) and _DECIMAL.fullmatch(value) and numeral(value) == value
    ):
        return str(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # TOML reads these as JSON does


def json_text(value: Any, indent: str = "") -> str:
    """Indented JSON in which a matrix has one row a line."""
    inner = indent + "  "
    if isinstance(value, Mapping) and value:
        items = (f"{inner}{json_text(key)}: {json_text(entry, inner)}" for key, entry in value.items())
        return "{\n" + ",\n".join(items) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(entry, list | Mapping) for entry in value):
        return "[\n" + ",\n".join(inner + json_text(entry, inner) for entry in value) + f"\n{indent}]"
    return json.dumps(_without_infinities(value), ensure_ascii=False, allow_nan=False)


def _without_infinities(value: Any) -> Any:
    """TOML's inf is a design's word for no limit, and JSON has no such number."""
    if isinstance(value, list):
        return [entry if type(entry) is int else _without_infinities(entry) for entry in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value
