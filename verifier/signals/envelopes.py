"""Envelopes: a number, an expression in t, a performance function, an exponential, or a table."""

import difflib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from types import MappingProxyType
from typing import Any, Literal

from verifier import limits
from verifier.signals.numbers import Plain, constant, nearest, plain, refuse_ranges, settled, shown, signal, unpacked
from verifier.signals.parse import ExpressionError, Requirement
from verifier.signals.table import interpolate
from verifier.signals.tree import ONE, Expr, T, call, const

EnvelopeKind = Literal["constant", "expression", "ppf", "exponential", "table"]
KEYS = {
    "ppf": ("initial", "final", "kappa", "nu", "settle_time", "threshold"),
    "exponential": ("initial", "final", "rate", "threshold"),
    "table": ("t", "value"),
}
REQUIRED = {"ppf": ("initial", "final"), "exponential": ("initial", "final", "rate"), "table": ("t", "value")}
_SETTLED = Fraction(1, 20)  # without a threshold, the share of the initial gap that is left at the convergence time


@dataclass(frozen=True)
class Envelope:
    """A function of time, with the form in which it was stated."""

    kind: EnvelopeKind
    spec: Any  # its value in the document
    expr: Expr
    domain: tuple[Requirement, ...] = ()
    values: Mapping[str, Expr] = field(default_factory=dict)  # initial, final, and kappa and nu, or rate; threshold


def envelope(spec: Any, parameters: Mapping[str, Expr] = MappingProxyType({})) -> Envelope:
    """Read an envelope as a design states it. Raises ExpressionError."""
    if isinstance(spec, list | tuple):
        raise ExpressionError("an envelope bounds a norm, so it is one number, one expression, or a table with a kind.")
    if not isinstance(spec, Mapping):
        parsed = signal(spec, parameters)
        refuse_ranges(parsed)
        if parsed.variables:
            return Envelope("expression", plain(spec), parsed.expr, parsed.domain)
        return Envelope("constant", plain(spec), settled(parsed))
    kind, given = _keys(spec)
    try:
        return _table(given, parameters) if kind == "table" else _family(kind, given, parameters)
    except (ArithmeticError, ValueError):
        raise ExpressionError(f"the numbers of this {kind} have too many digits to work with.") from None


def _keys(spec: Mapping[Any, Any]) -> tuple[str, dict[str, Any]]:
    given = {str(key).lower(): value for key, value in spec.items() if value is not None}
    if len(given) < sum(value is not None for value in spec.values()):
        raise ExpressionError("a key is given twice, in different letter case.")
    kind = given.pop("kind", None)
    if not isinstance(kind, str) or kind.strip().lower() not in KEYS:
        stated = "it has no kind" if kind is None else f"the kind {shown(kind)} is unknown"
        raise ExpressionError(f'{stated}. Write kind = "ppf", "exponential" or "table".')
    kind = kind.strip().lower()
    for key in given:
        if key not in KEYS[kind]:
            near = difflib.get_close_matches(key[:100], KEYS[kind], 1)
            hint = f"Did you mean {near[0]!r}?" if near else f"Its keys are {', '.join(KEYS[kind])}."
            raise ExpressionError(f"the kind {kind!r} has no key {shown(key)}. {hint}")
    if missing := [key for key in REQUIRED[kind] if key not in given]:
        raise ExpressionError(f"the kind {kind!r} needs {' and '.join(missing)}.")
    return kind, given


def _constant(key: str, value: Any, parameters: Mapping[str, Expr]) -> Expr:
    try:
        return constant(value, parameters)
    except ExpressionError as error:
        raise ExpressionError(f"in {key}, {error}") from None


def _family(kind: str, given: dict[str, Any], parameters: Mapping[str, Expr]) -> Envelope:
    values = {key: _constant(key, value, parameters) for key, value in given.items()}
    spec = {"kind": kind} | {key: plain(value) for key, value in given.items()}
    numbers = {key: nearest(value) for key, value in values.items()}
    for key, number in numbers.items():
        if key in ("kappa", "rate") and number < 0:
            raise ExpressionError(f"{key} must not be negative. For an envelope that grows, put final above initial.")
        if key in ("nu", "settle_time") and number <= 0:
            raise ExpressionError(f"{key} must be positive.")
    low, high = sorted((numbers["initial"], numbers["final"]))
    if "threshold" in numbers and not low < numbers["threshold"] < high:
        raise ExpressionError("threshold is a value that the envelope passes, so it lies between initial and final.")
    initial, final = values["initial"], values["final"]
    if kind == "exponential":
        return Envelope("exponential", spec, final + (initial - final) * call("exp", -values["rate"] * T), (), values)

    nu = nearest(values.get("nu", ONE))
    if nu > limits.EXPONENT:
        raise ExpressionError(f"nu is larger than the limit of {limits.EXPONENT}.")
    values["nu"] = const(nu)
    if ("kappa" in values) == ("settle_time" in values) or ("settle_time" in values and "threshold" not in values):
        raise ExpressionError("a ppf needs either kappa, or settle_time with threshold.")
    if "settle_time" in values:
        threshold = values["threshold"]
        values["kappa"] = (initial - threshold) / (threshold - final) / values.pop("settle_time") ** nu
    return Envelope("ppf", spec, final + (initial - final) / (1 + values["kappa"] * T**nu), (), values)


def _table(given: dict[str, Any], parameters: Mapping[str, Expr]) -> Envelope:
    columns = {key: unpacked(given[key]) for key in KEYS["table"]}
    for key, column in columns.items():
        if not isinstance(column, list | tuple) or not column:
            raise ExpressionError(f"a table's {key} is a list of numbers, not {shown(column)}.")
        if len(column) > limits.TABLE_POINTS:
            raise ExpressionError(f"the table has {len(column)} points; the limit is {limits.TABLE_POINTS}.")
    times, values = ([nearest(_constant(key, x, parameters)) for x in column] for key, column in columns.items())
    if len(times) != len(values):
        raise ExpressionError(f"the table has {len(times)} times but {len(values)} values.")
    if times[0] < 0:
        raise ExpressionError("a table's times start at 0 or later.")
    for index, (before, after) in enumerate(pairwise(times), start=2):
        if after <= before:
            raise ExpressionError(f"a table's times must increase, but time {index} is {float(after):g}.")
    spec = {"kind": "table"} | {key: [plain(x) for x in column] for key, column in columns.items()}
    return Envelope("table", spec, interpolate(times, values).of(T))


def scaled(spec: Any, factor: Fraction | float) -> Any:
    """A multiple of an envelope's normalised `spec`, in the same form. A float means the decimal that it prints as."""
    exact = factor if isinstance(factor, Fraction) else Fraction(Decimal(repr(float(factor))))

    def times(value: Any) -> Plain:
        value = plain(value)
        if isinstance(value, str):
            return value if exact == 1 else f"{plain(exact)}*({value})"
        return plain(exact * Fraction(Decimal(repr(value))))

    if not isinstance(spec, Mapping):
        return times(spec)
    if spec["kind"] == "table":
        return {**spec, "value": [times(value) for value in spec["value"]]}
    return {key: times(value) if key in ("initial", "final", "threshold") else value for key, value in spec.items()}


def convergence_time(bound: Envelope) -> tuple[float, float] | None:
    """(time, threshold): when a ppf or an exponential reaches its threshold, by default 95 % of the way to `final`."""
    if bound.kind not in ("ppf", "exponential"):
        return None
    try:
        numbers = {key: nearest(value) for key, value in bound.values.items()}
        gap = numbers["initial"] - numbers["final"]
        threshold = numbers.get("threshold", numbers["final"] + _SETTLED * gap)
        ratio = gap / (threshold - numbers["final"])
        if bound.kind == "exponential":
            return math.log(ratio) / float(numbers["rate"]), float(threshold)
        return float((ratio - 1) / numbers["kappa"]) ** float(1 / numbers["nu"]), float(threshold)
    except (ArithmeticError, ExpressionError):  # it is constant, or the time is beyond the range of floats
        return None
