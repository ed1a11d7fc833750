"""An ellipsoid about what the holding input leaves of the reference. Only its shape matters: the checker sizes it."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov

from verifier.methods.guard.holding import short
from verifier.methods.guard.samples import slowest_rate
from verifier.proof.guard.held import Signal
from verifier.proof.guard.loop import SampledLoop
from verifier.rational import floats
from verifier.signals.floats import Array

_POINTS = 300  # of each spacing, evenly and ever more widely
_ROUNDS = 40  # of Titterington's iteration, which is then within a few percent of the least volume
_THICKNESS = 1e-4  # in the directions that no point takes, so that the shape has an inverse


def cover(points: Array) -> Array:
    """S, with each row in Ell(S), of nearly the least volume within the rows' span."""
    scale = np.abs(points).max(axis=0) + 1e-300
    U, sizes, directions = np.linalg.svd(points / np.maximum(scale, 1e-9 * scale.max()), full_matrices=False)
    rank = int((sizes > 1e-7 * sizes[0]).sum())
    if not rank:
        return np.zeros((points.shape[1],) * 2)
    Y, weights = U[:, :rank], np.full(len(points), 1 / len(points))
    for _ in range(_ROUNDS):
        moments = Y.T @ (weights[:, None] * Y)
        lengths = np.einsum("ij,ji->i", Y, np.linalg.solve(moments, Y.T))
        weights = weights * lengths / rank
    back = np.maximum(scale, 1e-9 * scale.max())[:, None] * directions[:rank].T * sizes[:rank]
    return back @ moments @ back.T * lengths.max()


def _of_unknown_command(loop: SampledLoop, forms: Array) -> Array:
    """From an ellipsoid that holds the reference for every r within its bound."""
    model, n = loop.held.model, loop.problem.n
    kept = np.exp(-slowest_rate(loop.problem) * float(loop.period))
    states = solve_discrete_lyapunov(model.Phi.mid / np.sqrt(kept), model.Gamma.mid @ model.Gamma.mid.T / (1 - kept))
    found = np.mean([M[:, :n] @ states @ M[:, :n].T + M[:, n:] @ M[:, n:].T for M in forms], axis=0)
    return found * float(loop.held.command.size) ** 2


def shape(loop: SampledLoop, signal: Signal, first: int, end: int | None) -> Array:
    """For the samples from `first` up to `end`."""
    points, forms, n = loop.held.points, signal.forms.mid, loop.problem.n
    first = min(first, len(points) * 3 // 4)
    count = min(end or len(points), len(points)) - first
    picked = np.unique(np.r_[np.linspace(0, count - 1, _POINTS), np.geomspace(1, count, _POINTS) - 1].astype(int))
    forms = forms[np.unique(np.linspace(0, len(forms) - 1, 4).astype(int))]
    S = cover(np.einsum("jrc,kc->kjr", forms, points[first + picked]).reshape(-1, n))
    if loop.problem.r is None:
        S = S + _of_unknown_command(loop, forms)
    if not np.trace(S) > 1e-60:
        return np.eye(n)
    # Each state's thickness goes by how far these pushes move it, so that it does not depend on the units.
    moved = np.abs(np.diag(solve_continuous_lyapunov(floats(loop.problem.Ar), -S))) * slowest_rate(loop.problem)
    floor = np.maximum(moved, np.diag(S))
    return short(np.linalg.cholesky((S + S.T) / 2 + _THICKNESS**2 * np.diag(floor + 1e-8 * floor.max())))
