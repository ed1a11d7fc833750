"""A yardstick: one plain CVXPY solve of the sharp condition's inequalities, for a design with a ball of plants.

It prints the seconds that the solve took. There is no balancing, no enclosure of the reference, and no proof.
"""

import sys
import time

import cvxpy as cp
import numpy as np

from verifier import Design
from verifier.rational import floats

problem = Design.load(sys.argv[1])._problem
assert problem.plant is not None and problem.error is not None
A, Ar, B, R = floats(problem.plant.fixed), floats(problem.Ar), floats(problem.B), float(problem.plant.radius)
n, m, fill = problem.n, problem.m, float(problem.error_bound) / problem.error.spec
X, Y, square, eps = cp.Variable((n, n), symmetric=True), cp.Variable((m, n)), cp.Variable(), cp.Variable()
closed = A @ X + B @ Y
blocks = [
    -cp.bmat([[closed + closed.T + eps * (B @ B.T), R * X], [R * X, -eps * np.eye(n)]]),
    cp.bmat([[X, Y.T], [Y, square * np.eye(m)]]),
    -(Ar @ X),
    np.eye(n) - X,
    X - fill**2 * np.eye(n),
]
start = time.perf_counter()
cp.Problem(cp.Minimize(square), [M + M.T >> 0 for M in blocks]).solve(solver="CLARABEL")
print(time.perf_counter() - start)
