"""The closed loop of a complete design, with the quantities that the theorems name."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

from flint import fmpq_mat

from verifier.design.model import Problem
from verifier.proof import bounds, plants
from verifier.proof.reference import reference_of
from verifier.proof.refusal import Unproved
from verifier.rational import identity
from verifier.rigorous import matrices
from verifier.rigorous.enclose import upper
from verifier.signals.calculus import derivative, relative_rate
from verifier.signals.tree import ZERO, Expr, const


class Loop:
    """With the classical law there is no barrier: phi and its rate are then 0, and are not to be used."""

    def __init__(self, problem: Problem) -> None:
        if problem.P is None or problem.Kx_bound is None or problem.rate_sign is None:
            raise Unproved("a complete controller", "the design must state P, Kx_bound and rate_sign")
        if problem.phi is None and not problem.classical:
            raise Unproved("a complete controller", "the design must fix the envelope in the barrier")
        self.problem, self.P, self.K_bar = problem, problem.P, problem.Kx_bound
        self.sign = 0 if problem.classical else problem.rate_sign
        self.phi = ZERO if problem.phi is None else problem.phi
        self.phi_u = None if problem.input is None else problem.input.expr
        self.slope = derivative(self.phi)
        self.rho = ZERO if problem.classical else relative_rate(self.phi)
        self.corners, self.R = plants.corners(problem), plants.radius(problem)
        self.reference = reference_of(problem)

    @cached_property
    def d_bar(self) -> Expr:
        return bounds.d_bar(self.problem)

    @cached_property
    def projector(self) -> fmpq_mat:
        return self.problem.B * self.problem.B_plus

    @cached_property
    def l(self) -> Expr:  # noqa: E743
        """|e| <= l sqrt(e'Pe)."""
        return matrices.largest_eigenvalue(identity(self.problem.n), self.P) ** Fraction(1, 2)

    @cached_property
    def B_plus_L(self) -> Expr:
        """|B+ e| <= this times sqrt(e'Pe)."""
        return matrices.norm(self.problem.B_plus, right=self.P)

    def greatest(self, values: list[Expr]) -> Expr:
        """A constant no less than each of these."""
        return values[0] if len(values) == 1 else const(max(map(upper, values)))
