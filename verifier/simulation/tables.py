"""Signals as piecewise polynomials, which a compiled loop reads without knowing their expressions.

Pieces end at every known switch, and are halved until they fit. So a loop that never steps across an edge sees each
jump, pulse and narrow bump, whatever its own step size.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from verifier.errors import VerifierError
from verifier.signals.floats import Array, sample, switches
from verifier.signals.tree import Expr, nodes
from verifier.simulation.horizon import periods
from verifier.simulation.model import PHI, PHI_E, PHI_U, PHI_X

_TERMS = 10
_TOLERANCES = (1e-11, 1e-8, 1e-5)  # the later ones serve expressions that lose digits to cancellation
_LEAST_PIECES = 32
_MOST_EDGES = 5_000_000
_BLOCK = 512  # first pieces in each table
_MOST_PIECES = 200_000  # in each table
_FAINTEST = 1e-120  # the square of an envelope must not underflow
_EPS = float(np.finfo(float).eps)
_NODES = chebyshev.chebpts1(_TERMS)
_CHECKS = np.array([-1.0, -0.6, 0.0, 0.6, 1.0])
_FIT = np.linalg.inv(np.vander(_NODES))


@dataclass(frozen=True)
class Table:
    """On [edges[i], edges[i + 1]], mapped to [-1, 1], signal j is the polynomial pieces[i, j], highest power first."""

    edges: Array
    pieces: Array


def tabulate(signals: list[Expr], end: float) -> Iterator[Table]:
    """Tables that cover [0, end] in turn, so that memory does not grow with the horizon."""
    edges = _first_edges(signals, end)
    for start in range(0, edges.size - 1, _BLOCK):
        block = edges[start : start + _BLOCK + 1]
        table = next(filter(None, (_refine(signals, block, tolerance) for tolerance in _TOLERANCES)), None)
        if table is None:
            raise _too_fast(end)
        yield table


def _too_fast(end: float) -> VerifierError:
    return VerifierError(
        f"simulation.duration: a signal changes too often to follow up to t = {end:g}. Shorten the run."
    )


def _first_edges(signals: list[Expr], end: float) -> Array:
    count = max(_LEAST_PIECES, 4.1 * end / min(periods(signals), default=math.inf))
    if count > _MOST_EDGES:
        raise _too_fast(end)
    known = switches(signals, end, _MOST_EDGES)
    return np.unique(np.concatenate([np.linspace(0, end, math.ceil(count) + 1), known, _landmarks(signals, end)]))


def _landmarks(signals: list[Expr], end: float) -> Array:
    """Where a narrow feature can hide: the roots and turning points of the sums and waves inside sharp functions."""
    sharp = [node for node in nodes(*signals) if node.op in ("exp", "tanh", "product", "step", "abs", "min", "max")]
    inner = [node.args[0] - node.args[1] for node in sharp if node.op in ("min", "max")]
    inner += [arg for node in sharp for arg in node.args]
    count = int(min(max(2048, 16 * end / min(periods(inner), default=math.inf)), _MOST_PIECES))
    grid, found = np.linspace(0, end, count), [np.empty(0)]
    for node in nodes(*inner):
        if node.op in ("sum", "sin", "cos") and node.variables:
            values = sample(node, grid)
            roots = np.flatnonzero((values[:-1] > 0) != (values[1:] > 0))
            turns = np.flatnonzero(np.diff(values)[:-1] * np.diff(values)[1:] < 0)
            if roots.size:
                found.append(_zoom(node, grid[roots], grid[roots + 1], 0))
            for sign in (1, -1):
                if (chosen := turns[sign * (values[turns + 1] - values[turns]) < 0]).size:
                    found.append(_zoom(node, grid[chosen], grid[chosen + 2], sign))
    times = np.concatenate(found)
    return times[(times > 0) & (times < end)]


def _zoom(node: Expr, low: Array, high: Array, sign: int) -> Array:
    """In each bracket, the time of the least of sign * node, or for sign 0 of |node|."""
    for _ in range(13):
        times = np.linspace(low, high, 33)
        values = sample(node, times)
        best = np.argmin(sign * values if sign else np.abs(values), axis=0)
        columns = np.arange(low.size)
        low, high = times[np.maximum(best - 1, 0), columns], times[np.minimum(best + 1, 32), columns]
    return (low + high) / 2


def _refine(signals: list[Expr], edges: Array, tolerance: float) -> Table | None:
    low, high = edges[:-1], edges[1:]
    starts, pieces, total = [], [], 0
    scale = np.zeros(len(signals))
    absolute = np.ones(len(signals))
    absolute[[PHI, PHI_U, PHI_E, PHI_X]] = 0  # an envelope is fitted relative to its own value, however small
    while low.size:
        if (total + low.size) * len(signals) > 8 * _MOST_PIECES:
            return None
        middle, half = (low + high) / 2, (high - low) / 2
        grain = 8 * _EPS * np.maximum(high, 1e-6 * edges[-1])
        checks = _CHECKS * np.maximum(1 - grain / half, 0)[:, None]  # just inside, since an edge may be a jump
        times = middle[:, None] + half[:, None] * np.hstack([np.tile(_NODES, (low.size, 1)), checks])
        values = np.stack([sample(signal, times) for signal in signals], axis=1)
        tiny = half <= 4 * grain
        if not np.isfinite(values).all():
            where = times[~np.isfinite(values).all(axis=1)].min()
            raise VerifierError(f"simulation: a signal or envelope cannot be evaluated at t = {where:g}.")
        if (faint := (np.abs(values[:, absolute == 0]) < _FAINTEST).any(axis=1)).any():
            where = times[faint].min()
            raise VerifierError(
                f"simulation.duration: an envelope is below {_FAINTEST:g} at t = {where:g}. Stop sooner."
            )
        centre = values[:, :, _TERMS + 2]
        fit = (values[:, :, :_TERMS] - centre[:, :, None]) @ _FIT.T
        fit[tiny] = 0
        fit[:, :, -1] += centre
        guess = np.einsum("psk,pck->psc", fit, checks[:, :, None] ** np.arange(_TERMS - 1, -1, -1))
        size = np.abs(values).max(axis=2)
        scale = np.maximum(scale, size.max(axis=0))
        jitter = np.ptp(values, axis=2) * np.minimum(grain / half, 1e-3)[:, None]  # from the rounding of t
        allowed = tolerance * (size + 1e-3 * absolute * scale) + jitter
        good = tiny | (np.abs(guess - values[:, :, _TERMS:]).max(axis=2) <= allowed).all(axis=1)
        starts.append(low[good])
        pieces.append(fit[good])
        total += int(good.sum())
        low, high = np.concatenate([low[~good], middle[~good]]), np.concatenate([middle[~good], high[~good]])
    order = np.argsort(every := np.concatenate(starts))
    return Table(np.append(every[order], edges[-1]), np.ascontiguousarray(np.concatenate(pieces)[order]))
