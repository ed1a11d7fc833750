"""Which modules word a result's report: one for each command, and for each of the two kinds of design."""

from importlib import import_module
from types import ModuleType
from typing import Any

from verifier.design.model import Problem


def design_of(result: Any) -> Problem | None:
    return getattr(result, "_stated", None) or getattr(result, "_problem", None)


def author(result: Any, name: str) -> ModuleType:
    """The module of this name in `content`, or in `guarded` for a guarded design. It has `opening` and `sections`."""
    problem = design_of(result)
    package = "content" if problem is None or problem.hardware is None else "guarded"
    return import_module(f"verifier.report.{package}.{name}")
