"""What a sweep asks at each point, and what it gets back."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from verifier._version import __version__

Values = tuple[float, ...]  # one for each key
VERDICTS = ("certified", "refuted", "undecided", "invalid", "failed")
_MESSAGE_LENGTH = 1_000


@dataclass(frozen=True)
class Job:
    """All that decides a point's result, other than its values. It is plain data, so no worker reads a file."""

    document: Mapping[str, Any]
    keys: tuple[str, ...]
    command: str
    options: Mapping[str, Any]
    version: str = __version__

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_json(cls, text: str) -> "Job":
        data = json.loads(text)
        return cls(**data | {"keys": tuple(data["keys"])})

    def fingerprint(self) -> str:
        """The design's name is left out. The first letter keeps a spreadsheet from reading it as a number."""
        text = json.dumps(vars(self) | {"document": {**self.document, "name": None}}, sort_keys=True)
        return "s" + hashlib.sha256(text.encode()).hexdigest()[:15]

    def failed(self, values: Values, message: str) -> "Point":
        return Point(dict(zip(self.keys, values, strict=True)), "failed", None, None, one_line(message))


@dataclass(frozen=True)
class Point:
    """One point of a grid. The verdict "failed" says that the work broke off, and nothing about the design."""

    values: Mapping[str, float]
    verdict: str
    margin: float | None  # under check, the infimum of phi_u less what the condition asks
    peak: float | None  # under check, of what the condition asks; under budget, of the least input bound
    message: str

    @property
    def place(self) -> Values:
        return tuple(self.values.values())


def one_line(message: str) -> str:
    text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in " ".join(message.split()))
    return text if len(text) <= _MESSAGE_LENGTH else text[: _MESSAGE_LENGTH - 3] + "..."
