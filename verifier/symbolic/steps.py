"""A derivation as plain data, and as text or LaTeX. Nothing here imports SymPy."""

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

Condition = Literal["paper", "repaired"]

_NAMES = {"paper": "The paper's condition", "repaired": "The repaired condition"}
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"|": r"\textbar{}", "<": r"\textless{}", ">": r"\textgreater{}"}
)


@dataclass(frozen=True)
class Step:
    """One move of an argument. `title` and `reason` are plain text."""

    title: str
    reason: str
    text: str  # the formulas, one to a line
    latex: tuple[str, ...]  # the same in math mode, each line short enough for a page


@dataclass(frozen=True)
class Coefficient:
    exact: str | None  # as SymPy prints it; None where no short closed form was found
    latex: str  # of the closed form, or else of the number
    value: float


@dataclass(frozen=True)
class Derivation:
    """Each condition's steps, in general and for one design, and its alpha1, alpha2 and beta.

    A condition whose constants are not known for the design is in `general` only.
    """

    general: Mapping[str, tuple[Step, ...]]
    specific: Mapping[str, tuple[Step, ...]]
    coefficients: Mapping[str, Mapping[str, Coefficient]]

    def text(self) -> str:
        blocks = []
        for heading, steps in self._sections():
            blocks.append(f"{heading}\n{'=' * len(heading)}")
            for number, step in enumerate(steps, 1):
                reason = textwrap.fill(step.reason, 80, initial_indent="   ", subsequent_indent="   ")
                blocks.append(f"{number}. {step.title}\n{reason}")
                if step.text:
                    blocks.append(textwrap.indent(step.text, "      "))
        return "\n\n".join(blocks) + "\n"

    def latex(self) -> str:
        """A fragment to paste into a document that loads amsmath."""
        blocks = []
        for heading, steps in self._sections():
            blocks.append(rf"\subsection*{{{heading}}}")
            for step in steps:
                lines = [rf"\paragraph{{{step.title.translate(_ESCAPES)}.}}", step.reason.translate(_ESCAPES)]
                if step.latex:
                    lines += [r"\begin{gather*}", " \\\\\n".join(step.latex), r"\end{gather*}"]
                blocks.append("\n".join(lines))
        return "\n\n".join(blocks) + "\n"

    def _sections(self) -> Iterator[tuple[str, tuple[Step, ...]]]:
        for condition, steps in self.general.items():
            yield f"{_NAMES[condition]}, in general", steps
            if condition in self.specific:
                yield f"{_NAMES[condition]}, for this design", self.specific[condition]
