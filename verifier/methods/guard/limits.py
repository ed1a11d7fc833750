"""A design's limits by name: what each is called, its value in the document, and the change that multiplies it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from verifier.design.model import Envelope, Problem
from verifier.methods.guard.setting import Key
from verifier.rational import printed
from verifier.signals.envelopes import envelope, scaled
from verifier.signals.floats import value

_CONSTRAINTS = {"error": "the error bound", "state": "the state bound", "input": "the input bound"}
_KEYS = {"low": "low limit", "high": "high limit", "rate": "rate limit", "error": "error bound"}


def every(problem: Problem) -> list[Key]:
    """The limits that the design states: on the commands first."""
    hardware = problem.hardware
    assert hardware is not None
    keys = [("constraints", "", "input")] * (problem.input is not None)
    keys += [
        ("actuators", a.name, key) for a in hardware.actuators for key in ("low", "high", "rate") if getattr(a, key)
    ]
    keys += [("constraints", "", key) for key in ("error", "state") if getattr(problem, key)]
    return keys + [
        ("outputs", y.name, key) for y in hardware.outputs for key in ("low", "high", "error") if getattr(y, key)
    ]


def on_commands(key: Key) -> bool:
    return key[0] == "actuators" or key[2] == "input"


def on_error(key: Key) -> bool:
    """A bound on the state's norm counts too, as it does in a continuous design."""
    return key[2] in ("error", "state")


def called(key: Key) -> str:
    place, name, which = key
    return _CONSTRAINTS[which] if place == "constraints" else f"the {_KEYS[which]} of {name}"


def dotted(key: Key) -> str:
    place, name, which = key
    return f"outputs.{name}.{which}" if place == "outputs" else f"{place}.{which}"


def _each_actuator(problem: Problem, which: str) -> list[Any]:
    stated = problem.document["actuators"][which]
    return list(stated) if isinstance(stated, list) else [stated] * problem.m


def stated(problem: Problem, key: Key) -> Any:
    place, name, which = key
    if place == "actuators":
        return _each_actuator(problem, which)[problem.input_names.index(name)]
    table = problem.document[place]
    return table[name][which] if place == "outputs" else table[which]


def bound(problem: Problem, key: Key) -> Envelope:
    return envelope(stated(problem, key), problem.parameters)


def grows(problem: Problem, key: Key) -> bool:
    """Whether a multiple above 1 widens it. That is not so of 0, or of a low limit above 0."""
    return value(bound(problem, key).expr) * (-1 if key[2] == "low" else 1) > 0


def replaced(problem: Problem, specs: Mapping[Key, Any]) -> dict[str, Any]:
    """The changes to the document. An output's name may hold dots, so that table is replaced whole."""
    changes: dict[str, Any] = {}
    for (place, name, which), spec in specs.items():
        if place == "actuators":
            entries = changes.setdefault(f"actuators.{which}", _each_actuator(problem, which))
            entries[problem.input_names.index(name)] = spec
        elif place == "outputs":
            outputs = changes.setdefault("outputs", dict(problem.document["outputs"]))
            outputs[name] = {**outputs[name], which: spec}
        else:
            changes[f"constraints.{which}"] = spec
    return changes


def multiplied(problem: Problem, factors: Mapping[Key, float]) -> dict[str, Any]:
    specs = {key: scaled(stated(problem, key), printed(factor)) for key, factor in factors.items() if factor != 1}
    return replaced(problem, specs)
