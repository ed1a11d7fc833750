"""Exact steps of a linear plant, under a held input and under a disturbance."""

import numpy as np
from scipy.linalg import expm
from threadpoolctl import ThreadpoolController

from verifier.signals.floats import Array, Index, sample
from verifier.signals.tree import Expr
from verifier.simulation.model import packed

_GAUSS = (1 + np.polynomial.legendre.leggauss(3)[0]) / 2
_DERIVATIVES = np.linalg.inv(_GAUSS[:, None] ** np.arange(3) / [1, 1, 2])  # of the parabola through them, at 0
_LIBRARIES = ThreadpoolController()


def exponential(M: Array) -> Array:
    """On one thread: the library's others would wake for a small matrix, and then spin on the trials' processors."""
    with _LIBRARIES.limit(limits=1, user_api="blas"), np.errstate(over="ignore", invalid="ignore"):
        return expm(M)


def held(A: Array, B: Array, steps: Array) -> tuple[Array, Array]:
    """For each step, the matrices of x <- Phi x + Psi u with u held."""
    n, m = B.shape
    flows = exponential(steps[:, None, None] * np.block([[A, B], [np.zeros((m, n + m))]]))
    return packed(flows[:, :n, :n]), packed(flows[:, :n, n:])


def forced(A: Array, E: Array, d: tuple[Expr, ...], times: Array, steps: Array, lengths: Index) -> Array:
    """The exact response to the parabola through three values of d, over the step steps[lengths[i]] from times[i]."""
    n, k = E.shape
    response = np.zeros((times.size, n))
    if not k:
        return response
    nodes = times[:, None] + steps[lengths][:, None] * _GAUSS
    shape = np.stack([sample(signal, nodes) @ _DERIVATIVES.T for signal in d], axis=2).reshape(-1, 3 * k)
    chain = np.zeros((n + 3 * k, n + 3 * k))
    chain[n : n + 2 * k, n + k :] = np.eye(2 * k)
    for step, chosen in zip(steps, groups(lengths, steps.size), strict=True):
        chain[:n, : n + k] = step * np.hstack([A, E])
        response[chosen] = shape[chosen] @ exponential(chain)[:n, n:].T
    return response


def groups(labels: Index, count: int) -> list[Index]:
    """For each label from 0 to count - 1, the places that bear it."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(1, count)))
