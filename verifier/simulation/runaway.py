"""The test that a run has run away: a mode w'A = lambda w' with Re(lambda) |w'x| beyond all that u, d and r can add."""

import math
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from verifier.signals.floats import Array, to_float
from verifier.signals.tree import Expr, fold
from verifier.simulation.model import Loop

Range = tuple[Array, Array]
MARGIN = 1e-6
_EDGES = np.concatenate([[0.0], np.geomspace(1e-6, 1e12, 4000), [math.inf]])


@dataclass(frozen=True)
class Escape:
    """The unstable modes of a plant, and for each the size of w'x from which no admitted input brings it back."""

    modes: Array
    limits: Array
    rounding: Array  # of each w'x, for |x| = 1

    def first(self, times: Array, states: Array) -> float | None:
        """The first of these times at which the state is past a limit."""
        if not self.limits.size:
            return None
        doubt = np.linalg.norm(states, axis=1)[:, None] * self.rounding
        past = np.flatnonzero((np.abs(states @ self.modes.T) > self.limits + doubt).any(axis=1))
        return float(times[past[0]]) if past.size else None


def escape_of(loop: Loop) -> Escape:
    problem = loop.problem
    if problem.input is None or not loop.law.saturates:
        return Escape(np.empty((0, problem.n)), np.empty(0), np.empty(0))
    modes, poles, doubt = unstable_modes(loop.A)
    rates = poles.real
    d_bar = math.hypot(*map(supremum, loop.d)) if problem.d_bound is None else supremum(problem.d_bound.expr)
    with np.errstate(invalid="ignore"):
        reach = np.linalg.norm(modes @ loop.B, axis=1) * supremum(problem.input.expr)
        reach += np.linalg.norm(modes @ (loop.E if problem.d_bound is None else loop.stated_E), axis=1) * d_bar
        if loop.Bc.any():
            reach += np.linalg.norm(modes @ loop.Bc, axis=1) * math.hypot(*map(supremum, loop.r))
    return Escape(modes, (1 + MARGIN) * reach / rates, doubt / rates)


def unstable_modes(A: Array) -> tuple[Array, Array, float]:
    """The left eigenvectors, as rows, whose poles are clearly unstable; those poles; and the rounding of a pole."""
    poles, vectors = np.linalg.eig(A.T)
    doubt = 1e-13 * float(np.linalg.norm(A)) * len(A)
    unstable = poles.real > 1e3 * doubt
    return vectors.T[unstable], poles[unstable], doubt


@lru_cache(maxsize=256)
def extent(expr: Expr) -> tuple[float, float]:
    """Bounds on an expression over t >= 0, by interval arithmetic in floats. They may be infinite."""
    with np.errstate(all="ignore"):
        low, high = fold(expr, _enclose)
    least, most = float(np.min(low)), float(np.max(high))
    return (-math.inf, math.inf) if math.isnan(least) or math.isnan(most) else (least, most)


def supremum(expr: Expr) -> float:
    return max(map(abs, extent(expr)))


def _hull(*values: Array) -> Range:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _times(a: Range, b: Range) -> Range:
    return _hull(*(np.where((x == 0) | (y == 0), 0.0, x * y) for x in a for y in b))


def _power(base: Range, exponent: float) -> Range:
    low, high = base if exponent == int(exponent) else (np.maximum(base[0], 0), base[1])
    straddles = (low < 0) & (high >= 0)
    at_zero = np.power(0.0, exponent)
    return _hull(
        np.power(low, exponent),
        np.power(high, exponent),
        np.where(straddles, at_zero, np.power(high, exponent)),
        np.where(straddles, -at_zero if exponent % 2 else at_zero, np.power(high, exponent)),
    )


def _enclose(node: Expr, args: list[Range]) -> Range:
    def between(low: float, high: float) -> Range:
        return np.array(low), np.array(high)

    match node.op:
        case "const" | "pi":
            number = math.pi if node.op == "pi" else to_float(node.data)
            return between(number, number)
        case "var":
            return _EDGES[:-1], _EDGES[1:]
        case "sum":
            parts = [_hull(to_float(w) * a[0], to_float(w) * a[1]) for w, a in zip(node.data[1], args, strict=True)]
            start = np.array(to_float(node.data[0]))
            return sum((part[0] for part in parts), start), sum((part[1] for part in parts), start)
        case "product":
            return reduce(_times, (_power(a, float(p)) for a, p in zip(args, node.data, strict=True)))
        case "sin" | "cos" if not node.variables:
            return _hull(getattr(np, node.op)(args[0][0]))
        case "sin" | "cos" | "square":
            return between(-1, 1)
        case "tanh" | "exp" | "log":
            return getattr(np, node.op)(args[0][0]), getattr(np, node.op)(args[0][1])
        case "step":
            return np.heaviside(args[0][0], 1), np.heaviside(args[0][1], 1)
        case "abs":
            return np.maximum(np.maximum(args[0][0], -args[0][1]), 0), np.maximum(-args[0][0], args[0][1])
        case "min" | "max":
            choose = np.minimum if node.op == "min" else np.maximum
            return choose(args[0][0], args[1][0]), choose(args[0][1], args[1][1])
        case "table":  # an envelope's pieces are monotone
            levels = [to_float(piece[0]) for piece in node.data.pieces]
            return between(min(levels), max(levels))
    return between(-math.inf, math.inf)
