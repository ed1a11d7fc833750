"""The admitted starts, a box plus a ball, in the forms that the searches need. All in scaled units."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from verifier.design.model import Problem
from verifier.proof.starts import EXACT_SIDES
from verifier.rational import floats
from verifier.signals.floats import Array

_POSED_SIDES = 4  # of a box whose corners each get a matrix inequality; each further side would double their number


@dataclass(frozen=True)
class Cover:
    """Each initial error is in the hull of the sets c + G_1 z_1 + G_2 z_2 + ..., with each |z_j| <= 1."""

    centres: list[Array]  # columns c
    axes: list[Array]  # the matrices G_j


def _widths(problem: Problem) -> Array:
    return np.array(problem.within, dtype=float)


def inner_radius(problem: Problem) -> float:
    """Of the largest ball that the starts hold."""
    return float(problem.error_bound + min(problem.within))


def furthest_along(problem: Problem, direction: Array) -> Array:
    """The departure from initial.x that goes furthest in a unit direction."""
    return float(problem.error_bound) * direction + np.sign(direction) * _widths(problem)


def spread(problem: Problem) -> Array:
    """A positive definite matrix whose ellipsoid has about the proportions of the starts."""
    sizes = _widths(problem) + float(problem.error_bound)
    return np.diag(np.maximum(sizes / sizes.max(), 1e-2) ** 2)  # a side of 0 is given a little, to stay definite


def cover(problem: Problem) -> Cover:
    """With no centre, if the starts are a ball about the reference: a barrier holds that by its floor alone."""
    centre, widths, unit = floats(problem.x0 - problem.xr0), _widths(problem), np.eye(problem.n)
    ball = [float(problem.error_bound) * unit] if problem.error_bound else []
    sides = [widths[i] * unit[:, [i]] for i in np.flatnonzero(widths)]
    if not sides:
        return Cover([centre] if centre.any() else [], ball)
    if len(sides) > EXACT_SIDES:  # the checker too then takes the ellipsoid through the box's corners
        return Cover([centre], [*ball, np.sqrt(len(sides)) * np.hstack(sides)])
    if len(sides) > _POSED_SIDES:
        return Cover([centre], [*ball, *sides])
    corners = [centre + np.hstack(sides) @ np.array(signs)[:, None] for signs in product((1, -1), repeat=len(sides))]
    return Cover(corners if centre.any() else corners[: len(corners) // 2], ball)  # a barrier is symmetric
