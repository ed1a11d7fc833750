"""A second reader of the design file's expressions and envelopes, which gives values and slopes in floating point."""

import ast
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

Array = NDArray[np.float64]
Pair = tuple[Any, Any]  # a value, and its slope in time

_FUNCTIONS: dict[str, Pair] = {
    "sin": (np.sin, np.cos),
    "cos": (np.cos, lambda u: -np.sin(u)),
    "tanh": (np.tanh, lambda u: 1 - np.tanh(u) ** 2),
    "exp": (np.exp, np.exp),
    "log": (np.log, lambda u: 1 / u),
    "sqrt": (np.sqrt, lambda u: 0.5 / np.sqrt(u)),
    "abs": (np.abs, np.sign),
    "step": (lambda u: 1.0 * (u >= 0), np.zeros_like),
    "square": (lambda u: np.where(np.mod(u, 2 * np.pi) < np.pi, 1.0, -1.0), np.zeros_like),
}


def _tree(text: object) -> ast.expr:
    return ast.parse(str(text).strip().replace("^", "**"), mode="eval").body


def _pair(node: ast.expr, names: Mapping[str, Pair]) -> Pair:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number), 0.0
        case ast.Name(id=name):
            return (np.pi, 0.0) if name == "pi" else names[name]
        case ast.UnaryOp(op=op, operand=operand):
            a, da = _pair(operand, names)
            return (-a, -da) if isinstance(op, ast.USub) else (a, da)
        case ast.BinOp(left=left, op=op, right=right):
            return _binary(op, *_pair(left, names), *_pair(right, names))
        case ast.Call(func=ast.Name(id=name), args=args):
            return _call(name, [_pair(arg, names) for arg in args])
    raise ValueError(f"cannot read {ast.unparse(node)}")


def _binary(op: ast.operator, a: Any, da: Any, b: Any, db: Any) -> Pair:
    match op:
        case ast.Add():
            return a + b, da + db
        case ast.Sub():
            return a - b, da - db
        case ast.Mult():
            return a * b, da * b + a * db
        case ast.Div():
            return a / b, (da - a / b * db) / b
        case ast.Pow() if not np.any(db):
            return a**b, b * a ** (b - 1) * da
    raise ValueError(f"cannot read the operator {type(op).__name__}")


def _call(name: str, args: list[Pair]) -> Pair:
    if name == "window":
        (u, _), (start, _), (end, _) = args
        return 1.0 * ((start <= u) & (u < end)), 0.0
    if name in ("min", "max"):
        (a, da), (b, db) = args
        first = (a < b) == (name == "min")
        return np.where(first, a, b), np.where(first, da, db)
    function, slope = _FUNCTIONS[name]
    return function(args[0][0]), slope(args[0][0]) * args[0][1]


def number(text: object, parameters: Mapping[str, Any] | None = None) -> Any:
    """An expression without t. Parameters may be arrays."""
    with np.errstate(all="ignore"):
        return _pair(_tree(text), {name: (value, 0.0) for name, value in (parameters or {}).items()})[0]


def signal(spec: Any, t: Array) -> tuple[Array, Array]:
    """The values and slopes of an expression or an envelope."""
    if isinstance(spec, Mapping) and spec["kind"] == "table":
        return _table([number(time) for time in spec["t"]], [number(value) for value in spec["value"]], t)
    with np.errstate(all="ignore"):
        value, slope = _pair(_tree(_formula(spec) if isinstance(spec, Mapping) else spec), {"t": (t, 1.0)})
    return value + np.zeros_like(t), slope + np.zeros_like(t)


def _formula(spec: Mapping[str, Any]) -> str:
    initial, final = number(spec["initial"]), number(spec["final"])
    if spec["kind"] == "exponential":
        return f"{final} + {initial - final}*exp(-({spec['rate']})*t)"
    nu, kappa = number(spec.get("nu", 1)), spec.get("kappa")
    if kappa is None:
        kappa = ((initial - final) / (number(spec["threshold"]) - final) - 1) / number(spec["settle_time"]) ** nu
    return f"{final} + {initial - final}/(1 + ({kappa})*t^{nu})"


def _table(times: list[float], values: list[float], t: Array) -> tuple[Array, Array]:
    if times[0] > 0:
        times, values = [0.0, *times], [values[0], *values]
    if len(times) == 1:
        return np.full_like(t, values[0]), np.zeros_like(t)
    slopes = PchipInterpolator(times, values)(times, 1)
    slopes[0], slopes[-1] = (values[1] - values[0]) / times[1], 0
    curve, held = CubicHermiteSpline(times, values, slopes), np.minimum(t, times[-1])
    return curve(held), curve(held, 1)


def switches(spec: Any, start: float, end: float) -> list[float]:
    """The times between two at which a signal jumps or has a kink. Only arguments affine in t are understood."""
    found: list[float] = []
    if isinstance(spec, Mapping):
        found = [number(time) for time in spec.get("t", ())]
    else:
        for node in ast.walk(_tree(spec)):
            match node:
                case ast.Call(func=ast.Name(id="window"), args=[_, *ends]):
                    found += [_pair(each, {})[0] for each in ends]
                case ast.Call(func=ast.Name(id="step" | "square" as name), args=[argument]):
                    offset, slope = _pair(argument, {"t": (0.0, 1.0)})
                    turns = range(math.floor(start * slope / np.pi), math.ceil((end * slope + offset) / np.pi) + 1)
                    found += [(k * np.pi - offset) / slope for k in (turns if name == "square" else [0])]
    return [time for time in found if start < time < end]
