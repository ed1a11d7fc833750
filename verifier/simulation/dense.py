"""Small dense linear algebra for the kernels. Nothing here allocates."""

from verifier.signals.floats import Array
from verifier.simulation.jit import inlined


@inlined
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@inlined
def row_dot(M: Array, row: int, x: Array) -> float:
    """One entry of M x."""
    total = 0.0
    for j in range(M.shape[1]):
        total += M[row, j] * x[j]
    return total


@inlined
def image_square(M: Array, x: Array) -> float:
    """|M x|^2."""
    total = 0.0
    for i in range(M.shape[0]):
        total += row_dot(M, i, x) ** 2
    return total


@inlined
def frobenius_square(M: Array) -> float:
    total = 0.0
    for i in range(M.shape[0]):
        for j in range(M.shape[1]):
            total += M[i, j] ** 2
    return total


@inlined
def assign(target: Array, source: Array) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@inlined
def put(row: Array, start: int, values: Array) -> int:
    """Write values into a row from `start` on, and return the next free place."""
    for i in range(values.size):
        row[start + i] = values[i]
    return start + values.size
