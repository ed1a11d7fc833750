"""The search for P under the repaired condition: over the decay rate and the weights of its program."""

from itertools import product

import numpy as np
from scipy.optimize import minimize

from verifier.search.effort import SMALL
from verifier.search.matrix_search import MatrixSearch
from verifier.search.outcome import UNUSABLE, Score, Standing
from verifier.signals.floats import Array

# The fine search mends some per cent, so from further off than these it is not worth its 60 solves.
_HOPELESS_RATIO, _HOPELESS = 1.3, Score(Standing.BLOCKED, 0.5)
_REACH = 9  # of each logarithm; a weight of e^9 leaves the other terms below the solver's accuracy


def _as_number(score: Score) -> float:
    """In the same order: the arctangent spans less than 4."""
    return float(np.arctan(score.amount)) + 4 * score.standing


def _decided(search: MatrixSearch) -> bool:
    """Whether a finer search could not change the answer to "does it hold?", if that is all that is asked."""
    best = search.best
    if not search.effort.any_proof:
        return False
    return best is None or search.settled or best.ratio > _HOPELESS_RATIO or best.score > _HOPELESS


def improve(search: MatrixSearch) -> None:
    """A point is the logit of the decay rate's share, then the logarithm of each weight."""
    from verifier.methods.repaired.program import Program  # CVXPY is slow to import

    problem, deadline = search.problem, search.effort.deadline
    disturbed, small = problem.d is not None or problem.d_bound is not None, problem.n <= SMALL
    program = Program(problem, search.fill, disturbed)

    def cost(x: Array) -> float:
        x = np.clip(x, -_REACH, _REACH)
        P = program.at(1 / (1 + np.exp(-x[0])), np.exp([x[1], x[-1]]), deadline)
        return 2 * _as_number(UNUSABLE) if P is None else _as_number(search.scaled(P))

    coarse = product((-3, -1, 1), (-2, 2)) if small else ((-3, -2), (-1, 0))
    start = min((np.array([a, w, w] if disturbed else [a, w], dtype=float) for a, w in coarse), key=cost)
    if not _decided(search) and not deadline.passed:
        simplex = np.vstack([start, start + np.eye(len(start))])
        options = {"maxfev": 60 if small else 8, "xatol": 0.05, "fatol": 1e-5, "initial_simplex": simplex}
        minimize(cost, start, method="Nelder-Mead", options=options)
