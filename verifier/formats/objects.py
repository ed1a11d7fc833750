"""Python's own objects in a design: state-space systems and SymPy expressions, turned into a document's values."""

import sys
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from verifier.design.log import Fault, Log
from verifier.design.rows import check_shape
from verifier.errors import InvalidDesign
from verifier.signals.numbers import shown


def as_document(stated: Any) -> Any:
    """The same tables, with each system as its A and B, and SymPy objects as text. All else is left for `build`."""
    if not isinstance(stated, Mapping):
        return stated
    log, document = Log(), dict(stated)
    for name, table in stated.items():
        if name in ("plant", "reference") and table is not None:
            with log.at(name):
                table = document[name] = _with_system(table)
        if isinstance(table, Mapping):  # SciPy's DOK arrays are dicts, and would be taken for tables
            table = document[name] = {k: v.tocoo() if hasattr(v, "tocoo") else v for k, v in table.items()}
        if isinstance(table, Mapping) and "sympy" in sys.modules:
            document[name] = {}
            for key, value in table.items():
                with log.at(f"{name}.{key}"):
                    if _symbol_name(key) in document[name]:
                        raise Fault("duplicate-key", "it is given twice.", "Keep one.")
                    document[name][_symbol_name(key)] = _without_sympy(value, 3)
    if log.failed:
        raise InvalidDesign(log.findings, str(stated.get("name") or ""))
    return document


def _with_system(table: Any) -> Mapping[str, Any]:
    if not isinstance(table, Mapping):
        return _matrices(table)
    if "system" not in table:
        return table
    if "A" in table or "B" in table:
        raise Fault("conflict", "both a system and its matrices are given.", "Keep one.")
    return _matrices(table["system"]) | {key: value for key, value in table.items() if key != "system"}


def _matrices(system: Any) -> dict[str, Any]:
    if isinstance(system, tuple) and len(system) in (2, 4):
        return {"A": system[0], "B": system[1]}
    step = getattr(system, "dt", None)
    if step:
        message = f"the system is in discrete time (dt = {step}), and only continuous time is covered."
        raise Fault("discrete-time", message, "Give the continuous-time model.")
    if not (hasattr(system, "A") and hasattr(system, "B")) or (hasattr(system, "shape") and not hasattr(system, "dt")):
        message = f"expected a state-space system, a pair (A, B) or a table, not a {shown(type(system).__name__)}."
        raise Fault("value", message, "Constraints are on states, so realise a transfer function first.")
    return {"A": system.A, "B": system.B}


def _symbol_name(key: Any) -> Any:
    return key.name if isinstance(key, sys.modules["sympy"].Symbol) else key


def _without_sympy(value: Any, depth: int) -> Any:
    sympy = sys.modules["sympy"]
    if isinstance(value, sympy.MatrixBase) or getattr(value, "dtype", None) == "O":
        check_shape(*value.shape)
        value = value.tolist()
    if isinstance(value, list | tuple) and depth:
        return [x if type(x) in (int, float) else _without_sympy(x, depth - 1) for x in value]
    if isinstance(value, Mapping) and depth:
        return {key: _without_sympy(entry, depth - 1) for key, entry in value.items()}
    if not isinstance(value, sympy.Basic):
        return value
    return int(value) if value.is_Integer else _decimal(value) if value.is_Float else _text(value)


def _decimal(number: Any) -> float | Decimal:
    """A Float that came from a Python float means what that prints as."""
    return float(number) if number._prec <= 53 else Decimal(str(number))


def _text(expr: Any) -> str:
    """The expression in the grammar of a design file."""
    from sympy.printing.str import StrPrinter

    class Printer(StrPrinter):
        def _print_Float(self, number: Any) -> str:
            return str(_decimal(number))

        def _print_Exp1(self, _: Any) -> str:
            return "exp(1)"

        def _print_Heaviside(self, node: Any) -> str:
            return f"step({self._print(node.args[0])})"

        def _print_ImaginaryUnit(self, _: Any) -> str:
            raise Fault("value", f"{expr} is not real.")

    return str(Printer().doprint(expr))
