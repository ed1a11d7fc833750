"""One step of the continuous loop. The state Z has the rows e, x_r, and then those of K.

The base method moves e and x_r by Euler's rule, linearly implicit where the step is long for A or A_r, and then K by
the law's proximal step, which is stable however hard K is pressed against its ball. It is run with 1 to 6 substeps,
and extrapolated to order 6.

The barrier layer. A safe run can take c = h/phi^2 far below what a float holds, for a time just as short, while K
swings round. That swing depends on h only through d(log h)/d(tau) = h', where d(tau) = dt/h. So below c = LAYER the
weight 1/c is continued as exp(y)/LAYER, with y = 1 - c/LAYER. The swing is the same, it takes place within a few
multiples of LAYER of the barrier, and log c is recovered as log(LAYER) + 1 - exp(y).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from verifier.signals.floats import Array
from verifier.simulation.dense import assign, dot, row_dot
from verifier.simulation.jit import inlined, routine
from verifier.simulation.law import adapt, clearance, control, feedforward
from verifier.simulation.model import PHI, Law, R, Scratch
from verifier.simulation.projection import multiplier

LAYER = 1e-8
_DEEPEST = 350.0  # the y beyond which the square of the weight would overflow
ORDER = 6
_LONGEST_PUSH = 1e4  # keeps the rounding of a projection below the tolerance


def _weights(first: int) -> Array:
    """Those that extrapolate the runs with `first` to ORDER substeps to a substep of length 0."""
    counts = range(first, ORDER + 1)
    return np.array([0.0] * (first - 1) + [math.prod(j / (j - k) for k in counts if k != j) for j in counts])


_BEST, _NEXT_BEST = _weights(1), _weights(2)


class Dynamics(NamedTuple):
    """The constants of the continuous loop."""

    A: Array
    B: Array
    Bc: Array
    Ar: Array
    Br: Array
    E: Array
    schur: NDArray[np.complex128]  # for A and for A_r: Q^H, T and Q, where the matrix is Q T Q^H
    radius: float  # the larger spectral radius
    authority: Array  # the eigenvalues of B'PB
    authority_axes: Array  # its eigenvectors, as rows
    gain_scale: float
    rounding: float  # in c, after extrapolation
    depth: float  # the y by which the gain has surely finished its swing
    constraint: int


class Stage(NamedTuple):
    """Working space for a step."""

    x: Array
    signals: Array
    trial: Array
    slope: Array
    changes: Array  # the step's change of Z; its error if the step is smooth; its error if not
    modal: NDArray[Any]


@inlined
def layer_weight(c: float) -> float:
    """1/c, continued through the barrier layer."""
    return 1 / c if c > LAYER else math.exp(min(1 - c / LAYER, _DEEPEST)) / LAYER


@inlined
def log_clearance(c: float) -> float:
    return math.log(c) if c > LAYER else math.log(LAYER) + 1 - LAYER * layer_weight(c)


@routine
def read_signals(piece: Array, place: float, signals: Array) -> None:
    """The signals at a place in [0, 1] along one piece of their table."""
    s = 2 * place - 1
    for j in range(signals.size):
        total = 0.0
        for k in range(piece.shape[1]):
            total = total * s + piece[j, k]
        signals[j] = total


@routine
def _resolve(schur: NDArray[np.complex128], dt: float, f: Array, modal: NDArray[np.complex128]) -> None:
    """f <- (I - dt A)^-1 f."""
    n = f.size
    for i in range(n - 1, -1, -1):
        total = 0j
        for j in range(n):
            total += schur[0, i, j] * f[j]
        for j in range(i + 1, n):
            total += dt * schur[1, i, j] * modal[j]
        pivot = 1 - dt * schur[1, i, i]
        modal[i] = total * pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
    for i in range(n):
        f[i] = 0.0
        for j in range(n):
            f[i] += (schur[2, i, j] * modal[j]).real


@routine
def _slide(plant: Dynamics, law: Law, work: Scratch, stage: Stage, Z: Array, drift: Array, dt: float) -> bool:
    """Past the barrier, set K to the extreme gain for the g at the end of the substep.

    That gain jumps at g = 0, where the loop can slide; K is then the gain that keeps it there. Says whether it slides.
    """
    x, g = stage.x, work.g
    squares, offsets, turned = work.vectors[0], work.vectors[1], work.vectors[2]
    size = dot(x, x)
    if not size * law.bound > 0:
        return False
    for i in range(g.size):
        g[i] = row_dot(law.BP, i, Z[0]) + dt * row_dot(law.BP, i, drift)
        work.u[i] = feedforward(law, i, Z[0], stage.signals)
    for i in range(g.size):
        offsets[i] = dt * plant.authority[i]
        turned[i] = row_dot(plant.authority_axes, i, g) + offsets[i] * row_dot(plant.authority_axes, i, work.u)
    scale = math.sqrt(size)
    for i in range(g.size):
        squares[i] = (turned[i] / scale) ** 2
    mu = multiplier(squares, offsets, law.bound)
    for i in range(g.size):
        Kx = 0.0
        for k in range(g.size):
            Kx -= plant.authority_axes[k, i] * turned[k] / (offsets[k] + mu)
        for j in range(x.size):
            Z[2 + i, j] = Kx * x[j] / size
    return mu == 0


@routine
def find_slope(
    plant: Dynamics, law: Law, work: Scratch, stage: Stage, Z: Array, F: Array, dt: float, beyond: bool, stiff: bool
) -> int:
    """Put the slopes of e and x_r over a substep in F, and u in work.u. Returns a code for the branch of the law."""
    x, signals, n = stage.x, stage.signals, stage.x.size
    r, d = signals[R : R + plant.Br.shape[1]], signals[R + plant.Br.shape[1] :]
    for i in range(n):
        x[i] = Z[0, i] + Z[1, i]
    for i in range(n):
        F[1, i] = row_dot(plant.Ar, i, Z[1]) + row_dot(plant.Br, i, r)
        F[0, i] = row_dot(plant.A, i, x) + row_dot(plant.Bc, i, r) + row_dot(plant.E, i, d) - F[1, i]
    branch = 2 if beyond and _slide(plant, law, work, stage, Z, F[0], dt) else 0
    branch += control(law, work, Z[2:], x, Z[0], signals)
    for i in range(n):
        F[0, i] += row_dot(plant.B, i, work.u)
    if stiff:
        for i in range(n):
            F[0, i] += F[1, i]
        for k in range(2):
            _resolve(plant.schur[k], dt, F[k], stage.modal)
        for i in range(n):
            F[0, i] -= F[1, i]
    return branch


@routine
def extrapolate(
    plant: Dynamics,
    law: Law,
    work: Scratch,
    stage: Stage,
    Z: Array,
    piece: Array,
    span: tuple[float, float],
    dt: float,
    mode: tuple[bool, bool, int, int],
) -> tuple[bool, int]:
    """Fill stage.changes for a step of length dt, which covers `span` (start, length) of the piece.

    `mode` is: past the barrier, stiff, the law's branch, and the ball's active constraints, all at the start.
    Returns whether the last two stayed the same throughout, and the active constraints at the end.
    """
    beyond, stiff, branch, active = mode
    W, F, changes, x = stage.trial, stage.slope, stage.changes, stage.x
    smooth, last_active = True, active
    for count in range(1, ORDER + 1):
        substep = dt / count
        assign(W, Z)
        read_signals(piece, span[0], stage.signals)
        for index in range(count):
            smooth &= find_slope(plant, law, work, stage, W, F, substep, beyond, stiff) == branch
            for j in range(x.size):
                W[0, j] += substep * F[0, j]
                W[1, j] += substep * F[1, j]
                x[j] = W[0, j] + W[1, j]
            read_signals(piece, span[0] + span[1] * (index + 1) / count, stage.signals)
            if not beyond:
                phi = stage.signals[PHI]
                weight = layer_weight(clearance(law, W[0], phi)) / phi**2 if law.barrier else 1.0
                last_active = adapt(law, work, W[2:], x, W[0], substep * weight, _LONGEST_PUSH)
                smooth &= last_active == active
        best, gap = _BEST[count - 1], _BEST[count - 1] - _NEXT_BEST[count - 1]
        for i in range(Z.shape[0]):
            for j in range(x.size):
                change = W[i, j] - Z[i, j]
                changes[0, i, j] = best * change + (changes[0, i, j] if count > 1 else 0.0)
                changes[1, i, j] = gap * change + (changes[1, i, j] if count > 1 else 0.0)
                changes[2, i, j] = changes[0, i, j] - change
    return smooth, last_active
