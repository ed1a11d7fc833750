"""The value of a limit at any time that a controller may reach, such as exp(t)/(1 + exp(t)) past t = 710."""

import math

import numpy as np
from flint import arb, fmpq
from numpy.typing import ArrayLike

from verifier.errors import VerifierError
from verifier.rational import q
from verifier.signals.floats import Array, sample
from verifier.signals.tree import Expr, fold


def envelope_at(expr: Expr, times: ArrayLike) -> Array:
    """Never NaN, which would pass for no limit. What overflows a float is worked out again with a wider exponent."""
    values = sample(expr, times)
    for place in map(tuple, np.argwhere(~np.isfinite(values))):
        t = float(np.asarray(times)[place])
        values[place] = float(_wide(expr, t))
        if math.isnan(values[place]):
            raise VerifierError(f"t: a limit or an envelope of the controller cannot be evaluated at {t:g}.")
    return values


def _wide(expr: Expr, t: float) -> arb:
    def rule(node: Expr, args: list[arb]) -> arb:
        match node.op:
            case "sum":
                return sum((q(w) * a for w, a in zip(node.data[1], args, strict=True)), arb(q(node.data[0])))
            case "product":
                return math.prod((_power(a, q(p)) for a, p in zip(args, node.data, strict=True)), start=arb(1))
            case "exp" | "log" | "sin" | "cos" | "tanh" | "min" | "max":
                found: arb = getattr(args[0], node.op)(*args[1:])
                return found
            case "abs":
                return abs(args[0])
            case "step":
                return arb(int(args[0] >= 0))
        return arb(float(sample(node, t)))

    return fold(expr, lambda node, args: rule(node, args).mid())


def _power(base: arb, exponent: fmpq) -> arb:
    return base ** int(exponent) if exponent.q == 1 else base ** arb(exponent)
