"""From a document to its exact model. Only structure is checked here: keys, shapes, signs and limits."""

import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mat

from verifier.design.keys import tables
from verifier.design.log import Log
from verifier.design.model import Document, Plant, Problem
from verifier.design.rows import Notation
from verifier.design.values import ANY, Size, Values, diagonal
from verifier.errors import InvalidDesign
from verifier.signals.numbers import shown

Scale = tuple[Fraction, ...]


def build(
    document: Mapping[str, Any],
    notation: Callable[[Document, Log], Notation] | None = None,
    *,
    partial: bool = False,
    name: str = "",
) -> Problem:
    """Validate, normalise and scale a design, or raise InvalidDesign with all its findings.

    Without a `notation`, matrices are lists of rows. A `partial` design may lack constraints. `name` is for a document
    that has none.
    """
    log = Log()
    if not isinstance(document, Mapping):
        log.add("value", "", f"A design is a table of keys, not {shown(document)}.")
        raise InvalidDesign(log.findings, name)
    copy: Document = {"format": 1, "name": name or "design"} | tables(document, log)
    if re.search("[\x80-\xff]{4}|\ufffd", copy["name"]):
        message = "it looks garbled, as it would if the file were in a code page other than Windows-1252."
        log.add("encoding", "name", message, "Save the file as UTF-8.", severity="warning")
    values = Values(copy, notation(copy, log) if notation else Notation(), log)
    _check_combinations(values, partial)
    fields = _read(values)
    problem = None if log.blocked else _scaled(values, fields)
    if problem is None or log.failed:
        raise InvalidDesign(log.findings, copy["name"], problem)
    return problem


def _check_combinations(values: Values, partial: bool) -> None:
    has, add = values.has, values.log.add
    barrier = has("constraints.error") or has("constraints.state")
    if has("constraints.error") and has("constraints.state"):
        add("conflict", "constraints", "both error and state are given.", "Keep one: each sets the error envelope.")
    if not (barrier or has("constraints.input") or partial):
        add("no-constraint", "constraints", "there is nothing to verify.", "Add error or state, or input, or both.")
    if has("controller.barrier") and not barrier and (has("constraints.input") or not partial):
        add("conflict", "controller.barrier", "a barrier needs an error or a state constraint.", "Add one.")
    if has("controller.Q") and has("controller.P"):
        add("conflict", "controller", "both Q and P are given.", "Keep one: each fixes the other.")
    if "reference" in values.document and not (has("reference.r") or has("reference.r_bound")):
        add("missing-key", "reference", "neither r nor r_bound is given.", "Add the signal r, or a bound on it.")
    if "plant" in values.document and not has("plant.A"):
        if has("plant.Kx_radius"):
            add("missing-key", "plant.Kx_radius", "it is a ball around plant.A, which is missing.", "Add plant.A.")
        if not has("controller.Kx_bound"):
            add("missing-key", "controller.Kx_bound", "without plant.A it cannot be derived.", "Add one of the two.")
    if has("disturbance.E") and not (has("disturbance.bound") or has("disturbance.d")):
        message = "it has no effect without a bound or a signal d."
        add("unused", "disturbance.E", message, "Add disturbance.bound.", severity="warning")


def _width(M: fmpq_mat | None, what: str) -> Size:
    return (None if M is None else M.ncols()), what


def _read(values: Values) -> dict[str, Any]:
    """The fields of a Problem, in the user's units."""
    A = values.square("plant.A", ANY)
    Ar = values.square("reference.A", _width(A, "state of plant.A"))
    n = _width(Ar if A is None else A, "state")
    B, Br = values.matrix("plant.B", n, ANY), values.matrix("reference.B", n, ANY)
    m = _width(B, "input")
    E = (
        values.symmetric("disturbance.E", n)
        if values.is_scalar("disturbance.E")
        else values.matrix("disturbance.E", n, ANY)
    )
    disturbances = _width(E, "column of disturbance.E") if values.has("disturbance.E") else n
    barrier = values.get("controller.barrier")
    auto = isinstance(barrier, str) and barrier.strip().lower() == "auto"
    if auto:
        values.put("controller.barrier", "auto")
    for place, size in (("plant.state_names", n), ("plant.input_names", m)):
        if values.has(place):
            values.put(place, list(values.get(place)))
            if size[0] not in (None, len(values.get(place))):
                values.log.add("shape", place, f"it needs {size[0]} names, one for each {size[1]}.")
    min_fill = values.number("controller.min_fill", positive=True)
    if min_fill is not None and min_fill > 1:
        values.log.add("sign", "controller.min_fill", "it is a share, so it is at most 1.")
    return {
        "A": A,
        "B": B,
        "radius": values.number("plant.Kx_radius") or Fraction(0),
        "state_scale": _scale(values, "plant.state_scale", n),
        "input_scale": _scale(values, "plant.input_scale", m),
        "Ar": Ar,
        "Br": Br,
        "r": values.signals("reference.r", _width(Br, "column of reference.B")),
        "r_bound": values.number("reference.r_bound"),
        "xr0": values.vector("reference.x0", n),
        "x_bound": values.envelope("reference.x_bound"),
        "error": values.envelope("constraints.error"),
        "state": values.envelope("constraints.state"),
        "input": values.envelope("constraints.input"),
        "x0": values.vector("initial.x", n),
        "error_bound": values.number("initial.error_bound") or Fraction(0),
        "E": E,
        "d_bound": values.envelope("disturbance.bound"),
        "d": values.signals("disturbance.d", disturbances),
        "Kx_bound": values.number("controller.Kx_bound"),
        "Kr_bound": values.number("controller.Kr_bound"),
        "Gamma": values.symmetric("controller.Gamma", m),
        "Q": values.symmetric("controller.Q", n),
        "P": values.symmetric("controller.P", n),
        "rate_sign": values.get("controller.rate_sign"),
        "barrier": None if auto else values.envelope("controller.barrier"),
        "auto_barrier": auto,
        "Kx0": values.matrix("controller.Kx0", m, n),
        "projection": values.get("controller.projection") or "spectral",
        "min_fill": min_fill,
        "noise_variance": values.number("noise.variance"),
        "duration": values.number("simulation.duration", positive=True),
        "sample_time": values.number("simulation.sample_time", positive=True),
    }


def _scale(values: Values, place: str, size: Size) -> Scale:
    vector = values.vector(place, size)
    if vector is None:
        return (Fraction(1),) * (size[0] or 1)
    scale = tuple(Fraction(int(entry.p), int(entry.q)) for entry in vector.entries())
    if min(scale) <= 0:
        values.log.add("sign", place, f"entry {scale.index(min(scale)) + 1} is not positive.")
    return scale


def _rescaled(M: fmpq_mat, rows: Scale, columns: Scale | None = None) -> fmpq_mat:
    """diag(rows)^-1 M diag(columns)."""
    if set(rows + (columns or ())) == {1}:
        return M
    over, times = ([fmpq(*s.as_integer_ratio()) for s in scale] for scale in (rows, columns or (1,) * M.ncols()))
    return fmpq_mat(
        [[x * t / s for x, t in zip(row, times, strict=True)] for row, s in zip(M.tolist(), over, strict=True)]
    )


def _scaled(values: Values, fields: dict[str, Any]) -> Problem:
    S, U = fields["state_scale"], fields["input_scale"]
    n, m = len(S), len(U)
    A, radius = fields.pop("A"), fields.pop("radius")
    defaults = {"xr0": fmpq_mat(n, 1), "E": diagonal([1] * n), "Gamma": diagonal([1] * m), "Kx0": fmpq_mat(m, n)}
    fields |= {key: value for key, value in defaults.items() if fields[key] is None}
    if fields["x0"] is None:
        fields["x0"] = fields["xr0"]
    for key, columns in (("B", U), ("Ar", S), ("Br", None), ("E", None), ("x0", None), ("xr0", None)):
        fields[key] = _rescaled(fields[key], S, columns)
    if fields["noise_variance"] and not values.has("simulation.sample_time"):
        fields["sample_time"] = _sample_time(fields["Ar"], values.log)
    plant = _plant(values, A, radius, S)
    return Problem(
        document=values.document,
        name=values.document["name"],
        findings=tuple(values.log.findings),
        parameters=values.parameters.fixed,
        plant=plant,
        **fields,
    )


def _plant(values: Values, A: fmpq_mat | None, radius: Fraction, S: Scale) -> Plant | None:
    varying = {(i, j): expr * (S[j] / S[i]) for (i, j), expr in values.varying.items()}
    domain = tuple(dict.fromkeys([*values.parameters.domain, *values.domain]))
    used = frozenset().union(*(expr.variables for expr in (*varying.values(), *(need.operand for need in domain))))
    ranges = {name: span for name, span in sorted(values.parameters.ranges.items()) if name in used}
    for name in sorted(values.parameters.ranges.keys() - used):
        values.log.add("unused", f"parameters.{name}", "plant.A does not use this range.", severity="warning")
    return None if A is None else Plant(_rescaled(A, S, S), varying, ranges, radius, domain)


def _sample_time(Ar: fmpq_mat, log: Log) -> Fraction:
    """A power of ten that is at most a hundredth of the reference model's shortest time constant."""
    speed = max(sum(map(abs, row), fmpq(0)) for row in Ar.tolist())  # no eigenvalue is larger
    step = Fraction(10) ** -math.ceil(2 + math.log10(int(speed.p) or 1) - math.log10(int(speed.q)))
    message = (
        f"it is left out, but noise is drawn at each sample, so {Decimal(step.numerator) / step.denominator:g} is used."
    )
    log.add("sample-time", "simulation.sample_time", message, "State it to choose another.", severity="note")
    return step
