"""A report, as the templates of every format see it. Each block is set by the macro that its `kind` names."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Literal

from verifier.report.chart import Panel
from verifier.report.text import Words

Tone = Literal["pass", "fail", "open", "neutral"]  # a report's own tone is "pass" only with a certificate
_INDENT = r"\qquad "


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"
    text: Words
    small: bool = False


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: Words


@dataclass(frozen=True)
class Items:
    kind: ClassVar[str] = "items"
    title: str
    entries: tuple[Words, ...]


@dataclass(frozen=True)
class Badge:
    """A word in a table that says how something stands."""

    word: str
    tone: Tone


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    head: tuple[Words, ...]
    rows: tuple[tuple[Words | Badge, ...], ...]
    widths: tuple[float, ...]  # in proportion
    name: str = ""  # for a style sheet


@dataclass(frozen=True)
class Formulas:
    """Each formula is in LaTeX, cut into the pieces between which a line may break."""

    kind: ClassVar[str] = "formulas"
    entries: tuple[tuple[str, ...], ...]
    flow: bool  # whether they are short enough to stand side by side


@dataclass(frozen=True)
class Step:
    kind: ClassVar[str] = "step"
    title: Words
    reason: Words
    formulas: Formulas


@dataclass(frozen=True)
class Listing:
    kind: ClassVar[str] = "listing"
    lines: tuple[str, ...]


@dataclass(frozen=True)
class Slice:
    """As much of a matrix as fits on a page, with the numbers of its rows and columns."""

    columns: tuple[int, ...]
    rows: tuple[tuple[int, tuple[str, ...]], ...]


@dataclass(frozen=True)
class Matrix:
    """A small matrix has one slice, set in brackets. A large one is set as numbered tables."""

    symbol: str  # LaTeX
    note: Words
    slices: tuple[Slice, ...]
    small: bool
    footnotes: tuple[str, ...] = ()  # the entries that are too long for a cell


@dataclass(frozen=True)
class Matrices:
    kind: ClassVar[str] = "matrices"
    entries: tuple[Matrix, ...]


@dataclass(frozen=True)
class Figure:
    kind: ClassVar[str] = "figure"
    title: str
    caption: Words
    panels: tuple[Panel, ...]


@dataclass(frozen=True)
class Download:
    kind: ClassVar[str] = "download"
    name: str
    content: str


Block = Paragraph | Heading | Items | Table | Formulas | Step | Listing | Matrices | Figure | Download


@dataclass(frozen=True)
class Section:
    title: str
    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Fact:
    """One of the few figures on the first page."""

    label: str
    value: Words
    note: Words = ""


@dataclass(frozen=True)
class Opening:
    """All that a reader who stops after the first page must know."""

    tone: Tone
    verdict: str
    standing: Words  # what the verdict is worth, in a sentence
    claim: tuple[Words, ...]
    facts: tuple[Fact, ...] = ()
    lists: tuple[Items, ...] = ()
    tables: tuple[Table, ...] = ()  # part of the claim, after its words


@dataclass(frozen=True)
class Report:
    name: str
    command: str
    opening: Opening
    sections: tuple[Section, ...]
    version: str
    date: str

    @property
    def figures(self) -> tuple[Figure, ...]:
        return tuple(block for section in self.sections for block in section.blocks if isinstance(block, Figure))

    @property
    def downloads(self) -> tuple[Download, ...]:
        return tuple(block for section in self.sections for block in section.blocks if isinstance(block, Download))

    def number(self, figure: Figure) -> int:
        return next(index for index, other in enumerate(self.figures, 1) if other is figure)


def formulas(lines: Iterable[str], flow: bool = True) -> Formulas:
    """A line that starts with an indent continues the formula before it."""
    entries: list[tuple[str, ...]] = []
    for line in lines:
        if line.startswith(_INDENT) and entries:
            entries[-1] += (line.removeprefix(_INDENT),)
        else:
            entries.append((line,))
    definitions = all(len(entry) == 1 and not re.search(r"[<>]|\\le\b", entry[0]) for entry in entries)
    return Formulas(tuple(entries), flow and definitions)


def section(title: str, *blocks: Block | None) -> Section:
    """Without the blocks that a result has nothing for. A section that is left empty is dropped from the report."""
    return Section(title, tuple(block for block in blocks if block is not None))
