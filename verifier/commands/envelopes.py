"""An envelope as a result gives it: its peak, and in words."""

from collections.abc import Mapping
from typing import Any

from verifier.design.model import Envelope
from verifier.rigorous.alltime import supremum
from verifier.signals.floats import value


def peak(bound: Envelope) -> float:
    if bound.kind in ("ppf", "exponential"):
        return max(value(bound.values["initial"]), value(bound.values["final"]))
    if bound.kind == "table":
        return float(max(piece[0] for piece in bound.expr.data.pieces))
    return supremum(bound.expr) if bound.expr.variables else value(bound.expr)


def envelope_text(spec: Any) -> str:
    if not isinstance(spec, Mapping):
        return str(spec)
    if spec["kind"] == "table":
        return f"a table of {len(spec['t'])} points, from {spec['value'][0]} to {spec['value'][-1]}"
    return spec["kind"] + " with " + ", ".join(f"{key} = {value}" for key, value in spec.items() if key != "kind")
