"""(G3) at the corners that a program left out. Few corners bind, so each is posed only once it is violated."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from verifier.methods.guard.inequalities import coefficients
from verifier.methods.guard.point import FLOW, Point, Weights, inverse, root, shares
from verifier.methods.guard.setting import Setting
from verifier.signals.floats import Array

_ALL_UP_TO = 8  # corners, for which finding the binding ones costs more solves than it saves
_AT_ONCE = 4  # violated corners added to a program; the worst few usually mend the others
_SPARE = 1e-9  # of the tube in one sample: what a corner that is left out must have to spare, against rounding


def first_corners(setting: Setting) -> set[int]:
    """Spread over the plants: each is the furthest from those before it."""
    if len(setting.flows) <= _ALL_UP_TO:
        return set(range(len(setting.flows)))
    flat = np.array([M.ravel() for M in setting.flows])
    flat, picked = (flat - flat.mean(axis=0)) / (np.abs(flat).max(axis=0) + 1e-300), [0]
    while len(picked) < _AT_ONCE:
        picked.append(int(np.argmax(np.min([np.abs(flat - flat[i]).sum(axis=1) for i in picked], axis=0))))
    return set(picked)


def completed(setting: Setting, point: Point) -> tuple[Point, set[int]]:
    """The point with weights for every corner, borrowed from those that were posed; and the worst that it violates."""
    parts, spare = [], np.full(len(setting.flows), np.inf)
    for index, (stage, part) in enumerate(zip(setting.stages, point.parts, strict=True)):
        flows, whitening = dict(part.flows), inverse(root(part.tube[0]))
        tube = np.array(coefficients(setting, part.tube))
        for corner in set(range(len(setting.flows))) - set(flows):
            pushes = stage.pushes[corner]
            own = dict(zip(pushes, shares(pushes, whitening), strict=True)) if pushes else {}
            tried = [(weights if set(weights) == set(own) else own, nu) for weights, nu in part.flows.values()]
            tried = list({(*weights.values(), nu): (weights, nu) for weights, nu in tried}.values())
            gaps = [_gap(setting, point, index, corner, tube, *each) for each in tried]
            least = [np.linalg.eigvalsh(whitening @ gap @ whitening.T).min() * setting.period for gap in gaps]
            flows[corner], spare[corner] = tried[int(np.argmax(least))], min(spare[corner], max(least))
        parts.append(replace(part, flows=flows))
    return replace(point, parts=parts), {int(i) for i in np.argsort(spare)[:_AT_ONCE] if spare[i] < _SPARE}


def _gap(setting: Setting, point: Point, index: int, corner: int, tube: Array, weights: Weights, nu: float) -> Array:
    s, stage, B = setting, setting.stages[index], setting.inputs[corner]
    rate, Y = point.rates[index, FLOW] if weights else 0.0, tube[:, 0]
    turned = (s.flows[corner] + (rate / 2 - stage.rho) * np.eye(s.size)) @ Y
    gap = tube[:, 1] - turned - turned.transpose(0, 2, 1)
    gap -= sum(W @ W.T / (rate * weights[name]) for name, W in stage.pushes[corner].items())
    return gap - nu * B @ B.T - s.R**2 / nu * Y @ s.Top @ s.Top.T @ Y if s.R else gap
