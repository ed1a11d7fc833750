"""The Q that makes the paper's eta largest."""

import cvxpy as cp
import numpy as np

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.rational import floats
from verifier.search.solve import solve
from verifier.signals.floats import Array


def largest_eta(problem: Problem, deadline: Deadline) -> tuple[float, Array] | None:
    """The greatest lambda_min(Q) / (2 lambda_max(P) |B|) over all Q, with a Q that has it; so has Q = I."""
    n, Ar = problem.n, floats(problem.Ar)
    P, lowest = cp.Variable((n, n), symmetric=True), cp.Variable()
    Q = -(P @ Ar + Ar.T @ P)
    program = cp.Problem(cp.Maximize(lowest), [P << np.eye(n), Q >> lowest * np.eye(n)])
    if solve(program, deadline) != "solved":
        return None
    return float(lowest.value / (2 * np.linalg.norm(floats(problem.B), 2))), Q.value
