"""The table of methods. The only other list of them is the checker's."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.methods.base import Method
from verifier.methods.classical.method import LevelSet, StablePlant
from verifier.methods.continuous import ContinuousMethod
from verifier.methods.guard.method import Guard
from verifier.methods.paper.method import Paper
from verifier.methods.repaired.method import Repaired
from verifier.methods.sharp.method import Sharp

if TYPE_CHECKING:
    from verifier.design.model import Problem

# Results list them in this order. Of those that apply to a design, the last asks least of it, and is tried first.
METHODS: tuple[Method, ...] = (
    Paper(),
    Repaired(),
    Sharp(),
    LevelSet(),
    StablePlant(),
    Guard(),
)
CONDITIONS = tuple(dict.fromkeys(method.condition for method in METHODS))


def named(name: str) -> Method:
    """The method behind a `certified_by`, or a certificate's `proof.condition`. Each condition's name is one too."""
    return next(method for method in METHODS if method.name == name)


def methods_for(problem: Problem) -> dict[str, Method]:
    """Those that speak of this design, by condition."""
    return {method.condition: method for method in METHODS if method.applies(problem)}


def continuous(problem: Problem | None = None) -> dict[str, ContinuousMethod]:
    """The same for a continuous design. With no design, the method that each condition is named after."""
    found = methods_for(problem).values() if problem else map(named, CONDITIONS)
    return {method.condition: method for method in found if isinstance(method, ContinuousMethod)}
