"""A derivation as plain data. Nothing here imports SymPy."""

from dataclasses import dataclass
from typing import Literal

Condition = Literal["paper", "repaired"]


@dataclass(frozen=True)
class Step:
    """One move of an argument. `title` and `reason` are plain text."""

    title: str
    reason: str
    text: str  # the formulas, one to a line
    latex: tuple[str, ...]  # the same in math mode, each line short enough for a page
