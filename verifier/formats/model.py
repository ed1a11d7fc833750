"""The state-space model among a file's matrices, and what stands beside it: a sample time, or a mass matrix."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from verifier.design.log import Fault
from verifier.errors import Finding
from verifier.formats.contents import UNSTATED_PERIOD, Contents, Matrix, is_period, note, warning

_STATE_MATRIX = re.compile(r"(?P<prefix>(?:[^(){}]*\.)?)(?P<letter>[Aa])(?P<suffix>\w{0,12})")
_MASSES = ("E", "e", "M", "mass", "Mass")
_CONVERT = "verifier init --plant converts it."


@dataclass(frozen=True)
class Model:
    """Matrices whose names differ in one letter only, as in sys.a and sys.b, or Ad and Bd."""

    prefix: str
    is_lower: bool
    suffix: str
    findings: tuple[Finding, ...] = ()  # how it was found, unless it is plain A and B

    def name(self, letter: str) -> str:
        return f"{self.prefix}{letter.lower() if self.is_lower else letter}{self.suffix}"


def find_models(contents: Contents) -> list[Model]:
    """Each pair A and B. A packed [A B; C D] is taken apart, and its parts are added to the contents."""
    packed = {name: _unpacked(contents, name) for name in list(contents.matrices) if name.lower().endswith("abcd")}
    models = []
    for match in filter(None, map(_STATE_MATRIX.fullmatch, contents.matrices)):
        model = Model(match["prefix"], match["letter"] == "a", match["suffix"])
        A, B = model.name("A"), model.name("B")
        if B not in contents.matrices or (model.is_lower and model.suffix not in ("", "c", "d")):
            continue
        how = packed.get(model.prefix[:-1]) or f"A and B are taken to be {A[:80]} and {B[:80]}."
        models.append(Model(model.prefix, model.is_lower, model.suffix, () if A == "A" else (note("taken", how),)))
    return models


def _unpacked(contents: Contents, name: str) -> str:
    whole, prefix = contents.matrices[name], name[: name.rfind(".") + 1]
    count = next((prefix + key for key in ("nx", "Nx", "NX", "n") if prefix + key in contents.matrices), "")
    n = _scalar(contents, count)
    n = contents.parameters.get(n, n)
    if isinstance(whole, Fault) or not isinstance(n, int | float) or n not in range(1, len(whole.rows[0])):
        return ""
    n = int(n)
    if n > len(whole.rows):
        return ""
    parts = {"A": (whole.rows[:n], slice(n)), "B": (whole.rows[:n], slice(n, None)), "C": (whole.rows[n:], slice(n))}
    for letter, (rows, columns) in parts.items():
        if rows:
            contents.matrices[f"{name}.{letter}"] = Matrix([row[columns] for row in rows], whole.findings)
    return f"{name[:80]} is taken to be [A B; C D], with {count[:80]} = {n} states."


def _scalar(contents: Contents, name: str) -> Any:
    found = contents.matrices.get(name)
    return found.rows[0][0] if isinstance(found, Matrix) and found.shape == (1, 1) else None


def _beside(name: str, other: str) -> bool:
    """Whether the other variable is in the same struct, in one around it, or in an Octave model's `lti`."""
    return name.startswith(other.replace(".lti.", ".")[: other.replace(".lti.", ".").rfind(".") + 1])


def periods(contents: Contents, name: str) -> dict[str, Any]:
    """The sample times that stand beside a matrix, by their names. A model's own hides those around it."""
    found = {
        other: _scalar(contents, other) for other in contents.matrices if is_period(other) and _beside(name, other)
    }
    depth = max((other.count(".") for other in found), default=0)
    values = {other: contents.parameters.get(x, x) for other, x in found.items() if other.count(".") == depth}
    unknown = [other for other in values if contents.is_script and isinstance(contents.matrices[other], Fault)]
    return {other: x for other, x in values.items() if x} | dict.fromkeys(unknown, UNSTATED_PERIOD)


def stated_period(contents: Contents, name: str) -> Any:
    """What the file says of this very matrix: 0 for continuous time, its sample time, or None."""
    own = _scalar(contents, f"{name.rpartition('.')[0]}.lti.tsam")
    return contents.get(name).period if own is None else own


def mass(contents: Contents, name: str) -> str:
    """The name of a square matrix beside this one that may be the E of E x' = A x + B u, unless it is I."""
    matrix = contents.get(name)
    size, prefix = len(matrix.rows), name[: name.rfind(".") + 1]
    suffix = name[len(prefix) + 1 :] if name[len(prefix) :].startswith(("A", "B")) else ""
    if matrix.mass or (contents.is_script and matrix.period is not None):
        candidates = [matrix.mass]
    else:
        keys = ("E",) if contents.is_script else _MASSES  # a script's M and e are its own to use
        candidates = [
            f"{prefix}E{suffix}",
            *(prefix + key for key in keys),
            *(keys if "abcd." in prefix.lower() else ()),
        ]
    identity = [[int(i == j) for j in range(size)] for i in range(size)]
    for other in candidates:
        found = contents.matrices.get(other) if other not in ("", name) else None
        if isinstance(found, Matrix) and found.shape == (size, size) and found.rows != identity:
            return other
        if isinstance(found, Fault) and (matrix.mass or (other.endswith("E") and found.code == "value")):
            return other
    return ""


def cautions(contents: Contents, name: str, disturbances: Sequence[str | None]) -> list[Finding]:
    """For a matrix that a design uses as it stands. What it takes as its `disturbances` is no mass matrix."""
    stated, found = stated_period(contents, name), []
    if stated:
        period = "" if stated == UNSTATED_PERIOD else f", with a sample time of {stated}"
        message = f"the model is in discrete time{period}, and a design is in continuous time."
        raise Fault("discrete-time", message, _CONVERT if period else "Give the continuous-time model.")
    if stated is None and (beside := periods(contents, name)):
        other, value = next(iter(beside.items()))
        message = (
            f"there is a sample time, {other[:80]} = {value}, but the matrices are taken to be in continuous time."
        )
        found.append(warning("discrete-time", message, f"If they are a discrete-time model, {_CONVERT}"))
    if (other := mass(contents, name)) and other not in disturbances:
        message = f"there is a matrix {other[:80]} that is not I, and is not applied."
        remedy = (
            f"If the model is {other[:80]} x' = A x + B u, the plant is inv({other[:80]}) A and inv({other[:80]}) B."
        )
        found.append(warning("mass-matrix", message, remedy))
    return found
