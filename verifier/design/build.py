"""From a document to its exact model. Only structure is checked here: keys, shapes, signs and limits."""

import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mat

from verifier.design.blanks import refuse_blanks
from verifier.design.hardware_values import is_guarded, names, read_hardware
from verifier.design.keys import tables
from verifier.design.log import Log
from verifier.design.model import Document, Plant, Problem
from verifier.design.rows import Notation
from verifier.design.schema import ReferenceTable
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
    if refuse_blanks(copy, log):
        raise InvalidDesign(log.findings, copy["name"])
    values = Values(copy, notation(copy, log) if notation else Notation(), log)
    fields = _read(values)
    _check_combinations(values, partial)
    _check_reference(values)
    problem = None if log.blocked else _scaled(values, fields)
    if problem is None or log.failed:
        raise InvalidDesign(log.findings, copy["name"], problem)
    return problem


def _check_combinations(values: Values, partial: bool) -> None:
    has, add = values.has, values.log.add
    barrier = has("constraints.error") or has("constraints.state")
    guarded = is_guarded(values)
    limited = has("constraints.input") or any(values.document.get(table) for table in ("actuators", "outputs"))
    if has("constraints.error") and has("constraints.state") and not guarded:
        add("conflict", "constraints", "both error and state are given.", "Keep one: each sets the error envelope.")
    if not (barrier or limited or partial):
        add("no-constraint", "constraints", "there is nothing to verify.", "Add error or state, or input, or both.")
    if has("controller.barrier") and not (barrier or guarded) and (has("constraints.input") or not partial):
        add("conflict", "controller.barrier", "a barrier needs an error or a state constraint.", "Add one.")
    if has("controller.Q") and has("controller.P"):
        add("conflict", "controller", "both Q and P are given.", "Keep one: each fixes the other.")
    if "plant" in values.document and not has("plant.A"):
        if has("plant.Kx_radius"):
            add("missing-key", "plant.Kx_radius", "it is a ball around plant.A, which is missing.", "Add plant.A.")
        if values.varying["plant.B"] or has("reference.track"):
            add("missing-key", "plant.A", "a range in plant.B, and a setpoint, each need it.", "Add it.")
        elif not has("controller.Kx_bound"):
            add("missing-key", "controller.Kx_bound", "without plant.A it cannot be derived.", "Add one of the two.")
    if has("disturbance.E") and not (has("disturbance.bound") or has("disturbance.d")):
        message = "it has no effect without a bound or a signal d."
        add("unused", "disturbance.E", message, "Add disturbance.bound.", severity="warning")


def _check_reference(values: Values) -> None:
    """It is a model with a signal, or a setpoint."""
    stated, add = values.document.get("reference"), values.log.add
    if stated is None or any(finding.place == "reference.track" for finding in values.log.findings):
        return
    if "track" in stated or ("setpoint" in stated and not {"A", "B"} & stated.keys()):
        needed, excluded = ["track", "setpoint"], ["A", "B", "r", "r_bound", "r_rate", "x_bound"]
    else:
        needed, excluded = ["A", "B"], ["setpoint", "settle_time"]
        if "r" not in stated and "r_bound" not in stated:
            add("missing-key", "reference", "neither r nor r_bound is given.", "Add the signal r, or a bound on it.")
    for key in (key for key in needed if key not in stated):
        what = str(ReferenceTable.model_fields[key].description)
        add("missing-key", f"reference.{key}", "it is missing.", f"Add it: {what[0].lower()}{what[1:]}")
    for key in (key for key in excluded if key in stated):
        add("conflict", f"reference.{key}", "a reference is either A, B and r, or track and setpoint.", "Keep one.")
    if "r_rate" in stated and "r" in stated:
        add("unused", "reference.r_rate", "it has no effect, as only the stated r is covered.", severity="warning")


def _width(M: fmpq_mat | None, what: str) -> Size:
    return (None if M is None else M.ncols()), what


def _read(values: Values) -> dict[str, Any]:
    """The fields of a Problem, in the user's units."""
    A = values.square("plant.A", ANY)
    Ar = values.square("reference.A", _width(A, "state of plant.A"))
    n = _width(Ar if A is None else A, "state")
    B, Br = values.matrix("plant.B", n, ANY), values.matrix("reference.B", n, ANY)
    m = _width(B, "input")
    if values.get("reference.track") and A is not None:
        Ar, Br = diagonal([-1] * A.nrows()), fmpq_mat(A.nrows(), len(values.get("reference.track")))
    references = _width(Br, "name in reference.track" if values.has("reference.track") else "column of reference.B")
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
    S, U = _scale(values, "plant.state_scale", n), _scale(values, "plant.input_scale", m)
    return {
        "A": A,
        "B": B,
        "Bc": values.matrix("plant.Br", n, references),
        "hardware": read_hardware(values, S, U, references) if n[0] and m[0] and not values.log.blocked else None,
        "state_names": tuple(names(values, "state", len(S))),
        "input_names": tuple(names(values, "input", len(U))),
        "within": values.sizes("initial.within", n),
        "radius": values.number("plant.Kx_radius") or Fraction(0),
        "state_scale": S,
        "input_scale": U,
        "Ar": Ar,
        "Br": Br,
        "r": values.signals("reference.r", references),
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
    defaults["Bc"] = fmpq_mat(n, fields["Br"].ncols())
    fields |= {key: value for key, value in defaults.items() if fields[key] is None}
    if fields["x0"] is None:
        fields["x0"] = fields["xr0"]
    for key, columns in (("B", U), ("Bc", None), ("Ar", S), ("Br", None), ("E", None), ("x0", None), ("xr0", None)):
        fields[key] = _rescaled(fields[key], S, columns)
    fields["within"] = tuple(width / scale for width, scale in zip(fields["within"], S, strict=True))
    if fields["hardware"] is not None:
        fields["sample_time"] = fields["hardware"].period
    elif fields["noise_variance"] and not values.has("simulation.sample_time"):
        fields["sample_time"] = _sample_time(fields["Ar"], values.log)
    plant = _plant(values, A, radius, S, U)
    return Problem(
        document=values.document,
        name=values.document["name"],
        findings=tuple(values.log.findings),
        parameters=values.parameters.fixed,
        plant=plant,
        **fields,
    )


def _plant(values: Values, A: fmpq_mat | None, radius: Fraction, S: Scale, U: Scale) -> Plant | None:
    varying = {(i, j): expr * (S[j] / S[i]) for (i, j), expr in values.varying["plant.A"].items()}
    varying_B = {(i, j): expr * (U[j] / S[i]) for (i, j), expr in values.varying["plant.B"].items()}
    domain = tuple(dict.fromkeys([*values.parameters.domain, *values.domain]))
    parts = (*varying.values(), *varying_B.values(), *(need.operand for need in domain))
    used = frozenset().union(*(expr.variables for expr in parts))
    ranges = {name: span for name, span in sorted(values.parameters.ranges.items()) if name in used}
    for name in sorted(values.parameters.ranges.keys() - used):
        values.log.add("unused", f"parameters.{name}", "the plant does not use this range.", severity="warning")
    return None if A is None else Plant(_rescaled(A, S, S), varying, ranges, radius, domain, varying_B)


def _sample_time(Ar: fmpq_mat, log: Log) -> Fraction:
    """A power of ten that is at most a hundredth of the reference model's shortest time constant."""
    speed = max(sum(map(abs, row), fmpq(0)) for row in Ar.tolist())  # no eigenvalue is larger
    step = Fraction(10) ** -math.ceil(2 + math.log10(int(speed.p) or 1) - math.log10(int(speed.q)))
    message = (
        f"it is left out, but noise is drawn at each sample, so {Decimal(step.numerator) / step.denominator:g} is used."
    )
    log.add("sample-time", "simulation.sample_time", message, "State it to choose another.", severity="note")
    return step
