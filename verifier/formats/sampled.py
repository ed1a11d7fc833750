"""From a discrete-time model back to the continuous one that a zero-order hold would sample to it."""

import warnings

import numpy as np
import scipy.linalg

from verifier.design.log import Fault
from verifier.formats.gains import Array, to_digits

_LARGEST_GROWTH = 2  # in one sample, of a plant that anyone would try to control at that rate
_ROUNDING = 1e-13  # what is left of a double after an exponential and a logarithm
_WORST = 1e-8  # beyond this, the logarithm is not taken to be the model's


def looks_sampled(A: Array, growth: float = _LARGEST_GROWTH) -> bool:
    """Whether the eigenvalues are where a sensible period puts them: right of 0, and not far from the unit disc."""
    poles = np.linalg.eigvals(A)
    return bool(poles.real.min() > 0 and np.abs(poles).max() < growth)


def continuous(A: Array, B: Array, period: float) -> tuple[Array, Array]:
    """With the fewest digits that give the discrete model back."""
    n, m = B.shape
    balanced, (states, _) = scipy.linalg.matrix_balance(A, permute=False, separate=True)
    inputs = np.abs(B / states[:, None]).max(axis=0)
    inputs[inputs == 0] = 1
    held = np.block([[balanced, B / states[:, None] / inputs], [np.zeros((m, n)), np.eye(m)]])
    poles = np.linalg.eigvals(A)
    if ((poles.real <= _ROUNDING) & (np.abs(poles.imag) <= _ROUNDING)).any():
        raise _none("it has an eigenvalue that is 0 or negative, as a delay gives")
    with warnings.catch_warnings(action="ignore"):
        logarithm = scipy.linalg.logm(held).real[:n]

    def miss(rows: Array) -> float:
        again = scipy.linalg.expm(np.vstack([rows, np.zeros((m, n + m))]))
        return float(np.abs(again - held).max() / np.abs(held).max())

    if not miss(logarithm) < _WORST:
        raise _none("its logarithm cannot be computed accurately")
    scale = np.outer(states, np.concatenate([1 / states, inputs])) / period
    cleaned = np.where(np.abs(logarithm) < _ROUNDING / 10, 0, logarithm) * scale
    enough = max(_ROUNDING, 2 * miss(logarithm))
    rows = next((x for digits in range(1, 15) if miss((x := to_digits(cleaned, digits)) / scale) <= enough), cleaned)
    return rows[:, :n], rows[:, n:]


def _none(cause: str) -> Fault:
    message = f"the model is in discrete time, and no continuous one is found for it: {cause}."
    return Fault("discrete-time", message, "Give the continuous-time model, with any delay as sampling.delay.")
