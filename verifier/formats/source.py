"""The user's plant, as `init --plant` takes it from a file of matrices or from a design file."""

import re
import textwrap
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from verifier.design.keys import tables
from verifier.design.log import Fault, Log
from verifier.design.model import Document
from verifier.design.rows import Rows
from verifier.design.values import ANY, Values
from verifier.errors import Finding, InvalidDesign, VerifierError
from verifier.formats.matrix_files import references
from verifier.formats.plant_file import FoundPlant, read_plant
from verifier.formats.read import AnyNotation, read_problem
from verifier.formats.text import check_file, parse_document, read_design_text

_OWN = ("format", "name", "parameters", "plant")
_HARDWARE = ("actuators", "outputs", "sampling", "initial", "disturbance")
_DESIGN = re.compile(rb"^\s*\[\s*plant\s*\]|^\s*plant\s*=\s*\{|\A\s*\{\s*\"", re.M | re.I)
_COMMENT_WIDTH = 118


@dataclass(frozen=True)
class Source:
    path: Path
    document: Document  # normalised, with a reference model that only holds the place
    findings: tuple[Finding, ...]
    inputs: tuple[Path, ...]  # the other files that hold the plant's matrices
    outputs: Rows = field(default_factory=list)  # the rows of a C beside A and B
    period: Any = None  # of the discrete-time model that it was converted from

    def comments(self) -> str:
        """Where the plant is from, and what was found in reading it, for the top of its table."""
        texts = [f"From {self.path.name}.", *(f"{x.severity.capitalize()}: {x.message}" for x in self.findings)]
        return "".join(
            f"# {line}\n"
            for text in texts
            for line in textwrap.wrap(printable(text), _COMMENT_WIDTH, break_on_hyphens=False)
        )


def printable(text: str) -> str:
    """Text that cannot end the comment that it stands in."""
    return "".join(sign if sign.isprintable() else "?" for sign in text)


def read_source(path: Path, name: str, *, with_hardware: bool) -> Source:
    """`with_hardware` keeps what a design file says of actuators, outputs, sampling, starts and disturbances."""
    found = FoundPlant(_design(path)) if _is_design(path) else _matrices(path, name)
    stated, log = found.document, Log()
    keys = _OWN + _HARDWARE if with_hardware else _OWN
    kept = {key: value for key, value in stated.items() if key.lower() in keys}
    if others := [key for key in stated if key not in kept]:
        what = "the plant and its hardware are" if with_hardware else "the plant and its parameters are"
        log.add("unused", ", ".join(others), f"only {what} taken.", severity="note")
    notes = [replace(finding, place=path.name) for finding in found.findings] + log.findings
    document = _with_stand_in(kept, path, name)
    problem = read_problem(document, path.absolute().parent, partial=True, name=name)
    notes += [finding for finding in problem.findings if finding.place.startswith("plant.")]
    inputs = tuple(path.parent / file for file in (*found.files, *(file for _, file, _ in references(stated))))
    return Source(path, problem.document, tuple(notes), inputs, found.outputs, found.period)


def _is_design(path: Path) -> bool:
    if path.suffix.lower() in (".toml", ".json") or (path.exists() and not path.is_file()):
        return True
    check_file(path, 2**62)
    with path.open("rb") as file:
        return _DESIGN.search(file.read(2**16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")) is not None


def _design(path: Path) -> Document:
    stated = parse_document(read_design_text(path), path)
    if not isinstance(stated, dict):
        raise VerifierError(f"{path}: a plant is a file with the matrices A and B, or a design file with [plant].")
    return stated


def _matrices(path: Path, name: str) -> FoundPlant:
    try:
        return read_plant(path)
    except Fault as fault:
        raise InvalidDesign([Finding(fault.code, "error", fault.message, str(path), fault.remedy)], name) from None


def _with_stand_in(kept: Document, path: Path, name: str) -> Document:
    """The tables as they are stated, with a reference model of the right size."""
    log = Log()
    document = tables(kept | {"reference": {"A": 0, "B": 0}}, log)
    values = Values(document, AnyNotation(path.absolute().parent, document, log), log)
    A = values.square("plant.A", ANY)
    height = (None if A is None else A.nrows(), "state")
    values.matrix("plant.B", height, ANY)
    command = values.matrix("plant.Br", height, ANY)
    if not values.has("plant.A"):
        log.add("missing-key", "plant.A", "a reference model cannot be proposed without it.", "Add it.")
    if A is None or log.failed:
        raise InvalidDesign(log.findings, name)
    width = 1 if command is None else command.ncols()
    return kept | {"reference": {"A": f"zeros({A.nrows()})", "B": f"ones({A.nrows()}, {width})", "r_bound": 0}}
