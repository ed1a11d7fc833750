"""Sample what a certificate claims, straight from the loop's equations. A margin below 0 shows the claim false."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tools.soundness.ascent import SAMPLES, in_ball, least
from tools.soundness.model import Model
from tools.soundness.references import References
from tools.soundness.signals import Array, signal

ROUNDING = 1e-7  # margins are relative, and the samples of x_r are no better than this


@dataclass(frozen=True)
class Attack:
    margins: dict[str, float]  # the least found for each claim
    samples: int
    time: float | None = None  # of the least rate

    @property
    def broken(self) -> list[str]:
        return [claim for claim, margin in self.margins.items() if not margin > -ROUNDING]


def _norm(rows: Array) -> Array:
    return np.linalg.norm(rows, axis=-1)


def _unit(rows: Array) -> Array:
    rows = rows + 1e-150
    return rows / _norm(rows)[:, None]


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ki,ki->k", a, b)


def _times(matrices: Array, rows: Array) -> Array:
    return np.einsum("kij,kj->ki", matrices, rows)


def _saturated(v: Array, bound: Array) -> Array:
    return v * np.minimum(1, bound / np.maximum(_norm(v), 1e-300))[:, None]


def _share(*terms: Array) -> Array:
    """A sum, over the sum of its terms' sizes."""
    return np.sum(terms, axis=0) / np.maximum(np.abs(terms).sum(axis=0), 1e-300)


def attack(design: Mapping[str, Any], proof: Mapping[str, Any], seed: int = 0) -> Attack:
    model, rng = Model(design), np.random.default_rng(seed)
    if proof["condition"] == "stable-plant":
        return _stable(model, np.array(proof["S"]), rng)
    references = References(model, rng)
    return _level(model, references, proof["outer"], rng) if model.classical else _barrier(model, references, rng)


def _start_level(model: Model, rng: np.random.Generator) -> float:
    def depth(points: Array) -> Array:
        e = model.e0 + model.start_radius * _unit(points)
        return -_dot(e @ model.P, e)

    return -least(depth, model.n, rng)[0]


def _barrier(model: Model, references: References, rng: np.random.Generator) -> Attack:
    """h' on the barrier, with the extreme gain, and the worst plant of the ball and disturbance for each point."""
    t = references.t
    (phi, slope), supply, d_bar = model.barrier(t), model.input_bound(t), model.disturbance_bound(t)
    cuts = np.cumsum([references.coordinates, model.n])

    def rate(points: Array) -> Array:
        when, direction, places = np.split(points, cuts, axis=1)
        k, xr, r = references.at(when)
        e = phi[k, None] * _unit(direction) @ model.unroot
        x, Pe, drive = xr + e, e @ model.P, r @ model.Br.T
        g = Pe @ model.B
        v = (drive + model.sign * (slope / phi)[k, None] * e) @ model.B_plus.T
        u = _saturated(v - model.K_bar * _norm(x)[:, None] * _unit(g), supply[k])
        return _share(
            phi[k] * slope[k],
            -_dot(Pe, e @ model.Ar.T),
            -_dot(Pe, _times(model.plants(places) - model.Ar, x)),
            _dot(Pe, drive),
            -_dot(g, u),
            -model.radius * _norm(g) * _norm(x),
            -_norm(Pe @ model.E) * d_bar[k],
        )

    margin, point = least(rate, cuts[-1] + len(model.ranges), rng)
    reach = phi * np.linalg.norm(model.unroot, 2)
    if "state" in model.constraints:
        inside = 1 - (reach + references.largest()) / signal(model.constraints["state"], t)[0]
    else:
        inside = 1 - reach / signal(model.constraints["error"], t)[0]
    margins = {
        "rate": margin,
        "inside": float(inside.min()),
        "starts": float(1 - _start_level(model, rng) / phi[0] ** 2),
        "positive": float(np.sign(min(phi.min(), supply.min())) - 0.5),
    }
    return Attack(margins, SAMPLES, float(t[references.at(point[None, : cuts[0]])[0][0]]))


def _stable(model: Model, S: Array, rng: np.random.Generator) -> Attack:
    """x'Sx falls for every plant when nothing drives it."""

    def rate(points: Array) -> Array:
        x = _unit(points[:, : model.n])
        Sx, Ax = x @ S, _times(model.plants(points[:, model.n :]), x)
        return -(_dot(Sx, Ax) + model.radius * _norm(Sx @ model.B)) / (_norm(Sx) * _norm(Ax))

    return Attack({"rate": least(rate, model.n + len(model.ranges), rng)[0]}, SAMPLES)


def _level(model: Model, references: References, outer: float, rng: np.random.Generator) -> Attack:
    """V = e'Pe + tr(K~' Gamma^-1 K~) starts below outer^2, and falls wherever it equals that."""
    supply, d_bar = model.input_bound(references.t), model.disturbance_bound(references.t)
    entries, slowness = model.m * model.n, np.linalg.inv(model.Gamma)
    cuts = np.cumsum([references.coordinates, model.n, entries, entries])
    size = cuts[-1] + len(model.ranges)

    def gains(points: Array, radius: float, frobenius: bool) -> Array:
        K = (in_ball(2 * points) if frobenius else 2 * points).reshape(-1, model.m, model.n)
        return radius * K / np.maximum(np.linalg.norm(K, 2, axis=(1, 2), keepdims=True), 1)

    def cases(points: Array) -> tuple[Array, Array, Array, Array]:
        _, _, estimate, ball, places = np.split(points, cuts, axis=1)
        A = model.plants(places) - model.B @ gains(ball, model.radius, model.m == 1)
        K = gains(estimate, model.K_bar, model.frobenius)
        wrong = K - model.B_plus @ (model.Ar - A)
        return A, K, wrong, outer**2 - np.einsum("kij,kij->k", wrong, slowness @ wrong)

    def rate(points: Array) -> Array:
        (A, K, wrong, room), (k, xr, r) = cases(points), references.at(points[:, : cuts[0]])
        e = np.sqrt(np.maximum(room, 0))[:, None] * _unit(points[:, cuts[0] : cuts[1]]) @ model.unroot
        x, Pe, drive = xr + e, e @ model.P, r @ model.Br.T
        g, u = Pe @ model.B, _saturated(_times(K, x) + drive @ model.B_plus.T, supply[k])
        drift = _times(A, x) - xr @ model.Ar.T - drive
        return _share(-_dot(Pe, drift), -_dot(g, u), _dot(g, _times(wrong, x)), -_norm(Pe @ model.E) * d_bar[k])

    margin, _ = least(rate, size, rng)
    room, _ = least(lambda points: cases(points)[3], size, rng)
    return Attack({"rate": margin, "starts": (room - _start_level(model, rng)) / outer**2}, SAMPLES)
