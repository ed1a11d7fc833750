"""Guarded designs and their certificates, stored or made by hand, and a plain simulation of the held reference."""

import copy
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
from proof_helpers import changed
from scipy.linalg import expm

from verifier.design.build import build
from verifier.proof.checker import prove
from verifier.proof.guard.loop import Holding, SampledLoop
from verifier.proof.reader import parse_certificate
from verifier.proof.refusal import Unproved
from verifier.rational import printed_matrix

M = printed_matrix
_INTEGRATOR = {
    "plant": {"A": [[0]], "B": [[1]]},
    "reference": {"A": [[-1]], "B": [[1]], "r": [0]},
    "sampling": {"period": 0.5},
    "actuators": {"low": -10, "high": 10},
}


def design(**changes):
    """x' = u with a period of 1/2. Keys are named as in plant_A."""
    return changed(_INTEGRATOR, **changes)


def loop(horizon=40, **changes):
    return SampledLoop(build(design(**changes)), horizon)


def holding(sampled, gains, feedforward=None, sigma=0):
    """Each gain is a pair (K, L). A single pair serves every corner."""
    pairs = [(M(K), M(L)) for K, L in gains]
    own = pairs[0] if feedforward is None else tuple(map(M, feedforward))
    return Holding(sampled, own, pairs * len(sampled.corners) if len(pairs) == 1 else pairs, Fraction(sigma))


def exact_tube(X0, flow, period):
    """The Bernstein coefficients after X0 of (I + flow t) X0 (I + flow t)', which is exact where flow^2 = 0."""
    X0, flow = np.array(X0), np.array(flow) * period
    middle = X0 + (flow @ X0 + X0 @ flow.T) / 2
    return [middle.round(12).tolist(), (2 * middle - X0 + flow @ X0 @ flow.T).round(12).tolist()]


def by_hand(X0=((1.21, -1), (-1, 1.21)), **changes):
    """The integrator under the backup u = -e. It keeps |e| <= 1 at samples, |u| <= 1, and |e| <= 1.1 between."""
    X0 = [list(row) for row in X0]
    guard = {"K0": [[0]], "L0": [[0]], "F": [[-1]], "X0": X0, "gamma": 0.5}
    tube = [{"share": 1, "coefficients": exact_tube(X0, [[0, 1], [0, 0]], 0.5)}]
    slab = {"until": None, "H": [[-1]], "tube": tube, "flows": [{}]}
    proof = {"condition": "guard", "horizon": 4, "X": [[1]], "slabs": [slab]}
    return {"format": 1, "design": changed(design() | {"guard": guard}, **changes), "proof": proof}


def stored(name):
    """`box` has limits on each actuator, a delay, a lag and scales; `ball` has the balls, r_bound and two slabs."""
    return json.loads((Path(__file__).parent / "proof" / "guard" / f"{name}.json").read_text("utf-8"))


def edited(certificate, changes):
    """A copy, with each dotted path set to a value, or to a function of its old one. `...` deletes it."""
    certificate = copy.deepcopy(certificate)
    for path, value in changes.items():
        *way, last = (int(key) if key.lstrip("-").isdigit() else key for key in path.split("."))
        place = certificate
        for key in way:
            place = place.setdefault(key, {}) if isinstance(place, dict) else place[key]
        if value is ...:
            del place[last]
        else:
            place[last] = value(place[last]) if callable(value) else value
    return certificate


def times(factor):
    return lambda old: (factor * np.array(old)).tolist()


def refusal(certificate):
    """The checker's words; empty if it proves the certificate."""
    try:
        prove(parse_certificate(certificate))
    except Unproved as error:
        return str(error)
    return ""


def held_run(A, B, period, start, r, parts=8):
    """For r[sample, entry]: x_r[sample, part, state] from each sample's start to its end, and its mean over each."""
    A, B = np.array(A, dtype=float), np.array(B, dtype=float)
    n, k = B.shape
    joint = np.zeros((2 * n + k, 2 * n + k))
    joint[:n, :n], joint[:n, n : n + k], joint[n + k :, :n] = A, B, np.eye(n) / period
    flows = np.array([expm(joint * period * j / parts) for j in range(parts + 1)])
    x, found = np.array(start, dtype=float), []
    for now in np.array(r, dtype=float):
        found.append(flows @ np.r_[x, now, np.zeros(n)])
        x = found[-1][-1, :n]
    return np.array(found)[..., :n], np.array(found)[:, -1, n + k :]


def cell_of(cells, count):
    """For each of the first samples."""
    return np.searchsorted(cells.first, np.arange(count), side="right") - 1


def inside(values, ranges, slack=1e-11):
    return bool(np.all(ranges.lo - slack <= values) and np.all(values <= ranges.hi + slack))
