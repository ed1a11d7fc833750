"""A design held against the paper's condition, for a search that is asked to meet it."""

from dataclasses import replace
from fractions import Fraction

from verifier.design.model import Problem
from verifier.methods.closed_form import ClosedAttempt, Values
from verifier.methods.paper import formulas
from verifier.proof.certificate import ProofData
from verifier.proof.refusal import Unproved
from verifier.rational import identity
from verifier.search.attempt import STATE, Obstacle, start_obstacles
from verifier.search.controller import matrix_stated
from verifier.signals.floats import value
from verifier.signals.tree import Expr


class PaperAttempt(ClosedAttempt):
    method = "paper"

    def __init__(self, problem: Problem, stated: Problem) -> None:
        """`stated` is the design before P was chosen, since the paper's Q is not the search's."""
        super().__init__(problem)
        if not matrix_stated(stated):  # the starts need only fit some barrier
            self.obstacles = start_obstacles(replace(problem, P=identity(problem.n)))
        self._stated, self.values = stated, formulas.symbols(stated, problem.Kx_bound or Fraction(0))
        self.need = self.sampled_demand()
        if stated.state is not None and (room := float(self.grid(self.values["phi"]).min())) <= 0:
            self.obstacles.append(Obstacle(STATE, -room, -room / value(stated.state.expr) + 1e-12))

    def demand(self, values: Values) -> Expr:
        return formulas.demand(self._stated, values)

    def proof(self) -> ProofData:
        raise Unproved("That the constraints hold", "the paper's condition does not imply it")
