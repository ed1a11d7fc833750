"""Gathers the findings of one reading of a design, so that they all come at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from verifier.errors import Finding, Severity, VerifierError
from verifier.signals.numbers import ROUNDED_DIGITS
from verifier.signals.parse import ExpressionError

_MOST = 200
_DISPENSABLE = ("name", "simulation", "noise", "plant.state_names", "plant.input_names")


class Fault(VerifierError):
    """What is wrong with one value. Whoever asked for the value knows its place."""

    def __init__(self, code: str, message: str, remedy: str = "") -> None:
        super().__init__(f"{message} {remedy}".strip())
        self.code, self.message, self.remedy = code, message, remedy


class Log:
    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.failed = False
        self.blocked = False  # an error has left a hole in the model

    def add(self, code: str, place: str, message: str, remedy: str = "", severity: Severity = "error") -> None:
        if len(self.findings) < _MOST or (severity == "error" and not self.failed):
            self.findings.append(Finding(code, severity, message, place, remedy))
        if severity == "error":
            self.failed = True
            self.blocked |= code != "unknown-key" and not place.startswith(_DISPENSABLE)

    def rounded(self, place: str) -> None:
        self.add("rounded", place, f"an irrational number is rounded to {ROUNDED_DIGITS} digits.", severity="note")

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Record what goes wrong in the block, and carry on after it."""
        try:
            yield
        except Fault as fault:
            self.add(fault.code, place, fault.message, fault.remedy)
        except ExpressionError as error:
            self.add("expression", place, str(error))
