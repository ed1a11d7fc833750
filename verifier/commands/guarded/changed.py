"""How a search changed a design's limits: as data, and in words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from verifier.commands.envelopes import envelope_text
from verifier.design.model import Problem
from verifier.methods.guard import limits
from verifier.methods.guard.setting import Key
from verifier.methods.guard.trading import size
from verifier.rational import rounded
from verifier.results import FrontPoint
from verifier.rigorous.alltime import supremum
from verifier.signals.floats import value


def name_of(key: Key) -> str:
    """As in --weights: an actuator's or an output's, or else error, state or input."""
    return key[1] or key[2]


def peak(problem: Problem, keys: Iterable[Key]) -> float | None:
    """The largest of these limits, at any time. A rate counts only where there is nothing else."""
    keys = list(keys)
    return max((_peak(problem, key) for key in [key for key in keys if key[2] != "rate"] or keys), default=None)


def _peak(problem: Problem, key: Key) -> float:
    bound, sign = limits.bound(problem, key), -1 if key[2] == "low" else 1
    if bound.kind in ("ppf", "exponential"):
        return max(sign * value(bound.values[end]) for end in ("initial", "final"))
    if bound.kind == "table" and all(isinstance(entry, int | float) for entry in bound.spec["value"]):
        return float(max(sign * entry for entry in bound.spec["value"]))
    return supremum(sign * bound.expr) if bound.expr.variables else sign * value(bound.expr)


def changed(stated: Problem, found: Problem, span: float) -> tuple[dict[str, Any], ...]:
    """`multiple` is the ratio of the two means over the span. It and `stated` are None for a limit that is new."""
    entries, before = [], limits.every(stated)
    for key in limits.every(found):
        old, new = limits.stated(stated, key) if key in before else None, limits.stated(found, key)
        if old != new:
            unit = 0.0 if old is None else size(stated, key, span)
            multiple = rounded(size(found, key, span) / unit, 7) if unit else None
            entry = {"name": name_of(key), "limit": key[2], "stated": old, "found": new, "multiple": multiple}
            entries.append(entry | {"called": limits.called(key)})
    return tuple(entries)


def text_of(spec: Any) -> str:
    """An envelope's numbers are shortened; the design has them whole."""

    def short(entry: Any) -> Any:
        if isinstance(entry, list):
            return [short(each) for each in entry]
        return rounded(entry, 6) if isinstance(entry, float) else entry

    return envelope_text({key: short(entry) for key, entry in spec.items()} if isinstance(spec, Mapping) else spec)


def lines(entries: Iterable[Mapping[str, Any]]) -> list[str]:
    """As in "  the rate limit of elevator: 0.42, from 0.524"."""
    found = []
    for entry in entries:
        text = f"  {entry['called']}: {text_of(entry['found'])}"
        if all(isinstance(entry[key], int | float) for key in ("stated", "found")):
            text += f", from {entry['stated']:.10g}"
        elif entry["multiple"] is not None:
            text += f"; in the mean, {entry['multiple']:.3g} times what it was"
        found.append(text + ".")
    return found


def table(points: Sequence[FrontPoint]) -> list[str]:
    """A column for each name: its first limit, or of a range its high one. One that varies is given by its multiple."""
    rows = []
    for point in points:
        row = {} if point.settle_time is None else {"settle_time": f"{point.settle_time:.4g}"}
        for entry in sorted(point.changed, key=lambda entry: entry["limit"] == "low"):
            label = entry["name"] if entry["name"] == entry["limit"] else f"{entry['name']} {entry['limit']}"
            if entry["limit"] != "low" or f"{entry['name']} high" not in row:
                number = isinstance(entry["found"], int | float)
                row[label] = f"{entry['found']:.5g}" if number else f"{entry['multiple'] or 1:.3g} times"
        rows.append(row)
    labels = list(dict.fromkeys(label for row in rows for label in row))
    cells = [labels, *([row.get(label, "as stated") for label in labels] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    body = ["  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    return ["The trade-off, each row a certified design:", *body] if rows else []
