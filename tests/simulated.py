"""Complete problems for the tests of the simulation, made without the searches."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from verifier.formats.public import Design
from verifier.rational import floats, printed_matrix

DESIGNS = Path(__file__).parent / "designs"


def load(name, changes=None):
    return Design.load(DESIGNS / f"{name}.toml").replace(changes or {})


def completed(design):
    """P from Q (default I), scaled to a least eigenvalue of 1 where there is a barrier; rate_sign 1 by default."""
    problem = design._problem
    P = problem.P
    if P is None:
        Q = np.eye(problem.n) if problem.Q is None else floats(problem.Q)
        P = solve_continuous_lyapunov(floats(problem.Ar).T, -Q)
        P = printed_matrix((P + P.T) / (2 if problem.classical else 2 * np.linalg.eigvalsh(P)[0]))
    return replace(problem, P=P, rate_sign=1 if problem.rate_sign is None else problem.rate_sign)


def case(name, changes=None):
    return completed(load(name, changes))
