"""Which dotted keys of a design can be given a number."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from verifier.design.keys import spelled
from verifier.design.model import Document
from verifier.design.schema import TABLES, DesignFile
from verifier.errors import Finding, InvalidDesign, VerifierError
from verifier.formats.public import Design
from verifier.signals.envelopes import KEYS
from verifier.signals.numbers import shown
from verifier.sweeping.names import applied, stated_at, targets

Path = tuple[str, ...]
_WORDS = ("state_names", "input_names", "projection", "track")
_OF_THE_KEY = ("unknown-key", "conflict", "missing-key", "shape")  # faults that no other value would mend


def check_keys(document: Document, axes: Mapping[str, Sequence[float]]) -> list[Finding]:
    """Refuse keys that cannot be varied. The notes say where a number takes the place of something larger."""
    known = dict(_named(document))
    by_name = targets(document)
    paths: list[tuple[str, Path]] = []
    stated = {}
    for key in axes:
        if key in by_name:
            paths += [(key, tuple(map(str, path))) for path in by_name[key].paths]
            stated[key] = stated_at(document, by_name[key].path)
        else:
            paths.append((key, _path(key)))
            stated[key] = _stated(key, _path(key), known, by_name)
    for (key, path), (other, other_path) in combinations(paths, 2):
        if all(one == two for one, two in zip(path, other_path, strict=False)):
            raise VerifierError(f"{key} and {other} set the same value of the design. Vary one of them.")
    try:
        Design.from_dict(applied(document, {key: values[0] for key, values in axes.items()}))
    except InvalidDesign as error:
        for finding in error.findings:
            if finding.severity == "error" and finding.code in _OF_THE_KEY:
                raise VerifierError(f"A number cannot be given to {', '.join(axes)} here. {finding}") from None
    held = "the design states its guard, so that very controller is tried at each point."
    remedy = "Delete [guard] to have one found for each."
    return [Finding("held", "note", held, "guard", remedy)] * ("guard" in document) + [
        Finding("replaced", "note", f"at each point one number takes the place of {shown(value)}.", key)
        for key, value in stated.items()
        if isinstance(value, Mapping | list | str)
    ]


def _path(key: str) -> Path:
    """As `Design.replace` reads it."""
    parts = re.sub(r"\[([0-9]+)\]", r".\1", key).split(".")
    table = spelled(parts[0], DesignFile.model_fields)
    name = [spelled(part, TABLES[table].model_fields if table in TABLES else ()) for part in parts[1:2]]
    return (table, *name, *(re.sub(r"^0+(?=[0-9])", "", part.lower()) for part in parts[2:]))


def _named(document: Document) -> Iterator[tuple[Path, Any]]:
    """Each key that may hold numbers, with what the design states there, or None. Entries of lists are left out."""
    for name, value in document.get("parameters", {}).items():
        yield ("parameters", name), value
    for table, model in TABLES.items():
        for name in model.model_fields:
            value = document.get(table, {}).get(name)
            if name not in _WORDS:
                yield (table, name), value
            if isinstance(value, Mapping):
                yield from (((table, name, part), value.get(part)) for part in KEYS[value["kind"]])


def _stated(key: str, path: Path, known: Mapping[Path, Any], by_name: Iterable[str]) -> Any:
    name = path[:3] if path[:3] in known else path[:2]
    parts = path[len(name) :]
    misnamed = any(each.startswith(".".join(name) + ".") for each in by_name) or name[0] == "actuators"
    if name not in known or (parts and (isinstance(known[name], Mapping) or (misnamed and not parts[0].isdigit()))):
        names = {each.lower(): each for each in (*map(".".join, known), *by_name)}
        typed = key[:200].lower()
        near = [full for full in names if full.endswith(f".{typed}")] or difflib.get_close_matches(typed, names, 1, 0)
        raise VerifierError(
            f"{key} is not a number of this design, so it cannot be varied. Did you mean {names[near[0]]}?"
        )
    value, place = known[name], ".".join(name)
    for part in parts:
        if not isinstance(value, list):
            holds = "is not stated" if value is None else f"is {shown(value)}"
            raise VerifierError(f"{key} cannot be varied: {place} {holds}, so it has no parts. Did you mean {place}?")
        if part not in map(str, range(len(value))):
            raise VerifierError(f"{key} cannot be varied: the entries are {place}[0] to {place}[{len(value) - 1}].")
        value, place = value[int(part)], f"{place}[{part}]"
    if isinstance(value, list) and len(path) > 2:
        raise VerifierError(f"{key} is a list, and cannot be varied as a whole. Did you mean {place}[0]?")
    return value
