"""The search for one Lyapunov matrix that all admitted plants share."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from verifier.deadline import Deadline
from verifier.diagnosis import lyapunov
from verifier.proof.certificate import CommonLyapunov
from verifier.proof.classical import prove_stable
from verifier.proof.loop import Loop
from verifier.proof.refusal import Unproved
from verifier.rational import floats, rounded
from verifier.signals.floats import Array

_MOST_STATES, _LARGEST = 40, 2000  # and states times corners: beyond either, the program is too slow to be worth a try


def _proposals(loop: Loop, plants: list[Array], deadline: Deadline) -> Iterator[tuple[Array, float]]:
    B, R, n = floats(loop.problem.B), float(loop.R), loop.problem.n
    S = lyapunov.solve(np.mean(plants, axis=0), np.eye(n))
    yield S, R / float(np.linalg.norm(S @ B, 2)) or 1.0
    if n > _MOST_STATES or n * len(plants) > _LARGEST:
        return
    import cvxpy as cp

    from verifier.search.solve import solve

    X, eps, room = cp.Variable((n, n), symmetric=True), cp.Variable(), cp.Variable()
    constraints = [X << np.eye(n), X >> 1e-8 * np.eye(n), eps >= 1e-9, eps <= 1e9]
    for A in plants:
        M = A @ X + X @ A.T + room * np.eye(n)
        M = cp.bmat([[M + eps * (B @ B.T), R * X], [R * X, -eps * np.eye(n)]]) if R else M
        constraints.append(M + M.T << 0)
    if solve(cp.Problem(cp.Maximize(room), constraints), deadline) == "solved" and room.value > 0:
        yield np.linalg.inv(X.value), float(eps.value)


def common_lyapunov(loop: Loop, deadline: Deadline) -> CommonLyapunov | None:
    plants = [floats(corner.A) for corner in loop.corners]
    if all(np.linalg.eigvals(A).real.max() < 0 for A in plants):
        for S, eps in _proposals(loop, plants, deadline):
            data = CommonLyapunov(condition="stable-plant", S=lyapunov.decimals(S, 15, False), ball=rounded(eps, 9))
            with suppress(Unproved):
                prove_stable(loop, data)
                return data
    return None
