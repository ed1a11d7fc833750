"""Results to write reports of, each computed once, and the tools that open a report."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from html import unescape
from itertools import product
from pathlib import Path
from typing import Any

import pytest

import verifier
from verifier.report.text import Text
from verifier.sweeping.job import Point

DESIGNS = Path(__file__).parent / "designs"
NAME = r"50% & a_b #1 {x} \ <b> \input{x} $^~ --a Müller Šťastný Łódź αβΩ 中"


def design(name: str, /, **changes: Any) -> verifier.Design:
    """In the changes, two underscores stand for a key's dot."""
    loaded = verifier.Design.load(DESIGNS / f"{name}.toml")
    return loaded.replace({key.replace("__", "."): value for key, value in changes.items()})


def swept(axes: dict[str, tuple[float, ...]]) -> verifier.SweepResult:
    """A sweep that is certified where its first value exceeds the sum of the others by more than 1."""
    margins = {place: place[0] - sum(place[1:]) - 1 for place in product(*axes.values())}
    points = tuple(
        Point(dict(zip(axes, place, strict=True)), "certified" if margin > 0 else "refuted", margin, 2.0, "")
        for place, margin in margins.items()
    )
    return verifier.SweepResult(NAME, (), "", "check", axes, points)


def _awkward() -> verifier.Design:
    long = "+".join(["0.001*_k"] * 70)
    return design(
        "bicycle-uncertain",
        name=NAME + " " + "W" * 300,
        parameters={"_k": [1.9, 2.1], "k_": 1.5, "w" * 60: 1},
        plant__A=[[0, 1], [f"_k + 0*({long})", "k_"]],
        plant__state_names=[NAME, "θ" * 200],
        reference__r=["+".join(["0.01*sin(0.5*t)"] * 60)],
        constraints__error=0.5,
        constraints__input={"kind": "table", "t": list(range(25)), "value": [50 + i / 7 for i in range(25)]},
    )


_RESULTS: dict[str, Callable[[], Any]] = {
    "certified": lambda: verifier.check(design("bicycle-uncertain", name=NAME)),
    "scaled": lambda: verifier.check(design("plants/boeing-747-lateral", plant__input_scale=[1.5, 2])),
    "classical": lambda: verifier.check(design("input-only-holds")),
    "no plant": lambda: verifier.check(design("plant-unknown")),
    "awkward": lambda: verifier.check(_awkward(), condition="repaired", witness=False),
    "refuted": lambda: verifier.check(design("gap-sign")),
    "undecided": lambda: verifier.check(design("gap-disturbance"), witness=False),
    "invalid": lambda: verifier.check(DESIGNS / "paper-example-2.toml"),
    "unreadable": lambda: verifier.check("missing.toml"),
    "recheck": lambda: verifier.recheck(result("certified").certificate),
    "rejected": lambda: verifier.recheck(DESIGNS / "gap-sign.toml"),
    "derive": lambda: verifier.derive(design("paper-example-1")),
    "simulate": lambda: verifier.simulate(design("gap-sign"), classical=True),
    "trials": lambda: verifier.simulate(design("noise-chi-square"), trials=3),
    "budget": lambda: verifier.budget(design("scalar-by-hand")),
    "paper": lambda: verifier.budget(design("scalar-by-hand"), condition="paper", floor=False),
    "no answer": lambda: verifier.budget(design("gap-disturbance"), condition="repaired", time_limit=0.5),
    "tighten": lambda: verifier.tighten(design("scalar-by-hand"), condition="repaired"),
    "relax": lambda: verifier.relax(design("scalar-by-hand"), condition="repaired"),
    "optimize": lambda: verifier.optimize(design("gap-negative-alpha"), condition="paper", front=4),
    "sweep 1": lambda: swept({"constraints.input": (0.0, 1.0, 2.0)}),
    "sweep 2": lambda: swept({"constraints.input": (0.0, 1.5, 3.0), "parameters.k_" + "k" * 150: (0.0, 1.0)}),
    "sweep 3": lambda: swept({"a.x": tuple(map(float, range(30))), "b.y": (0.0, 9.0), "c.z": (0.0, 5.0)}),
}
KINDS = tuple(_RESULTS)


@cache
def result(kind: str) -> Any:
    return _RESULTS[kind]()


def written(result: Any, path: Path, **options: Any) -> str:
    result.report(path, **options)
    return path.read_text(encoding="utf-8")


def words(part: Any) -> str:
    """All the text in a part of the report model."""
    if isinstance(part, Text):
        return "".join(span.text for span in part.spans).replace("\xa0", " ")
    if is_dataclass(part):
        return words([getattr(part, field.name) for field in fields(part)])
    return " ".join(map(words, part)) if isinstance(part, tuple | list) else part if isinstance(part, str) else ""


def shown(html: str) -> str:
    return unescape(re.sub(r"<style>.*?</style>|<[^>]*>", "", html, flags=re.S)).replace("\xa0", " ")


def tool(*names: str) -> str:
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        missing(f"{names[0]} is not on the PATH")
    return str(found)


def missing(reason: str) -> None:
    (pytest.fail if os.environ.get("VERIFIER_REQUIRE_TOOLS") else pytest.skip)(reason)


def compiled(source: Path) -> str:
    """The log of one pass of pdflatex, in a folder that holds nothing else."""
    command = [tool("pdflatex"), "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", source.name]
    run = subprocess.run(command, cwd=source.parent, capture_output=True, text=True, errors="replace", timeout=120)
    assert run.returncode == 0, run.stdout[-2000:]
    return source.with_suffix(".log").read_text(errors="replace")
