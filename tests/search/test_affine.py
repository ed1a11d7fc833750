"""Flattened programs, against eigenvalues."""

import numpy as np
import pytest

from verifier.deadline import Deadline
from verifier.search import affine, solve


@pytest.mark.parametrize("way", ["in batches", "one by one", "in another process"])
def test_the_least_bound_on_several_matrices_and_its_price(way, monkeypatch):
    """t I >= M for each M is least at the largest eigenvalue, and only that M's inequality has a price."""
    if way == "one by one":
        monkeypatch.setattr(affine, "_takes_batches", lambda: False)
    elif way == "in another process":
        monkeypatch.setattr(solve, "_SMALL", -1)
    random = np.random.default_rng(0)
    matrices = [M + M.T for M in (random.normal(size=(n, n)) for n in (2, 3, 2, 3, 3, 4))]
    matrices[3] += 9 * np.eye(3)
    program = affine.Program()
    t = program.matrix()
    spare = program.copy()
    for M in matrices:
        program.semidefinite(t * np.eye(len(M)) - M, np.eye(len(M)))
    assert program.minimise(t, Deadline())
    assert program.value(t).item() == pytest.approx(np.linalg.eigvalsh(matrices[3])[-1], rel=1e-6)
    assert [program.price(i, np.eye(len(M))) for i, M in enumerate(matrices)] == pytest.approx(
        [0, 0, 0, 1, 0, 0], abs=1e-5
    )
    spare.nonnegative(t - 2.0)
    assert spare.minimise(t, Deadline()) and spare.value(t).item() == pytest.approx(2)
