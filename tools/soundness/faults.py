"""Margins made wrong on purpose, in the search and the checker alike, to show that the attacks can tell."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from importlib import import_module
from typing import Any
from unittest.mock import patch

# The function whose result is made too small, and the share of it that is left.
FAULTS = {
    "demand": ("verifier.proof.demand", "demand", Fraction(95, 100)),
    "disturbance": ("verifier.proof.bounds", "d_bar", Fraction(1, 2)),
    "starts": ("verifier.proof.starts", "start_level", Fraction(9, 10)),
}


@contextmanager
def made_wrong(fault: str | None) -> Iterator[None]:
    with ExitStack() as stack:
        if fault is not None:
            for command in ("budget", "tighten", "recheck"):  # so that no module is first imported while patched
                import_module(f"verifier.commands.{command}")
            home, name, share = FAULTS[fault]
            right = getattr(import_module(home), name)
            wrong = _times(right, share)
            for module_name, module in list(sys.modules.items()):
                if module_name.startswith("verifier.") and vars(module).get(name) is right:
                    stack.enter_context(patch.object(module, name, wrong))
        yield


def _times(function: Callable[..., Any], share: Fraction) -> Callable[..., Any]:
    return lambda *args, **keywords: function(*args, **keywords) * share
