"""The nearest gain in the ball |K| <= K_bar, in the metric tr(M' Gamma^-1 M).

A small step followed by this projection tends to the projection on the tangent cone, which is the law's Proj.
Each function changes K in place and returns the number of constraints that it found active.
"""

import math

from verifier.signals.floats import Array
from verifier.simulation.dense import assign, dot, frobenius_square, row_dot
from verifier.simulation.jit import inlined, routine
from verifier.simulation.model import Law, Scratch

_SWEEPS = 30
_ACCURACY = 1e-12
_TINY = 1e-300
PAIR_REACH = 100  # `pair_factors` serves while |K|^2 is within this multiple of the square of the bound


@inlined
def project(law: Law, work: Scratch, K: Array) -> int:
    size = frobenius_square(K)
    if size <= law.bound**2:
        return 0
    m, n = K.shape
    isotropic = law.softness[0] == law.softness[m - 1]
    if law.spectral and m > 1 and n > 1:
        if isotropic and m == 2 and size < PAIR_REACH * law.bound**2:
            return _clip_pair(K, law.bound)
        if isotropic:
            return _clip(K, law.bound, work.gains[0], work.rotation)
        return _spectral(K, law.bound, law.softness, law.axes, work.gains, work.rotation)
    if isotropic:
        shrink = law.bound / math.sqrt(size)
        for i in range(m):
            for j in range(n):
                K[i, j] *= shrink
    else:
        _frobenius(K, law.bound, law.softness, law.axes, work.gains[0], work.vectors[0])
    return 1


@routine
def multiplier(squares: Array, offsets: Array, radius: float) -> float:
    """The least mu >= 0 with sum squares/(offsets + mu)^2 <= radius^2. Newton's method on 1/norm rises to it."""
    mu = 0.0
    for _ in range(100):
        size, slope = 0.0, 0.0
        for i in range(offsets.size):
            term = squares[i] / (offsets[i] + mu) ** 2
            size += term
            slope += term / (offsets[i] + mu)
        excess = math.sqrt(size) / radius - 1
        if not excess > 1e-15:
            break
        mu += excess * size / slope
    return mu


@routine
def _frobenius(K: Array, bound: float, softness: Array, axes: Array, turned: Array, squares: Array) -> None:
    """K becomes (I + mu Gamma)^-1 K, which is diagonal in Gamma's axes."""
    m, n = K.shape
    for i in range(m):
        for j in range(n):
            turned[i, j] = 0.0
            for k in range(m):
                turned[i, j] += softness[i] * axes[i, k] * K[k, j]
        squares[i] = dot(turned[i], turned[i])
    mu = multiplier(squares, softness, bound)
    for i in range(m):
        for j in range(n):
            K[i, j] = 0.0
            for k in range(m):
                K[i, j] += axes[k, i] * turned[k, j] / (softness[k] + mu)


@inlined
def pair_factors(a: float, b: float, c: float, bound: float) -> tuple[float, float, float, int]:
    """For two rows with K K' = [[a, c], [c, b]], the same entries of the matrix that clips their singular values.

    The fourth number is how many are clipped. Far outside the ball this would lose the smaller one.
    """
    middle, half = (a + b) / 2, (a - b) / 2
    gap = math.sqrt(half * half + c * c)
    large, small = bound / math.sqrt(middle + gap), bound / math.sqrt(middle - gap)
    first, second = middle + gap > bound**2, middle - gap > bound**2
    large, small = (large if first else 1.0), (small if second else 1.0)
    mean, tilt = (large + small) / 2, (large - small) / max(2 * gap, _TINY)
    return mean + tilt * half, mean - tilt * half, tilt * c, first + second


@inlined
def _clip_pair(K: Array, bound: float) -> int:
    a, b, c = 0.0, 0.0, 0.0
    for j in range(K.shape[1]):
        a, b, c = a + K[0, j] ** 2, b + K[1, j] ** 2, c + K[0, j] * K[1, j]
    a, b, c, active = pair_factors(a, b, c, bound)
    for j in range(K.shape[1]):
        K[0, j], K[1, j] = a * K[0, j] + c * K[1, j], b * K[1, j] + c * K[0, j]
    return active


@routine
def _rotate(M: Array, p: int, q: int, cosine: float, sine: float) -> None:
    for j in range(M.shape[1]):
        M[p, j], M[q, j] = cosine * M[p, j] - sine * M[q, j], sine * M[p, j] + cosine * M[q, j]


@routine
def _clip(K: Array, bound: float, rows: Array, U: Array) -> int:
    """Clip the singular values. One-sided Jacobi rotations give rows = U K with orthogonal rows."""
    m, n = K.shape
    assign(rows, K)
    for i in range(m):
        for j in range(m):
            U[i, j] = 1.0 if i == j else 0.0
    for _ in range(_SWEEPS):
        settled = True
        for p in range(m - 1):
            for q in range(p + 1, m):
                a, b, c = 0.0, 0.0, 0.0
                for j in range(n):
                    a, b, c = a + rows[p, j] ** 2, b + rows[q, j] ** 2, c + rows[p, j] * rows[q, j]
                if c * c > 1e-30 * max(a, bound**2) * max(b, bound**2):
                    settled = False
                    half = (b - a) / 2
                    tangent = c / (half + math.copysign(math.sqrt(half * half + c * c), half))
                    cosine = 1 / math.sqrt(1 + tangent * tangent)
                    _rotate(rows, p, q, cosine, cosine * tangent)
                    _rotate(U, p, q, cosine, cosine * tangent)
        if settled:
            break
    active = 0
    for k in range(m):
        size = row_dot(rows, k, rows[k])
        if size > bound**2:
            active += 1
            shrink = bound / math.sqrt(size)
            for i in range(m):
                U[k, i] *= shrink
    if active:
        for i in range(m):
            for j in range(n):
                total = 0.0
                for k in range(m):
                    total += U[k, i] * rows[k, j]
                K[i, j] = total
    return active


@routine
def _spectral(K: Array, bound: float, softness: Array, axes: Array, gains: Array, U: Array) -> int:
    """Accelerated projected gradients. In Gamma's axes the metric is diagonal and the ball is the same ball."""
    m, n = K.shape
    rows, target, ahead, last, new = gains[0], gains[1], gains[2], gains[3], gains[4]
    for i in range(m):
        for j in range(n):
            target[i, j] = 0.0
            for k in range(m):
                target[i, j] += axes[i, k] * K[k, j]
    assign(last, target)
    active = _clip(last, bound, rows, U)
    if not active:
        return 0
    assign(ahead, last)
    spread = math.sqrt(softness[0] / softness[m - 1])
    momentum = (spread - 1) / (spread + 1)
    for _ in range(int(min(40 * spread, 1e6))):
        for i in range(m):
            for j in range(n):
                new[i, j] = ahead[i, j] + softness[i] / softness[0] * (target[i, j] - ahead[i, j])
        rounding = 1e-31 * frobenius_square(new)
        active = _clip(new, bound, rows, U)
        moved, uphill = 0.0, 0.0
        for i in range(m):
            for j in range(n):
                moved += (new[i, j] - ahead[i, j]) ** 2
                uphill += (ahead[i, j] - new[i, j]) * (new[i, j] - last[i, j])
        for i in range(m):
            for j in range(n):
                ahead[i, j] = new[i, j] + (0.0 if uphill > 0 else momentum) * (new[i, j] - last[i, j])
                last[i, j] = new[i, j]
        if moved <= max((_ACCURACY * bound / spread**2) ** 2, rounding):
            break
    for i in range(m):
        for j in range(n):
            K[i, j] = 0.0
            for k in range(m):
                K[i, j] += axes[k, i] * last[k, j]
    return max(active, 1)
