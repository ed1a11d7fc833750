"""Rows and columns are taken by position. Where their labels stand in another order, the user is told."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from verifier.errors import Finding
from verifier.formats.contents import Matrix, warning

_AXES = {  # what the rows and the columns of each matrix count
    **dict.fromkeys(("plant.A", "reference.A", "controller.Q", "controller.P"), ("state", "state")),
    **dict.fromkeys(("plant.Br", "reference.B", "disturbance.E"), ("state", "")),
    "plant.B": ("state", "input"),
    "controller.Gamma": ("input", "input"),
    "controller.Kx0": ("input", "state"),
}
_RATE = re.compile(r"d_?(.+)/dt|d/dt[ _]?(.+)|(.+?)(?:[ _]?dot|['′̇])")
_UNIT = re.compile(r"\s*(?:\(\D.*\)|\[\D.*\])$")
_NUMBERED = re.compile(r"(\D+?)[_\[(]?([0-9]{1,6})[\])]?")


class Orders:
    """The orders of the states and of the inputs: as the plant names them, or else as the first labels do."""

    def __init__(self, plant: Mapping[str, Any]) -> None:
        stated = {kind: plant.get(f"{kind}_names") for kind in ("state", "input")}
        self._known = {kind: (tuple(names), f"plant.{kind}_names has") for kind, names in stated.items() if names}

    def check(self, matrix: Matrix, place: str) -> list[Finding]:
        found = []
        axes = zip(("rows", "columns"), (matrix.row_labels, matrix.column_labels), _AXES.get(place, "  "), strict=True)
        for axis, labels, kind in axes:
            known = [self._known[kind]] if kind in self._known else []
            if kind == " ":  # a list, which may be of either
                known = list(self._known.values())
            other = next((x for x in [*known, (_counted(labels), "")] if is_reordered(labels, x[0])), None)
            if other:
                where = other[1] or "their numbers give"
                message = f"the {axis} are labelled {_listed(labels)}, but {where} the order {_listed(other[0])}."
                found.append(warning("order", f"{message} They are taken by position.", "Put them in one order."))
            if labels and kind.strip():
                self._known.setdefault(kind, (labels, f"the {axis} of {place} have"))
        return found


def without_unit(label: str) -> str:
    return _UNIT.sub("", label.strip())


def is_reordered(labels: Sequence[str], order: Sequence[str]) -> bool:
    """Whether a name that both have stands in another place."""
    if len(labels) != len(order):
        return False
    plain = [[without_unit(label).lower() for label in names] for names in (labels, order)]
    readings = [
        plain,
        *(
            [[change(label) for label in plain[side]], plain[1 - side]]
            for side in (0, 1)
            for change in (_without_rate, lambda label: label.removeprefix("d").removeprefix("_"))
        ),
    ]
    one, other = max(readings, key=lambda pair: (len(set(pair[0]) & set(pair[1])), pair[0] == pair[1]))
    return any(a != b and a in other for a, b in zip(one, other, strict=True))


def _without_rate(label: str) -> str:
    rate = _RATE.fullmatch(label)
    return next(filter(None, rate.groups())) if rate else label


def _counted(labels: Sequence[str]) -> tuple[str, ...]:
    """Labels such as x3, x1, x2 in the order of their numbers."""
    matches = [match for label in labels if (match := _NUMBERED.fullmatch(label))]
    if len(matches) < len(labels) or len({match[1] for match in matches}) != 1:
        return ()
    return tuple(match[0] for match in sorted(matches, key=lambda match: int(match[2])))


def _listed(labels: Sequence[str]) -> str:
    return ", ".join(label[:40] for label in labels[:20]) + (", ..." if len(labels) > 20 else "")
