"""The derived formulas by name, and their values. The checker states (R0) and (R1) itself, in proof/repaired.py."""

import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any, TypeVar, cast

import sympy

from verifier.signals import tree
from verifier.symbolic import general
from verifier.symbolic.steps import Condition, Step

V = TypeVar("V")
_ARGUMENTS = {"paper": general.paper, "repaired": general.repaired}


def formula(name: str) -> sympy.Expr:
    """A result of the derivation, such as "paper.eta" or "repaired.demand". An unknown name is a KeyError."""
    condition, _, part = name.partition(".")
    if condition not in _ARGUMENTS or part not in _ARGUMENTS[condition]().formulas:
        raise KeyError(name)
    return _ARGUMENTS[condition]().formulas[part]


def steps(condition: Condition) -> tuple[Step, ...]:
    """The general derivation, for display. Its printing is loaded only here, since a check does not need it."""
    from verifier.symbolic import narrative

    return narrative.steps(condition)


def evaluate(name: str, values: Mapping[str, V]) -> V:
    """A formula's value: exact where the values are expression trees, else in floats or arrays of them.

    A missing symbol is a KeyError, and values that the formula does not use are ignored.
    """
    expr = formula(name)
    used: dict[sympy.Expr, Any] = {symbol: values[symbol.name] for symbol in expr.free_symbols}
    trees = any(isinstance(value, tree.Expr) for value in values.values())
    if trees and all(isinstance(value, tree.Operand) for value in used.values()):
        return cast(V, _walk(expr, {symbol: tree.lift(value) for symbol, value in used.items()}, tree.const))
    if any(isinstance(value, tree.Expr) for value in used.values()):
        raise TypeError(f"{name} was given both exact expressions and floats")
    inexact = {symbol: float(value) if isinstance(value, Fraction) else value for symbol, value in used.items()}
    return cast(V, _walk(expr, inexact, float))


def _walk(expr: sympy.Expr, values: Mapping[sympy.Expr, Any], number: Callable[[Fraction], Any]) -> Any:
    if expr.is_Symbol:
        return values[expr]
    if expr.is_Rational:
        return number(Fraction(int(expr.p), int(expr.q)))
    if expr.is_Add or expr.is_Mul:
        return reduce(operator.add if expr.is_Add else operator.mul, (_walk(arg, values, number) for arg in expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        power = _walk(expr.base, values, number) ** abs(int(expr.exp))
        return power if expr.exp > 0 else number(Fraction(1)) / power
    raise TypeError(f"{expr} is not a rational function")
