"""The control and adaptive laws, shared by the public controller and by both loops. All is in scaled units.

h = phi^2 - e'Pe                g = B'Pe
u = v min(1, phi_u/|v|)         v = K x + K_r r + s rho B+ e
K' = Proj(-Gamma g x'/h)        or, under the classical law, Proj(-Gamma g x')
K = -K_bar g x'/(|g| |x|)       where h <= 0; K is held where g or x is 0
"""

import math

from verifier.signals.floats import Array
from verifier.simulation.dense import dot, image_square, row_dot
from verifier.simulation.jit import inlined, kernel
from verifier.simulation.model import PHI, PHI_U, RHO, Law, R, Scratch
from verifier.simulation.projection import project

LONGEST_PUSH = 1e8  # in radii of the ball: a longer step has the same projection, to rounding


@inlined
def clearance(law: Law, e: Array, phi: float) -> float:
    """h/phi^2."""
    return 1 - image_square(law.root, e) / phi**2


@inlined
def feedforward(law: Law, i: int, e: Array, signals: Array) -> float:
    """One entry of K_r r + s rho B+ e."""
    total = signals[RHO] * row_dot(law.rate, i, e)
    for j in range(law.Kr.shape[1]):
        total += law.Kr[i, j] * signals[R + j]
    return total


@inlined
def control(law: Law, work: Scratch, K: Array, x: Array, e: Array, signals: Array) -> bool:
    """Put the input in work.u, and say whether it is saturated."""
    u, size = work.u, 0.0
    for i in range(u.size):
        u[i] = row_dot(K, i, x) + feedforward(law, i, e, signals)
        size += u[i] ** 2
    if not law.saturates or size <= signals[PHI_U] ** 2:
        return False
    shrink = signals[PHI_U] / math.sqrt(size)
    for i in range(u.size):
        u[i] *= shrink
    return True


@inlined
def adapt(law: Law, work: Scratch, K: Array, x: Array, e: Array, tau: float, longest: float) -> int:
    """The proximal step K <- Proj(K - tau Gamma g x'). Returns the number of the ball's constraints that are active."""
    g, push, size = work.g, work.vectors[0], 0.0
    for i in range(g.size):
        g[i] = row_dot(law.BP, i, e)
    for i in range(g.size):
        push[i] = row_dot(law.Gamma, i, g)
        size += push[i] ** 2
    size *= dot(x, x)
    if tau * tau * size > (longest * law.bound) ** 2:
        tau = longest * law.bound / (math.sqrt(dot(push, push)) * math.sqrt(dot(x, x)))
    for i in range(g.size):
        for j in range(x.size):
            K[i, j] -= tau * push[i] * x[j]
    return project(law, work, K)


@inlined
def extreme_gain(law: Law, work: Scratch, K: Array, x: Array, e: Array) -> None:
    """The gain to which the law tends as h falls to 0."""
    g = work.g
    for i in range(g.size):
        g[i] = row_dot(law.BP, i, e)
    size = math.sqrt(dot(g, g)) * math.sqrt(dot(x, x))
    if size > 0:
        for i in range(g.size):
            factor = -law.bound * g[i] / size
            for j in range(x.size):
                K[i, j] = factor * x[j]


@inlined
def update(law: Law, work: Scratch, K: Array, x: Array, e: Array, phi: float, dt: float) -> bool:
    """Update K for one sample, and say whether h > 0.

    This comes before `control`. In that order the oscillation between gain and error keeps its energy; in the other,
    each sample adds to it.
    """
    h = phi**2 - image_square(law.root, e) if law.barrier else 1.0
    if h > 0:
        adapt(law, work, K, x, e, dt / h, LONGEST_PUSH)
    else:
        extreme_gain(law, work, K, x, e)
    return h > 0


@kernel
def sample_once(law: Law, work: Scratch, K: Array, x: Array, e: Array, signals: Array, dt: float) -> None:
    """Update K, and put the input in work.u."""
    update(law, work, K, x, e, signals[PHI], dt)
    control(law, work, K, x, e, signals)
