"""A point, written as the design's [guard] table and as the data of its proof."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.linalg import eigh

from verifier.methods.guard.holding import DIGITS, short
from verifier.methods.guard.point import BACKUP, FLOW, RETURN, Part, Point, Weights
from verifier.methods.guard.setting import Setting, Stage
from verifier.proof.guard.data import Flow, Gains, GuardProof, GuardSlab, Piece, Rows
from verifier.rational import rounded
from verifier.signals.floats import Array

_MOST_GAMMA = 0.999  # so that rounding in the code that runs does not decide whether a command is safe
_SPARE = 1.002  # on what the guard cannot see, so that a proof can be found again for the gamma that is written


def _symmetric(M: Array) -> Rows:
    rows: Rows = short((M + M.T) / 2).tolist()
    return rows


def _scaled(weights: Weights, total: float = 1.0) -> Weights:
    return {name: rounded(float(weight * total), DIGITS) for name, weight in weights.items()}


def _gamma(setting: Setting, point: Point) -> float:
    """The greatest that (G2) allows."""
    blind = 0.0
    for stage, part in zip(setting.stages, point.parts, strict=True):
        if stage.unseen:
            spread = sum(W @ W.T / part.guard[name] for name, W in stage.unseen.items())
            blind = max(blind, float(np.sqrt(eigh(spread / point.barrier**2, point.X0, eigvals_only=True)[-1])))
    return rounded(min(max(1 - _SPARE * blind, 0.0), _MOST_GAMMA), 4, "down")


def table(setting: Setting, point: Point) -> dict[str, Any]:
    """The hint is the choice of holding inputs, then each slab's rates."""
    hint = [float(setting.choice.own), setting.choice.lean, *(rounded(x, 6) for x in point.rates.ravel().tolist())]
    return {
        "K0": setting.feedforward[:, : setting.n].tolist(),
        "L0": setting.feedforward[:, setting.n :].tolist(),
        "F": short(point.F).tolist(),
        "X0": _symmetric(point.X0),
        "gamma": _gamma(setting, point),
        "hint": hint,
    }


def proof(setting: Setting, point: Point) -> GuardProof:
    return GuardProof(
        condition="guard",
        horizon=setting.loop.horizon,
        X=_symmetric(point.X),
        holding=[Gains(K=M[:, : setting.n].tolist(), L=M[:, setting.n :].tolist()) for M in setting.gains],
        sigma=float(setting.sigma),
        start=_scaled(point.start),
        slabs=[_slab(setting, *each) for each in zip(setting.stages, point.parts, point.rates, strict=True)],
    )


def _slab(setting: Setting, stage: Stage, part: Part, rates: Array) -> GuardSlab:
    coefficients, degree = [_symmetric(Y) for Y in part.tube[1:]], setting.degree
    flows = [
        Flow(
            shape=None if shape is None else shape.tolist(),
            rates=_scaled(part.flows[corner][0], rates[FLOW]),
            nu=rounded(float(part.flows[corner][1]), DIGITS),
        )
        for corner, shape in enumerate(stage.shapes)
    ]
    return GuardSlab(
        until=stage.end,
        H=short(part.H).tolist(),
        tube=[
            Piece(share=share, coefficients=coefficients[i * degree : (i + 1) * degree])
            for i, share in enumerate(setting.pieces)
        ],
        flows=flows,
        backup=_scaled(part.backup, rates[BACKUP] / (1 + rates[BACKUP])),
        nu=rounded(float(part.nu), DIGITS),
        guard=_scaled(part.guard),
        back=_scaled(part.back, rates[RETURN] / (1 + rates[RETURN])),
    )
