"""Findings about a design, and the errors that the package raises."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

Severity = Literal["error", "warning", "note"]


@dataclass(frozen=True)
class Finding:
    """One thing to know about a design: what it is, where in the file, and what to do about it."""

    code: str
    severity: Severity
    message: str
    place: str = ""
    remedy: str = ""

    def __str__(self) -> str:
        return " ".join(part for part in (self.place and f"{self.place}:", self.message, self.remedy) if part)


class VerifierError(Exception):
    """A request that cannot be carried out. The message names the cause and the place."""


class TimeRanOut(VerifierError):
    """From a command whose result has no way to say that there is no answer yet."""

    def __init__(self, message: str = "The time limit ended the work before there was an answer.") -> None:
        super().__init__(message)


class InvalidDesign(VerifierError):
    """A design or certificate that cannot be read, or for which the controller is not defined.

    `problem` is the design's model, where the errors did not keep the rest of it from being built.
    """

    def __init__(self, findings: Iterable[Finding], name: str = "", problem: Any = None) -> None:
        self.problem = problem
        self.findings = tuple(findings)
        self.name = name
        super().__init__("\n".join(str(finding) for finding in self.findings if finding.severity == "error"))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.findings, self.name)
