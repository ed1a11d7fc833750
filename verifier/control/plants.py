"""Linear models in floating point and scaled units: a held input, the actuators' lag, and the corners."""

import numpy as np
from scipy.linalg import expm

from verifier.design.hardware import Hardware
from verifier.design.model import Problem
from verifier.proof.guard.corners import corners
from verifier.rational import floats
from verifier.signals.floats import Array

RANK = 1e-9  # a direction of B this much weaker than the strongest is not used


def held_mean(A: Array, B: Array, period: float) -> tuple[Array, Array, Array, Array]:
    """With u held, x after a period is Phi x + Psi u. Returns Phi, Psi, and the same for the mean of x over it."""
    n, m = B.shape
    M = np.zeros((2 * n + m, 2 * n + m))
    M[:n, : n + m], M[n + m :, :n] = period * np.hstack([A, B]), np.eye(n)
    flow = expm(M)
    return flow[:n, :n], flow[:n, n : n + m], flow[n + m :, :n], flow[n + m :, n : n + m]


def with_lag(A: Array, B: Array, hardware: Hardware) -> tuple[Array, Array]:
    """The plant from the acting command to (x, the lagged actuators)."""
    (n, m), lagged = B.shape, hardware.lagged
    speeds = np.diag([float(1 / hardware.actuators[j].lag) for j in lagged])
    direct = B.copy()
    direct[:, lagged] = 0
    flow = np.block([[A, B[:, lagged]], [np.zeros((len(lagged), n)), -speeds]])
    return flow, np.vstack([direct, speeds @ np.eye(m)[lagged]])


def corner_matrices(problem: Problem, hardware: Hardware) -> tuple[Array, Array]:
    """A and B, with the corners along the first axis. Their means are the nominal plant."""
    found = corners(problem, hardware)
    return np.array([floats(corner.A) for corner in found]), np.array([floats(corner.B) for corner in found])
