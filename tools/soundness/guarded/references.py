"""Paths of the reference model under a held r: the one that is stated, or hostile ones within `r_bound`."""

import numpy as np
from scipy.linalg import expm

from tools.soundness.guarded.model import PARTS, Model, unit
from tools.soundness.signals import Array

_HOSTILE = 12  # paths


class References:
    """`r` and `mean` are arrays [path, sample], and `x` is an array [path, sample, end of a part]."""

    def __init__(self, model: Model, random: np.random.Generator) -> None:
        n, k = model.Br.shape
        if "r" in model.reference:
            self.r = np.stack([model.over_time(each)[:, 0] for each in model.reference["r"]], axis=-1)[None]
        else:
            self.r = _hostile(model, random)
        joint = np.zeros((2 * n + k, 2 * n + k))  # of x_r, r, and the running mean of x_r
        joint[:n, : n + k], joint[n + k :, :n] = np.hstack([model.Ar, model.Br]), np.eye(n) / model.period
        flows = expm(joint * model.period * np.linspace(0, 1, PARTS + 1)[:, None, None])[..., : n + k]
        x = np.concatenate([np.tile(model.xr0, (len(self.r), 1, 1)), self.r[:, :-1] @ flows[-1, :n, n:].T], axis=1)
        power, reach = flows[-1, :n, :n], 1
        while reach < x.shape[1]:
            x[:, reach:] += x[:, :-reach] @ power.T
            power, reach = power @ power, 2 * reach
        state = np.concatenate([x, self.r], axis=-1)
        self.x = (state @ flows[:, :n].reshape(-1, n + k).T).reshape(*x.shape[:2], PARTS + 1, n)
        self.mean = state @ flows[-1, n + k :].T


def _hostile(model: Model, random: np.random.Generator) -> Array:
    """Each swings between two opposite points of the ball, as fast as `r_rate` allows: at resonance, or at any pace."""
    bound, samples = float(model.reference["r_bound"]), np.arange(len(model.t))
    stride = float(model.reference.get("r_rate", np.inf)) * model.period / bound
    halves = np.geomspace(1, model.samples / 3, _HOSTILE)
    if turn := np.linalg.eigvals(model.Ar).imag.max():
        halves[1] = max(np.pi / (turn * model.period), 1)
    halves = np.round(halves)[:, None]
    from_a_turn = np.abs((samples + halves / 2 + 0.5) % (2 * halves) - halves) - halves / 2  # its slope is 1 or -1
    sizes = np.clip(from_a_turn * min(stride, 1e9), -1, 1) * random.choice([-1, 1], (_HOSTILE, 1))
    sizes[-1] = 1
    return bound * sizes[..., None] * unit(random.standard_normal((_HOSTILE, 1, model.Br.shape[1])))
