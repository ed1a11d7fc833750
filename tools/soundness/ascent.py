"""The least value of a function on a cube, by random samples and then local steps from the worst of them."""

from collections.abc import Callable

import numpy as np

from tools.soundness.signals import Array

_FIRST, _KEPT, _CHILDREN, _ROUNDS = 8000, 24, 32, 24
SAMPLES = _FIRST + _KEPT * _CHILDREN * _ROUNDS


def in_ball(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1)


def least(function: Callable[[Array], Array], size: int, rng: np.random.Generator) -> tuple[float, Array]:
    """The least value found on [-1, 1]^size, and where. The cube's faces get a share of the samples."""
    points = rng.uniform(-1.1, 1.1, (_FIRST, size)).clip(-1, 1)
    values = function(points)
    if np.isnan(values).any():
        raise ArithmeticError("a sample is not a number")
    kept = np.argsort(values)[: 4 * _KEPT : 4]
    points, values, rows = points[kept], values[kept], np.arange(_KEPT)
    for reach in np.geomspace(1, 0.01, _ROUNDS):
        shape = (_KEPT, _CHILDREN, size)
        steps = reach * rng.normal(size=shape) * 10 ** rng.uniform(-2, 0, shape) * (rng.random(shape) < 0.6)
        children = (points[:, None] + steps).clip(-1, 1)
        children[:, 0] = points
        found = function(children.reshape(-1, size)).reshape(_KEPT, _CHILDREN)
        best = found.argmin(axis=1)
        points, values = children[rows, best], found[rows, best]
    return float(values.min()), points[values.argmin()]
