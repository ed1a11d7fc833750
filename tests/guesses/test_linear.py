"""The checker's floating-point guesses, against SciPy."""

import numpy as np
import pytest
from scipy import linalg

from verifier.guesses import linear


def stable(seed):
    """Of 1 to 8 states, in units that differ by up to four decades."""
    rng = np.random.default_rng(seed)
    A, units = rng.normal(size=(1 + seed % 8,) * 2), 10 ** rng.uniform(-2, 2, 1 + seed % 8)
    A -= (np.linalg.eigvals(A).real.max() + 10 ** rng.uniform(-3, 1)) * np.eye(len(A))
    return A * units / units[:, None]


@pytest.mark.parametrize("seed", range(24))
def test_they_agree_with_scipy(seed):
    A, (scale, _) = linalg.matrix_balance(stable(seed), permute=False, separate=True)
    assert (linear.balancing(stable(seed)) == scale).all()
    S = linalg.solve_continuous_lyapunov(A.T, -np.eye(len(A)))
    assert np.abs(linear.lyapunov(A) - S).max() < 1e-8 * np.abs(S).max()
    for time in (1e-9, 0.1, 30):
        assert linear.exponential(A * time) == pytest.approx(linalg.expm(A * time), rel=1e-9, abs=1e-12)


def test_a_slow_mode_keeps_its_digits_beside_a_fast_one():
    assert linear.exponential(np.diag([-1e12, -1.0]))[1, 1] == pytest.approx(np.exp(-1), rel=1e-13)
