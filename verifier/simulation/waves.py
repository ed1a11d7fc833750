"""Signals that a witness search makes up, written as the expressions of a design."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from verifier.design.model import Problem
from verifier.rational import printed
from verifier.signals.numbers import plain, signal
from verifier.signals.tree import Expr, fold

INSIDE = 0.9999  # of each bound, which leaves room to round a case and still to prove it admitted


@dataclass(frozen=True)
class Wave:
    """A fixed direction, of length below 1, times an expression in t that stays within [-1, 1]."""

    direction: tuple[float, ...]
    shape: str


def references(problem: Problem, wave: Wave) -> list[Any]:
    return components(wave, problem.r_bound or Fraction(0), "1")


def disturbances(problem: Problem, wave: Wave) -> list[Any]:
    assert problem.d_bound is not None
    bound = problem.d_bound.expr
    if bound.op == "table":  # no expression can name a table; its least value is within it
        return components(wave, min(piece[0] for piece in bound.data.pieces), "1")
    if bound.rational is not None:
        return components(wave, bound.rational, "1")
    return components(wave, Fraction(1), fold(bound, _written))


def components(wave: Wave, size: Fraction, envelope: str) -> list[Any]:
    factors = "".join(f"*{factor}" for factor in (envelope, wave.shape) if factor != "1")
    amplitudes = [plain(printed(entry) * size) for entry in wave.direction]
    return [f"{amplitude}{factors}" if amplitude and factors else amplitude for amplitude in amplitudes]


def parsed(components: list[Any]) -> tuple[Expr, ...]:
    return tuple(signal(component, {}).expr for component in components)


def _written(node: Expr, args: list[str]) -> str:
    """A node as text that is read back as the same value, and can stand as a factor."""
    match node.op:
        case "const":
            return f"({plain(node.data)})"
        case "var" | "pi":
            return "t" if node.op == "var" else "pi"
        case "sum":
            terms = [arg if w == 1 else f"({plain(w)})*{arg}" for w, arg in zip(node.data[1], args, strict=True)]
            return f"({' + '.join([str(plain(node.data[0])), *terms] if node.data[0] else terms)})"
        case "product":
            return f"({'*'.join(arg if p == 1 else f'{arg}^({p})' for arg, p in zip(args, node.data, strict=True))})"
    return f"{node.op}({', '.join(args)})"
