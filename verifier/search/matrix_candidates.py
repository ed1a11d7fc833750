"""Matrices P from Lyapunov and Riccati equations: far cheaper than a semidefinite program, and often good enough."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from scipy import linalg

from verifier.design.model import Problem
from verifier.diagnosis.lyapunov import solve
from verifier.proof.plants import corners
from verifier.rational import floats
from verifier.search.starts import spread
from verifier.signals.floats import Array


def shapes(problem: Problem) -> Iterator[Array]:
    """Each at any scale, the likeliest first. Not all need be Lyapunov matrices of A_r."""
    Ar, B, unit = floats(problem.Ar), floats(problem.B), np.eye(problem.n)
    K = np.mean([floats(corner.K) for corner in corners(problem)[:: max(1, len(corners(problem)) - 1)]], axis=0)
    values, vectors = np.linalg.eig(Ar)
    rate = -values.real.max()
    effort = K.T @ K / max(np.linalg.norm(K, 2) ** 2, 1e-300)
    recipes: list[Callable[[], Array]] = [
        lambda: solve(Ar, unit),
        lambda: unit,
        lambda: np.linalg.inv((vectors @ vectors.conj().T).real),
        lambda: np.linalg.inv(solve(Ar.T, unit)),
        lambda: solve(Ar + rate / 2 * unit, unit),
        lambda: solve(Ar, effort + 0.05 * unit),
        lambda: solve(Ar, linalg.sqrtm(Ar.T @ Ar).real),
        lambda: linalg.solve_continuous_are(
            Ar - B @ K, B, unit, np.eye(problem.m) / max(np.linalg.norm(K, 2) ** 2, 1e-12)
        ),
        lambda: solve(Ar + 0.9 * rate * unit, unit),
    ]
    if any(problem.within):  # the box of starts, and all that the model carries it to
        recipes.insert(1, lambda: linalg.inv(solve(Ar.T, spread(problem))))
    for recipe in recipes if problem.n > 1 else recipes[:1]:  # one state has only one shape
        with suppress(np.linalg.LinAlgError, ValueError), warnings.catch_warnings(action="ignore"):
            P = recipe()
            P = (P + P.T) / 2
            np.linalg.cholesky(-(P @ Ar + Ar.T @ P))
            np.linalg.cholesky(P)
            yield P
