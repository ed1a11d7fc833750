"""Expressions in plain floating point, for searches, simulations and plots. Nothing here proves anything."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from verifier.signals.calculus import affine
from verifier.signals.tree import Expr, fold, nodes

Array = NDArray[np.float64]
Index = NDArray[np.intp]
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": np.log,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "step": lambda u: np.where(u >= 0, 1.0, 0.0),
    "square": lambda u: np.where(np.mod(u, 2 * np.pi) < np.pi, 1.0, -1.0),
}


def to_float(number: Fraction | float) -> float:
    """The nearest float, or an infinity."""
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def sample(expr: Expr, times: ArrayLike, *phases: Array, known: dict[Expr, Any] | None = None) -> Array:
    """The values at the given times; NaN where the expression is undefined. A range counts as its upper end."""
    points = [np.asarray(times, dtype=float), *phases]

    def rule(node: Expr, args: list[Any]) -> Any:
        match node.op:
            case "const":
                return np.float64(to_float(node.data))
            case "pi":
                return np.float64(np.pi)
            case "var":
                return points[node.data]
            case "within":
                return np.float64(to_float(node.data[1]))
            case "sum":
                return sum((to_float(w) * a for w, a in zip(node.data[1], args, strict=True)), to_float(node.data[0]))
            case "product":
                return math.prod(np.power(a, float(p)) for a, p in zip(args, node.data, strict=True))
            case "table":
                knots, rows = np.array(node.data.knots, dtype=float), np.array(node.data.pieces, dtype=float)
                index = np.maximum(np.searchsorted(knots, args[0], side="right") - 1, 0)
                return np.polynomial.polynomial.polyval(
                    args[0] - knots[index], np.moveaxis(rows[index], -1, 0), tensor=False
                )
            case "length":
                return node.data.sample(points, args)
        return _FUNCTIONS[node.op](*args)

    with np.errstate(all="ignore"):
        values = fold(expr, rule, known)
    return np.broadcast_to(values, np.broadcast_shapes(np.shape(values), points[0].shape)).astype(float)


def value(expr: Expr) -> float:
    """A constant, or a signal at t = 0."""
    return float(sample(expr, 0.0))


def switches(exprs: list[Expr], end: float, most: int = 100_000) -> Array:
    """The sorted times in (0, end) at which a step, a square wave, a kink or a table of t plainly switches.

    Switches whose argument is not affine in t, such as step(sin(t)), are not listed.
    """
    found: list[float] = []
    for node in nodes(*exprs):
        if node.op == "table":
            found.extend(map(float, node.data.knots))
        elif node.op in ("step", "abs", "min", "max", "square"):
            line = affine(node.args[0] - node.args[1] if len(node.args) == 2 else node.args[0])
            if line is None or not (a := value(line[0])) or not math.isfinite(a + (b := value(line[1]))):
                continue
            if node.op != "square":
                found.append(-b / a)
            elif math.isfinite(end):
                half = math.pi / abs(a)
                found.extend((-b / a) % half + half * np.arange(int(min(most, end / half + 1))))
    times = np.unique(np.array(found, dtype=float))
    return times[(times > 0) & (times < end)]
