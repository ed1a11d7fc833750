"""A controller held against (R0) and (R1)."""

import numpy as np
from scipy import linalg

from verifier.design.model import Problem
from verifier.methods.closed_form import ClosedAttempt, Values
from verifier.proof import repaired
from verifier.proof.certificate import ClosedForm, ProofData
from verifier.proof.loop import Loop
from verifier.proof.repaired import formula
from verifier.rational import floats
from verifier.search.attempt import GAIN, Obstacle
from verifier.signals.floats import Array
from verifier.signals.tree import Expr

GAIN_OUTSIDE = Obstacle(GAIN, 1.0, 1.0)
_STRICT = 1e-6  # of the model's rate: (R0) is strict, so a sampled margin below this counts as failing


class RepairedForm(ClosedAttempt):
    """The two formulas, which the classical law's level set uses too."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.loop = Loop(problem)
        self.values = repaired.symbols(self.loop)

    def demand(self, values: Values) -> Expr:
        return formula("repaired.demand", values)

    def keeping_up(self, values: Values) -> Obstacle:
        """Where (R0) is nearest to failing."""
        with np.errstate(all="ignore"):
            margin, phi = self.grid(formula("repaired.r0", values)), self.grid(values["phi"])
            relative = np.nan_to_num(-margin / phi / self.rate, nan=-np.inf)
        k = int(relative.argmax())
        return Obstacle("(R0)", float(-margin[k]), float(min(relative[k], 1e30)) + _STRICT, float(self.grid.t[k]))

    def hardest_direction(self) -> Array:
        """That in which the reference model shrinks e'Pe most slowly."""
        P, Ar = floats(self.loop.P), floats(self.problem.Ar)
        return linalg.eigh(P @ Ar + Ar.T @ P, P)[1][:, -1]


class RepairedAttempt(RepairedForm):
    method = "repaired"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.need = self.sampled_demand()
        if not repaired.gains_fit(self.loop):
            self.obstacles.append(GAIN_OUTSIDE)
        self.obstacles.append(self.keeping_up(self.values))

    def proof(self) -> ProofData:
        return ClosedForm(condition="repaired")
