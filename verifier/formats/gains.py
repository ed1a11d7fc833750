"""A stabilising gain and units for a plant, in floating point. They are proposals; nothing here is proved."""

import warnings
from collections.abc import Sequence

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from verifier.errors import VerifierError
from verifier.rational import rounded

Array = NDArray[np.float64]


def to_digits(array: Array, digits: int) -> Array:
    return np.reshape([rounded(float(entry), digits) for entry in array.flat], array.shape)


def rate(A: Array) -> float:
    """A typical speed of the dynamics: the geometric mean of the eigenvalues that are not 0."""
    sizes = np.abs(np.linalg.eigvals(A))
    sizes = sizes[sizes > 1e-6 * np.linalg.norm(scipy.linalg.matrix_balance(A)[0], 2)]
    return float(np.exp(np.log(sizes).mean())) if sizes.size else 1.0


def reach(A: Array, B: Array) -> Array:
    """How far inputs of unit size move each state, with A shifted to be stable. States that they miss get a floor."""
    speed = rate(A)
    balanced, (units, _) = scipy.linalg.matrix_balance(A, permute=False, separate=True)
    shift = max(0.0, float(np.linalg.eigvals(A).real.max()) + speed / 10)
    drive = B / units[:, None]
    gramian = scipy.linalg.solve_continuous_lyapunov(balanced - shift * np.eye(len(A)), -speed * drive @ drive.T)
    sizes = np.sqrt(np.abs(np.diag(gramian)))
    return units * np.maximum(sizes, 1e-3 * sizes.max())


def lqr(A: Array, B: Array) -> Array:
    """The gain K of u = K x that minimises the integral of |x|^2 + |u|^2."""
    try:
        speed = rate(A)
        K = -B.T @ scipy.linalg.solve_continuous_are(A / speed, B / speed, np.eye(len(A)), np.eye(B.shape[1])) / speed
        if np.linalg.eigvals(A + B @ K).real.max() < 0:
            return K
    except (np.linalg.LinAlgError, ValueError):
        pass
    raise VerifierError("No gain was found that stabilises this plant: B seems not to reach an unstable mode of A.")


def checked_poles(poles: Sequence[complex], n: int) -> NDArray[np.complex128]:
    try:
        wanted = np.array(poles, dtype=complex)
    except (TypeError, ValueError):
        raise VerifierError("The poles are a list of numbers, such as [-1, -2+1j, -2-1j].") from None
    if wanted.shape != (n,):
        raise VerifierError(f"The plant has {n} states, so it needs {n} poles, not {wanted.size}.")
    if not (np.isfinite(wanted).all() and (wanted.real < 0).all()):
        raise VerifierError("Each pole needs a negative real part, for the reference model to be stable.")
    if (np.sort(wanted) != np.sort(wanted.conj())).any():
        raise VerifierError("Complex poles come in conjugate pairs, such as -2+1j and -2-1j.")
    return wanted


def has_poles(A: Array, poles: NDArray[np.complex128], tolerance: float) -> bool:
    """Compared by the characteristic polynomial's values, since a repeated root is too sensitive to compare."""
    points = 1j * np.abs(poles)[:, None]
    ratios = np.log(points - np.linalg.eigvals(A)).sum(axis=1) - np.log(points - poles).sum(axis=1)
    return bool(np.abs(np.expm1(ratios)).max() <= tolerance)


def place(A: Array, B: Array, poles: NDArray[np.complex128]) -> Array:
    """A gain K for which A + B K has these poles."""
    from scipy.signal import place_poles

    for method in (
        lambda: -place_poles(A, B, poles if poles.imag.any() else poles.real).gain_matrix,
        lambda: _ackermann(A, B, poles),
    ):
        try:
            with warnings.catch_warnings(action="ignore"):
                K = method()
            if has_poles(A + B @ K, poles, 1e-4):
                return K
        except (np.linalg.LinAlgError, ValueError):
            continue
    raise VerifierError(
        "These poles could not be placed: B may not reach every mode of A, or a pole is repeated too often. "
        "Move them apart, or leave them out to get an LQR design."
    )


def _ackermann(A: Array, B: Array, poles: NDArray[np.complex128]) -> Array:
    """Through one mix of the inputs. Unlike place_poles, it takes a pole more often than there are inputs."""
    mix = np.sqrt(np.arange(1.0, B.shape[1] + 1))[:, None]
    columns, polynomial = [B @ mix], np.eye(len(A), dtype=complex)
    for pole in poles:
        columns.append(A @ columns[-1])
        polynomial = polynomial @ (A - pole * np.eye(len(A)))
    return -mix @ np.linalg.solve(np.hstack(columns[:-1]), polynomial.real)[-1:]
