"""A problem with one of its constraints, or any keys of its design, changed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from verifier.design.build import build
from verifier.design.model import Envelope, Problem
from verifier.errors import Finding, InvalidDesign
from verifier.formats.edit import edited
from verifier.signals.envelopes import envelope
from verifier.signals.parse import ExpressionError


def constraint(problem: Problem) -> Envelope | None:
    """The one that the barrier must stay within."""
    return problem.state or problem.error


def constraint_name(problem: Problem) -> Literal["state", "error"]:
    return "state" if problem.state else "error"


def constraint_key(problem: Problem) -> str:
    return f"constraints.{constraint_name(problem)}"


def read_envelope(problem: Problem, place: str, spec: Any) -> Envelope:
    try:
        return envelope(spec, problem.parameters)
    except ExpressionError as error:
        raise InvalidDesign([Finding("expression", "error", str(error), place)], problem.name) from None


def with_constraint(problem: Problem, name: str, spec: Any) -> Problem:
    """`name` is error, state or input. Only that envelope is read, so a search can afford this for each candidate."""
    found = read_envelope(problem, f"constraints.{name}", spec)
    table = {**problem.document.get("constraints", {}), name: found.spec}
    changes: dict[str, Any] = {name: found, "document": {**problem.document, "constraints": table}}
    return replace(problem, **changes)


def revised(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    """The design read again with these dotted keys changed, as when a user follows a piece of advice."""
    return build(edited(problem.document, changes), partial=True)
