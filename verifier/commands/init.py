"""`init`: write a commented design file to start from."""

import difflib
import json
import os
import shlex
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from verifier.errors import Finding, VerifierError
from verifier.files import StrPath, check_outputs, data_folder, write_whole
from verifier.formats.starter import SAMPLE, STARTER
from verifier.json_form import heading


@dataclass(frozen=True)
class InitResult:
    """The design file that was written."""

    name: str
    findings: tuple[Finding, ...]
    path: Path
    summary: str

    def to_dict(self) -> dict[str, Any]:
        return heading(self.name, self.findings) | {"path": str(self.path), "summary": self.summary}


def init(
    path: StrPath,
    *,
    example: str | None = None,
    plant: StrPath | None = None,
    poles: Sequence[complex] | None = None,
    force: bool = False,
    specification: bool = False,
) -> InitResult:
    """Write a design: a small sample, a shipped `example`, or one proposed for your `plant`.

    `plant` is a file with the matrices A and B, or a design file with a [plant] table. Its reference model is matched
    exactly, and comes from LQR or has the given `poles`. With `specification` nothing is proposed: the actuators'
    limits and a setpoint are left to be filled in. An existing file is replaced only with `force`.
    """
    if not isinstance(path, str | os.PathLike) or not isinstance(plant, str | os.PathLike | None):
        raise VerifierError("The design to write, and the plant, are each given as the path of a file.")
    if example is not None and plant is not None:
        raise VerifierError("Give an example or a plant, not both.")
    if poles is not None and plant is None:
        raise VerifierError("Poles are for a reference model that is proposed for a plant. Give the plant too.")
    if specification and (plant is None or poles is not None):
        raise VerifierError("A specification is written for a plant, and has no poles. Give the plant alone.")
    path = Path(path)
    check_outputs([path], [plant])
    if path.is_file() and not force:
        raise VerifierError(f"{path} exists already. Choose another name, or replace it with --force.")

    name = path.stem.encode(errors="replace").decode()
    findings: tuple[Finding, ...] = ()
    if plant is not None:
        text, name, findings, what = _for_plant(path, Path(plant), poles, specification, name)
    elif example is not None:
        text, what = _example(example), f"the example {example} to {path}."
        name = tomllib.loads(text).get("name", name)
    else:
        text = STARTER.substitute(SAMPLE, name=json.dumps(name, ensure_ascii=False))
        what = f"a sample design to {path}."
    write_whole(path, _as_json(text, path) if path.suffix.lower() == ".json" else text)
    return InitResult(name, findings, path, f"Wrote {what} Next: verifier check {shlex.quote(str(path))}")


def example_names() -> list[str]:
    return sorted(file.stem for file in data_folder("examples").glob("*.toml"))


def _example(name: str) -> str:
    names, wanted = example_names(), str(name).removesuffix(".toml")
    if wanted not in names:
        near = "".join(f" Did you mean {match!r}?" for match in difflib.get_close_matches(wanted, names, 1))
        raise VerifierError(f"There is no example {wanted!r}.{near} The examples are: {', '.join(names)}.")
    return (data_folder("examples") / f"{wanted}.toml").read_text(encoding="utf-8")


def _for_plant(
    path: Path, plant: Path, poles: Sequence[complex] | None, specification: bool, name: str
) -> tuple[str, str, tuple[Finding, ...], str]:
    """The text, the design's name, the findings, and what to say of it."""
    from verifier.formats.source import read_source

    source = read_source(plant, name, with_hardware=specification)
    check_outputs([path], source.inputs)
    if specification:
        from verifier.formats.specification import specification_text

        text = specification_text(source)
        what = f'a specification for {plant.name} to {path}. Nothing in it is made up: fill in each "?".'
        return text, source.document["name"], source.findings, what

    from verifier.formats.proposal import proposal_text, propose

    proposal = propose(source, poles)
    what = (
        f"a design for {plant.name}, with a matched reference model from {proposal.method}, to {path}."
        " All but the plant is made up, and marked so: put in your own signal and limits."
    )
    return proposal_text(source, proposal), source.document["name"], source.findings + proposal.findings, what


def _as_json(text: str, path: Path) -> str:
    from verifier.formats.text import parse_toml
    from verifier.formats.write import json_text

    return json_text(parse_toml(text, path)) + "\n"
