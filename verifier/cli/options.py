"""The arguments that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from verifier.errors import VerifierError
from verifier.methods.table import CONDITIONS

_ENVELOPES = ("error", "state", "input", "settle_time")


ConditionName = StrEnum("ConditionName", CONDITIONS)  # type: ignore[misc]


class ShapeName(StrEnum):
    constant = "constant"
    scaled = "scaled"
    ppf = "ppf"
    exponential = "exponential"
    pointwise = "pointwise"


class MarginName(StrEnum):
    period = "period"
    delay = "delay"
    effectiveness = "effectiveness"
    noise = "noise"
    disturbance = "disturbance"
    uncertainty = "uncertainty"
    command = "command"


def path_option(name: str, help: str) -> Any:
    return typer.Option(name, help=help, metavar="FILE", readable=False, show_default=False)


File = Annotated[Path, typer.Argument(help="A design file, TOML or JSON.", metavar="FILE", readable=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Reports = Annotated[list[Path] | None, path_option("--report", "Write a report: .html, .tex or .pdf. Repeatable.")]
Templates = Annotated[
    Path | None, typer.Option(help="A folder of templates that override the report's.", metavar="FOLDER")
]
Out = Annotated[Path | None, path_option("--out", "Write the design with all that was found written in.")]
CertificateFile = Annotated[Path | None, path_option("--certificate", "Write the certificate, as JSON.")]
Condition = Annotated[ConditionName | None, typer.Option(case_sensitive=False, help="By default, the best sound one.")]
Shape = Annotated[ShapeName, typer.Option(case_sensitive=False, help="The form of the envelope that is found.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="End within 5 s of then, with the best so far.")
]
Weights = Annotated[
    str | None,
    typer.Option(
        metavar="NAME=W,...",
        help="Of error, input, an actuator, an output or settle_time. Each 1 by default; inf fixes it.",
    ),
]


def word(choice: StrEnum | None) -> Any:
    return None if choice is None else choice.value


def parse_weights(text: str | None) -> dict[str, float]:
    weights = {}
    for part in filter(None, map(str.strip, (text or "").split(","))):
        name, _, number = (piece.strip() for piece in part.rpartition("="))
        name = name.lower() if name.lower() in _ENVELOPES else name  # a user's own names keep their case
        if name in weights:
            raise VerifierError(f"--weights gives {name} twice.")
        try:
            weights[name] = float(number if name else "")
        except ValueError:
            raise VerifierError(f"--weights is written as error=1,input=4, and {part!r} is not of that form.") from None
    return weights
