"""The certificate: a whole design, and the data that prove it. It holds no verdict, bound or margin to be trusted."""

from __future__ import annotations

import hashlib
import json
import re
from os import PathLike
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from verifier._version import __version__
from verifier.files import write_whole
from verifier.proof.guard.data import GuardProof

Number = Annotated[float, Field(allow_inf_nan=False)]  # stands for the decimal that it prints as
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Range = Annotated[list[Number], Field(min_length=2, max_length=2)]
Multipliers = dict[Literal["d", "x", "r", "ball", "shortfall"], Number]


class _Data(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, defer_build=True)


class Band(_Data):
    upto: Number | None
    multipliers: Multipliers = {}


class Vertex(_Data):
    c: Number = 0.0
    unsaturated: Multipliers = {}
    saturated: list[Band] = Field(default=[], max_length=1000)


class PlantProof(_Data):
    gain: list[list[Number]] | None = None
    vertices: list[Vertex]


class Slab(_Data):
    until: Number | None
    rho: Range
    d: Range = [0.0, 0.0]
    x: Range = [0.0, 0.0]
    r: Range = [0.0, 0.0]
    plants: list[PlantProof]


class Slabs(_Data):
    condition: Literal["sharp"]
    slabs: list[Slab] = Field(min_length=1, max_length=1000)


class ClosedForm(_Data):
    condition: Literal["repaired"]


class CommonLyapunov(_Data):
    condition: Literal["stable-plant"]
    S: list[list[Number]]
    ball: Positive = 1.0


class Levels(_Data):
    condition: Literal["level-set"]
    inner: Positive
    outer: Positive


ProofData = Slabs | ClosedForm | CommonLyapunov | Levels | GuardProof


class Certificate(_Data):
    format: Literal[1]
    written_by: str = ""
    design: dict[str, Any]
    proof: ProofData = Field(discriminator="condition")

    @staticmethod
    def of(design: dict[str, Any], proof: ProofData) -> Certificate:
        return Certificate(format=1, written_by=f"mrac-verifier {__version__}", design=design, proof=proof)

    def text(self) -> str:
        """The file's content, with each list of numbers, and each band, on one line."""
        text = json.dumps(self.model_dump(exclude_defaults=True), indent=1, allow_nan=False)
        text = re.sub(
            r'\[\n[-+.,\de\s]*\]|\{\n\s*"upto":[^\[\]]*?\n\s*\}(?=,\n\s*\{|\n\s*\])',
            lambda m: re.sub(r"\n\s*", " ", m[0]),
            text,
        )
        return text + "\n"

    def save(self, path: str | PathLike[str]) -> None:
        write_whole(path, self.text())

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.text().encode()).hexdigest()
