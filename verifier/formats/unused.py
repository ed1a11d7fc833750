"""A parameter that nothing uses is most often a misspelling of one that was meant to change."""

import difflib
from collections.abc import Iterator, Mapping
from typing import Any

from verifier.design.model import Document
from verifier.errors import Finding
from verifier.signals.parse import mentioned

_NOT_EXPRESSIONS = ("name", "state_names", "input_names", "track", "file", "kind", "projection")
_MOST = 20
_DEPTH = 6


def unused_parameters(*documents: Document) -> list[Finding]:
    """Of a design as it is stated and as it is normalised, which comes last. An unused range has its own finding."""
    parameters = documents[-1].get("parameters", {})
    fixed = [name for name, value in parameters.items() if not isinstance(value, list)]
    if not fixed:
        return []
    texts = {text for document in documents for text in _texts({**document, "parameters": None}, _DEPTH)}
    texts |= set(_texts(list(parameters.values()), _DEPTH))
    used = [name for name in {word for text in texts for word in mentioned(text)} if name in parameters]
    found = []
    for name in [name for name in fixed if name not in used][:_MOST]:
        near = [other for other in used if other.lower() == name.lower()]
        near += difflib.get_close_matches(name[:80], used, 1, 0.5)
        remedy = f"Did you mean {near[0][:80]!r}?" if near else ""
        found.append(Finding("unused", "warning", "nothing uses this parameter.", f"parameters.{name[:80]}", remedy))
    return found


def _texts(value: Any, depth: int) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping) and depth:
        yield from _texts([entry for key, entry in value.items() if key not in _NOT_EXPRESSIONS], depth)
    elif isinstance(value, list | tuple) and depth:
        for entry in value:
            if not isinstance(entry, int | float):
                yield from _texts(entry, depth - 1)
