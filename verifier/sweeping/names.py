"""Keys that reach an actuator, an output or a state by the design's own name for it, as in actuators.elevator.rate."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from verifier.design.hardware_values import NO_LIMIT
from verifier.design.model import Document
from verifier.formats.edit import edited
from verifier.signals.envelopes import KEYS

Path = tuple[str | int, ...]
_UNSTATED = {"low": NO_LIMIT, "high": NO_LIMIT, "rate": NO_LIMIT, "lag": 0}
_OF_EACH_STATE = (("sampling", "noise"), ("initial", "within"))


@dataclass(frozen=True)
class Target:
    """The places that one key sets, in a document that is `spread`."""

    path: Path
    negated: Path | None = None  # the low side of a symmetric limit

    @property
    def paths(self) -> tuple[Path, ...]:
        return (self.path,) if self.negated is None else (self.path, self.negated)


def _names(document: Document, kind: str) -> list[str]:
    B = document["plant"]["B"]
    letter, count = ("x", len(B)) if kind == "state" else ("u", len(B[0]))
    return document["plant"].get(f"{kind}_names") or [f"{letter}{i + 1}" for i in range(count)]


def _each(value: Any, count: int, unstated: Any) -> list[Any]:
    if isinstance(value, list):
        return value if len(value) == count else value * count
    return [unstated if value is None else value] * count


def spread(document: Document, table: str, key: str) -> Document:
    """With one entry for each actuator or state, where this key holds one for all or is left out."""
    value = document.get(table, {}).get(key)
    if (table, key) == ("plant", "effectiveness"):
        rows = value if isinstance(value, list) and isinstance(value[0], list) else [_each(value, 2, 1)]
        value = [[row[0], row[-1]] for row in _each(rows, len(_names(document, "input")), None)]
    elif table == "actuators":
        value = _each(value, len(_names(document, "input")), _UNSTATED[key])
    elif (table, key) in _OF_EACH_STATE:
        value = _each(value, len(_names(document, "state")), 0)
    else:
        return document
    return _put(document, (table, key), value)


def stated_at(document: Document, path: Path) -> Any:
    node: Any = spread(document, str(path[0]), str(path[1])) if len(path) > 2 else document
    for step in path:
        node = node.get(step) if isinstance(node, Mapping) else node and node[step]
    return None if node == NO_LIMIT else node


def _limit(document: Document, key: str, path: Path) -> Iterator[tuple[str, Target]]:
    """The whole of one limit, and each number of its envelope."""
    yield key, Target(path)
    if isinstance(envelope := stated_at(document, path), Mapping) and envelope["kind"] != "table":
        yield from ((f"{key}.{part}", Target((*path, part))) for part in KEYS[envelope["kind"]])


def _targets(document: Document) -> Iterator[tuple[str, Target]]:
    states = _names(document, "state")
    yield "actuators.limit", Target(("actuators", "high"), ("actuators", "low"))
    for j, name in enumerate(_names(document, "input")):
        for key in _UNSTATED:
            yield from _limit(document, f"actuators.{name}.{key}", ("actuators", key, j))
        yield f"actuators.{name}.limit", Target(("actuators", "high", j), ("actuators", "low", j))
        yield f"actuators.{name}.effectiveness", Target(("plant", "effectiveness", j, 0))
    for name in dict.fromkeys([*document.get("outputs", {}), *states]):
        for key in ("low", "high", "error"):
            yield from _limit(document, f"outputs.{name}.{key}", ("outputs", name, key))
        yield f"outputs.{name}.limit", Target(("outputs", name, "high"), ("outputs", name, "low"))
    for table, key in _OF_EACH_STATE:
        yield from ((f"{table}.{key}.{name}", Target((table, key, i))) for i, name in enumerate(states))
    for i, name in enumerate(document["reference"].get("track", ())):
        yield f"reference.setpoint.{name}", Target(("reference", "setpoint", i))


def targets(document: Document) -> dict[str, Target]:
    """By key. A name that two signals share reaches neither."""
    found: dict[str, Target | None] = {}
    for key, target in _targets(document):
        found[key] = None if key in found else target
    return {key: target for key, target in found.items() if target is not None}


def _put(node: Any, path: Path, value: Any) -> Any:
    if not path:
        return value
    if isinstance(node, list):
        return [_put(entry, path[1:], value) if i == path[0] else entry for i, entry in enumerate(node)]
    return {**node, path[0]: _put(node.get(path[0], {}), path[1:], value)}


def applied(document: Document, changes: Mapping[str, float]) -> Document:
    """A new document with these values, under named keys or those of `Design.replace`."""
    named = targets(document)
    document = edited(document, {key: value for key, value in changes.items() if key not in named})
    for key in filter(named.__contains__, changes):
        for path, value in zip(named[key].paths, (changes[key], -changes[key]), strict=False):
            if len(path) > 2:
                document = spread(document, str(path[0]), str(path[1]))
            document = _put(document, path, value)
    return document
