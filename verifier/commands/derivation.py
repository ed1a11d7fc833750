"""The symbolic derivation of the two closed-form conditions, with one design's numbers."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from verifier.commands.describe import largest
from verifier.design.model import Problem
from verifier.methods.paper import formulas as paper
from verifier.methods.repaired.margins import reported_mu
from verifier.proof import repaired
from verifier.proof.loop import Loop
from verifier.signals.tree import Expr

if TYPE_CHECKING:
    from verifier.symbolic.steps import Derivation


def derivation(stated: Problem, problem: Problem) -> Derivation:
    """For a complete problem, with the proved values of its constants."""
    from verifier.symbolic.specific import derive_for

    def numbers(values: dict[str, Expr]) -> dict[str, Fraction | float]:
        kept = {name: expr for name, expr in values.items() if name not in ("phi", "phi_x", "phi_rate")}
        return {name: _short(expr) or largest(expr) for name, expr in kept.items()}

    loop = Loop(problem)
    values, growing = reported_mu(loop, repaired.symbols(loop))
    shown = problem if stated.P is not None else _without_stated_P(problem)
    return derive_for(
        shown, numbers(paper.symbols(stated, loop.K_bar)), numbers(values) | {"growing": int(growing)}, stated.Q
    )


def _short(expr: Expr) -> Fraction | None:
    """An exact value that reads well. A bound that was rounded to seven digits reads better as a decimal."""
    return expr.rational if expr.rational is not None and expr.rational.denominator <= 10_000 else None


def _without_stated_P(problem: Problem) -> Problem:
    """A chosen P is not the paper's, whose Q is then I."""
    controller = {key: entry for key, entry in problem.document["controller"].items() if key != "P"}
    return replace(problem, document={**problem.document, "controller": controller})
