"""The two kinds of design. A guarded one, with actuators and sampling, has its own version of each command."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from verifier.design.model import Problem


def is_guarded(problem: Problem) -> bool:
    return problem.hardware is not None


def guarded(command: str, function: str = "") -> Callable[..., Any]:
    """The function of commands/guarded/<command>.py. It is imported here, so that only a guarded design pays for it."""
    found: Callable[..., Any] = getattr(import_module(f"verifier.commands.guarded.{command}"), function or command)
    return found
