"""The plant x' = A x + B u in a file of matrices, as the tables of a design."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from verifier.design.log import Fault, Log
from verifier.design.model import Document
from verifier.design.parameters import read_parameters
from verifier.design.rows import Rows
from verifier.errors import Finding
from verifier.formats import terms
from verifier.formats.choice import absent, chosen
from verifier.formats.contents import UNNAMED, UNSTATED_PERIOD, Contents, Matrix, fault, note, warning
from verifier.formats.gains import Array
from verifier.formats.labels import Orders, without_unit
from verifier.formats.model import Model, find_models, mass, periods, stated_period
from verifier.formats.recognise import read_file
from verifier.formats.sampled import continuous, looks_sampled
from verifier.signals.numbers import constant, nearest, plain
from verifier.signals.parse import RESERVED, ExpressionError, mentioned

_WORDS = {
    "state": re.compile(r"st(?:ate)?s?_?(?:names?|labels)?", re.I),
    "input": re.compile(r"in(?:put)?s?_?(?:names?|labels)?", re.I),
}
_USUAL_GROWTH = 1.2  # in one sample; with no sample time in sight, only such a model is suspected of being sampled
_DEFAULT_LABEL = re.compile(r"[xu]\[?[0-9]+\]?|\?")
_AS_THEY_STAND = (
    "To take the matrices as they stand, give --plant a design file"
    ' with [plant] A = {{ file = "{file}", name = "{A}" }}, and B likewise.'
)


@dataclass
class FoundPlant:
    document: Document  # [plant], and [parameters] if it has any
    findings: list[Finding] = field(default_factory=list)  # without a place
    outputs: Rows = field(default_factory=list)  # the rows of its C
    period: Any = None  # of the discrete-time model that it was converted from
    files: tuple[str, ...] = ()  # the others beside it that were read


def read_plant(path: Path) -> FoundPlant:
    contents = read_file(path, [], keep_names=True)
    partners = [_partner(path, letter) for letter in "BE"] if list(contents.matrices) in ([UNNAMED], ["A"]) else []
    if not partners or partners[0] is None:
        partners = []
    else:
        contents.matrices = {"A": next(iter(contents.matrices.values()))}
    for letter, partner in zip("BE", partners, strict=False):
        if partner is not None:
            _add_file(contents, letter, partner)
    try:
        found = _Reading(contents, _model(contents), path.name).plant()
        return replace(found, files=tuple(partner.name for partner in partners if partner))
    except ExpressionError as error:
        raise fault(f"an entry has no value: {error}") from None


def _partner(path: Path, letter: str) -> Path | None:
    """The file beside plant_A.csv that holds another of the model's matrices, such as plant_B.csv."""
    marks = list(re.finditer(r"(?<![A-Za-z])[Aa](?![A-Za-z])", path.name))
    if len(marks) != 1:
        return None
    start, end = marks[0].span()
    partner = path.with_name(path.name[:start] + (letter if marks[0][0] == "A" else letter.lower()) + path.name[end:])
    return partner if partner.is_file() else None


def _add_file(contents: Contents, letter: str, path: Path) -> None:
    try:
        other = read_file(path, [None])
        name, findings = chosen(other, None, letter)
        contents.matrices[letter] = other.get(name)
    except Fault as cause:
        raise Fault(cause.code, f"in {path.name} beside it, {cause.message}", cause.remedy) from None
    contents.findings += [note("taken", f"{letter} is taken from {path.name} beside it."), *findings, *other.findings]


def _model(contents: Contents) -> Model:
    """Plain A and B before all others; and of one model in both kinds of time, the continuous one."""
    models = find_models(contents)
    tests = (
        lambda model: model.name("A") == "A",
        lambda model: not model.is_lower or not contents.is_script,
        lambda model: not model.suffix,
        lambda model: model.suffix.lstrip("_") == "c",
    )
    for test in tests:
        models = list(filter(test, models)) or models
    if len(models) > 1:
        names = ", ".join(model.name("A")[:40] for model in models[:10])
        remedy = "Save the one that is meant alone, or give --plant a design file whose [plant] names it."
        raise fault(f"there are several models, with the state matrices {names}.", remedy)
    if models:
        return models[0]
    if len(contents.matrices) == 1 and isinstance(only := next(iter(contents.matrices.values())), Fault):
        raise only
    if any(name.lower().endswith("abcd") for name in contents.matrices):
        raise fault("there is a packed ABCD, but no number of states that fits it.", "Save that beside it, as nx.")
    if len(contents.matrices) == 1 and not contents.missing:
        size = " x ".join(map(str, contents.get(next(iter(contents.matrices))).shape))
        remedy = 'Keep them side by side as A.csv and B.csv, or name both in a design file: A = { file = "..." }.'
        raise fault(f"there is one matrix, of {size}, and a plant needs A and B.", remedy)
    raise absent(contents, "B" if "A" in contents.matrices else "A")


class _Reading:
    def __init__(self, contents: Contents, model: Model, file: str) -> None:
        self._contents, self._model, self._name = contents, model, model.name("A")
        self._as_they_stand = _AS_THEY_STAND.format(file=file[:200], A=self._name[:80])
        self._findings = [*model.findings, *contents.findings]

    def plant(self) -> FoundPlant:
        A, B = (self._contents.get(self._model.name(letter)) for letter in "AB")
        orders = Orders({})
        for letter, matrix in (("A", A), ("B", B)):
            doubts = [warning("ambiguous", matrix.doubt)] if matrix.doubt and letter == "B" else []
            for found in (*matrix.findings, *doubts, *orders.check(matrix, f"plant.{letter}")):
                self._findings.append(replace(found, message=f"in {letter}, {found.message}"))
        n = len(A.rows)
        inputs = [[entry] for entry in B.rows[0]] if B.shape == (1, n) else B.rows
        if A.shape != (n, n) or len(inputs) != n:
            sizes = [" x ".join(map(str, matrix.shape)) for matrix in (A, B)]
            raise Fault("shape", f"A is {sizes[0]} and B is {sizes[1]}, but A must be square, with as many rows as B.")
        rows = self._without_mass([a + b for a, b in zip(A.rows, inputs, strict=True)])
        rows, period = self._in_continuous_time(rows)
        plant: Document = {"A": [row[:n] for row in rows], "B": [row[n:] for row in rows]}
        plant |= self._names("state", A.column_labels or A.row_labels, n)
        plant |= self._names("input", B.column_labels, len(inputs[0]))
        parameters = self._parameters(rows)
        document = {"parameters": parameters, "plant": plant} if parameters else {"plant": plant}
        return FoundPlant(document, self._findings, self._outputs(n), period)

    def _parameters(self, rows: Rows) -> dict[str, Any]:
        """Those that the entries use, and the ones that these use, in the script's order."""
        known, used = self._contents.parameters, set[str]()
        texts = list({entry for row in rows for entry in row if isinstance(entry, str)})
        for text in texts:
            for name in sorted(set(mentioned(text)) - used - RESERVED):
                if name not in known:
                    remedy = "Set it there, or give --plant a design file with [parameters] and [plant]."
                    raise fault(f"the matrices use {name[:80]}, which is not set before them.", remedy)
                used.add(name)
                texts += [known[name]] if isinstance(known[name], str) else []
        return {name: value for name, value in known.items() if name in used}

    def _values(self, rows: Rows) -> terms.Grid:
        names = read_parameters(self._parameters(rows), log := Log()).names
        if log.failed:
            raise fault(str(log.findings[0]))
        return [[terms.Term(nearest(constant(entry, names))) for entry in row] for row in rows]

    def _floats(self, rows: Rows) -> Array:
        return np.array([[float(term.value or 0) for term in row] for row in self._values(rows)])

    def _without_mass(self, rows: Rows) -> Rows:
        name = mass(self._contents, self._name)
        if not name:
            return rows
        if not name.rpartition(".")[2].startswith(("E", "e")):
            message = f"{name[:80]} has the size of A, and may be the mass matrix of {name[:80]} x' = A x + B u."
            raise Fault("mass-matrix", message, f"If it is, save it as E. {self._as_they_stand}")
        E = self._contents.get(name).rows
        try:
            solved = terms.solved(self._terms(E), self._terms(rows))
        except Fault as cause:
            message = f"the model is {name[:80]} x' = A x + B u, and {cause.message}"
            raise Fault("mass-matrix", message, "Eliminate its algebraic equations, and give x' = A x + B u.") from None
        message = (
            f"the model is taken to be {name[:80]} x' = A x + B u, so the plant is inv(E) A and inv(E) B, exactly."
        )
        is_guess = self._contents.is_script and not self._contents.get(self._name).mass  # its E may be anything
        self._findings.append(
            (warning if is_guess else note)(
                "mass-matrix", message, f"If {name[:80]} is something else, leave it out of the file."
            )
        )
        return [[term.plain() for term in row] for row in solved]

    def _terms(self, rows: Rows) -> terms.Grid:
        """With their values, and in the script's parameters where they are written in them."""
        return [
            [
                terms.Term(term.value, entry, terms.Binding.ATOM if entry.isidentifier() else terms.Binding.SUM)
                if isinstance(entry, str) and mentioned(entry)
                else term
                for entry, term in zip(row, values, strict=True)
            ]
            for row, values in zip(rows, self._values(rows), strict=True)
        ]

    def _in_continuous_time(self, rows: Rows) -> tuple[Rows, Any]:
        period, stated = stated_period(self._contents, self._name), ""
        if period == 0:
            return rows, None
        numbers, n = self._floats(rows), len(rows)
        if period is None:
            stated, period = self._guessed_period(numbers[:, :n])
            if period is None:
                return rows, None
        step = self._floats([[period]])[0, 0]
        if step < 0:
            message = "the model is in discrete time, and its sample time is not given."
            raise Fault("discrete-time", message, "Save that beside it, as Ts, or give the continuous-time model.")
        message = (
            f"A and B are taken to be a discrete-time model with {stated or 'Ts'}"
            f" = {step:g}. The plant is the continuous one"
            " that a zero-order hold samples to it, which has no mode above half the sampling rate."
        )
        self._findings.append(warning("discrete-time", message, self._as_they_stand if stated else ""))
        return np.hstack(continuous(numbers[:, :n], numbers[:, n:], step)).tolist(), plain(float(step))

    def _guessed_period(self, A: Array) -> tuple[str, Any]:
        """The name and value of the sample time, for a model of which the file does not say what time it is in."""
        beside, kind = periods(self._contents, self._name), self._model.suffix.lstrip("_")
        if not beside:
            if looks_sampled(A) and kind == "d":
                return "", UNSTATED_PERIOD
            if looks_sampled(A, _USUAL_GROWTH) and len(A) > 1:
                message = "the eigenvalues of A are like a discrete-time model's, but it is taken to be continuous."
                self._findings.append(warning("discrete-time", message, "If it is not, save its sample time as Ts."))
            return "", None
        name, period = next(iter(beside.items()))
        twins = [f"{self._model.prefix}{self._name[len(self._model.prefix)]}{end}" for end in ("d", "_d")]
        has_twin = kind != "d" and any(twin in self._contents.matrices for twin in twins)
        if kind == "c" or has_twin or (self._contents.is_script and kind != "d" and not looks_sampled(A)):
            message = (
                f"there is a sample time, {name[:80]} = {period}, but {self._name[:80]} is taken to be continuous."
            )
            self._findings.append(warning("discrete-time", message))
            return "", None
        if len(set(beside.values())) > 1:
            message = f"there are several sample times, {', '.join(list(beside)[:10])}."
            raise Fault("discrete-time", message, f"Keep the model's own. {self._as_they_stand}")
        if kind != "d" and period != UNSTATED_PERIOD and not looks_sampled(A):
            message = (
                f"there is a sample time, {name[:80]} = {period}, but the eigenvalues of A are not like a sampled"
                " plant's, so it is unclear whether the model is in discrete time."
            )
            raise Fault("discrete-time", message, f"If it is, give the continuous-time one. {self._as_they_stand}")
        return name[:80], period

    def _names(self, kind: str, labels: tuple[str, ...], count: int) -> Document:
        prefix = self._model.prefix
        listed = [
            words
            for name, words in self._contents.words.items()
            if _WORDS[kind].fullmatch(name.rpartition(".")[2]) and (name.startswith(prefix) or "." not in name)
        ]
        for names in (*listed, tuple(map(without_unit, labels))):
            if len(set(names)) == len(names) == count and all(names) and not all(map(_DEFAULT_LABEL.fullmatch, names)):
                return {f"{kind}_names": list(names)}
        return {}

    def _outputs(self, n: int) -> Rows:
        C = self._contents.matrices.get(self._model.name("C"))
        if not isinstance(C, Matrix) or C.shape[1] != n:
            return []
        try:
            return [[term.plain() for term in row] for row in self._values(C.rows)]
        except (Fault, ExpressionError):
            return []
