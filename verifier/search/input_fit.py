"""Input bounds of each shape, laid as low as they go over a sampled demand."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from verifier.rational import printed, rounded
from verifier.signals.envelopes import envelope, scaled
from verifier.signals.floats import Array, sample, switches
from verifier.signals.tree import Expr

_TABLE_POINTS, _MOST_POINTS = 240, 1500  # more for a demand that swings often, but few enough for the checker
# Of the duration, for a mean: even, and dense near 0 for an envelope that falls at once.
_SHARES = np.unique(np.concatenate([np.linspace(0, 1, 1001), np.geomspace(1e-7, 1, 400)]))


def mean(expr: Expr, span: float) -> float:
    """Over [0, span]."""
    marks = switches([expr], span, 2000)
    times = np.unique(np.concatenate([_SHARES * span, marks * (1 - 1e-9), marks * (1 + 1e-9)]))
    return float(np.trapezoid(sample(expr, times), times) / span)


def times_up(spec: Any, factor: float) -> Any:
    """A multiple of an envelope that was found here, with its values rounded up to 7 digits."""
    if not isinstance(spec, Mapping):
        return rounded(spec * factor, 7, "up")
    if spec["kind"] == "table":
        return {**spec, "value": [rounded(value * factor, 7, "up") for value in spec["value"]]}
    return {**spec, **{key: rounded(spec[key] * factor, 7, "up") for key in ("initial", "final")}}


def multiple(spec: Any, factor: float, direction: Any = "up") -> tuple[Any, Fraction]:
    """A multiple of the user's envelope, in the user's form, and the factor as rounded."""
    exact = printed(rounded(factor, 7, direction))
    return scaled(spec, exact), exact


def _fall(shape: str, x: Array, times: Array) -> Array:
    """From 1 to 0. x holds the logarithms of the rate, and of nu."""
    with np.errstate(all="ignore"):
        if shape == "exponential":
            return np.exp(-np.exp(x[0]) * times)
        return 1 / (1 + (np.exp(x[0]) * times) ** np.exp(x[1]))


def _ends(fall: Array, need: Array, weight: float) -> tuple[float, float, float]:
    """The least mean, `initial` and `final` such that initial * fall + final * (1 - fall) covers the need."""
    tiny, late = 1e-6 * need.max(), fall < 1e-9
    lowest = max(float(need[late].max(initial=0)), float(need[-1]), tiny)

    def initial(final: float) -> float:
        return max(float(((need - final * (1 - fall))[~late] / fall[~late]).max(initial=0)), tiny)

    def cost(final: float) -> float:
        return weight * initial(final) + (1 - weight) * final

    found = minimize_scalar(
        cost, bounds=(lowest, 10 * need.max()), method="bounded", options={"xatol": 1e-7 * need.max()}
    )
    final = min((lowest, float(found.x)), key=cost)
    return cost(final), initial(final), final


def _monotone(shape: str, times: Array, need: Array, span: float) -> dict[str, Any]:
    # A monotone envelope can only touch the need where that is at its highest so far, or from then on.
    keep = (need >= np.maximum.accumulate(need)) | (need >= np.maximum.accumulate(need[::-1])[::-1])
    times, need = times[keep], need[keep]
    limits = [(np.log(1e-3 / span), np.log(1e6 / span))]  # of the rate: from as good as level to as good as a step
    if shape == "ppf":
        limits.append((np.log(0.25), np.log(16)))

    def fitted(x: Array) -> tuple[float, float, float]:
        return _ends(_fall(shape, x, times), need, float(np.trapezoid(_fall(shape, x, _SHARES * span), _SHARES)))

    def cost(x: Array) -> float:
        return fitted(x)[0] / need.max() * (1.001 if x[-1] < 0 and shape == "ppf" else 1)  # a smooth start is preferred

    orders = np.log([1, 3, 10]) if shape == "ppf" else [0]
    starts = [
        np.array([rate, nu][: len(limits)]) for rate in np.log(np.geomspace(0.3, 1e3, 10) / span) for nu in orders
    ]
    x = min(starts, key=cost)
    simplex = np.vstack([x, x + 0.4 * np.eye(len(x))])
    x = minimize(
        cost, x, method="Nelder-Mead", bounds=limits, options={"initial_simplex": simplex, "xatol": 2e-3, "fatol": 1e-6}
    ).x
    nu = rounded(float(np.exp(x[-1])), 3) if shape == "ppf" else 1
    speed = rounded(float(np.exp(x[0] * nu)), 5)
    _, initial, final = fitted(np.log([speed ** (1 / nu), nu]))
    ends = {"kind": shape, "initial": rounded(initial, 7, "up"), "final": rounded(final, 7, "up")}
    return ends | ({"kappa": speed, "nu": nu} if shape == "ppf" else {"rate": speed})


def _table(times: Array, need: Array, span: float) -> dict[str, Any]:
    """Points are spread half evenly and half along the demand's own changes; then raised where the curve cuts it."""
    early = times <= span
    path = np.append(0, np.cumsum(np.abs(np.diff(need[early])) / need[early][1:]))
    path = path / max(path[-1], 1e-300) + times[early] / span
    count = int(np.clip(12 * np.abs(np.diff(need[early])).sum() / need.max(), _TABLE_POINTS, _MOST_POINTS))
    knots = np.interp(np.linspace(0, path[-1], count), path, times[early])
    knots = np.unique([0.0, *(rounded(knot, 5) for knot in knots[1:-1].tolist() if knot < 0.9999 * span), span])
    values = np.interp(knots, times, need)
    values[-1] = max(values[-1], need[~early].max(initial=0))
    fine = np.union1d(times[early], np.linspace(knots[:-1], knots[1:], 9))
    wanted, cell = np.interp(fine, times, need), np.minimum(np.searchsorted(knots, fine, side="right"), len(knots) - 1)
    for _ in range(6):
        spec = {"kind": "table", "t": knots.tolist(), "value": [rounded(value, 6, "up") for value in values.tolist()]}
        short = np.zeros(len(knots) + 1)
        np.maximum.at(short, cell, wanted - sample(envelope(spec).expr, fine))
        if short.max() < 1e-5 * need.max():
            break
        values += np.maximum(short[:-1], short[1:])
    return spec


def fit(shape: str, times: Array, need: Array, span: float) -> Any:
    """The envelope of that shape with the least mean over [0, span] that covers the samples. It is always positive."""
    need = np.maximum(need, 1e-6 * (float(np.abs(need).max()) or 1))
    if shape == "constant":
        return rounded(float(need.max()), 7, "up")
    return _table(times, need, span) if shape == "pointwise" else _monotone(shape, times, need, span)
