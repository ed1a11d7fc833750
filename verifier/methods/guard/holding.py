"""The inputs that hold each plant on the reference. Any choice is sound; a good one leaves little to feedback."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from verifier.methods.guard.idling import has_idle_entry, idle_input, sharing
from verifier.proof.guard.loop import SampledLoop, scalable
from verifier.rational import floats, rounded
from verifier.signals.floats import Array

DIGITS = 12  # of every number that is written: rounding to these moves an inequality by far less than its margin


@dataclass(frozen=True)
class Choice:
    own: float  # 0: every plant is held by the feedforward; 1: each by the input that matches it
    lean: float = 1.0  # the share of that input which is given; a stable plant may do with less, and lag behind


def short(M: Array) -> Array:
    return np.array([rounded(float(x), DIGITS) for x in M.ravel()]).reshape(M.shape)


def choices(loop: SampledLoop) -> list[Choice]:
    """The most promising first. A plant's own input is hidden from the controller, which costs most with a chain."""
    if loop.held.at_rest or (len(loop.corners) == 1 and not loop.R):
        return [Choice(0)]
    order = [Choice(1), Choice(0)]
    return order if loop.layout.view == loop.layout.n else order[::-1]


def _authority(loop: SampledLoop) -> Array:
    """Each actuator's size, so that several share the work by what they can give."""
    sizes = np.full(loop.problem.m, np.nan)
    for j, (actuator, scale) in enumerate(zip(loop.hardware.actuators, loop.problem.input_scale, strict=True)):
        ends = [loop.cells.over(limit.expr).magnitude.min() for limit in (actuator.low, actuator.high) if limit]
        if ends and 0 < max(ends) < np.inf:
            sizes[j] = min(end for end in ends if end) / float(scale)
    return np.ones(len(sizes)) if np.isnan(sizes).all() else np.nan_to_num(sizes / np.nanmax(sizes), nan=1.0)


def _wanted(loop: SampledLoop, A: Array) -> Array:
    problem = loop.problem
    return np.hstack([floats(problem.Ar) - A, floats(problem.Br - problem.Bc)])


def feedforward(loop: SampledLoop, choice: Choice) -> Array:
    """[K0, L0], which matches the mean of the corners."""
    A, B = (np.mean([floats(getattr(corner, name)) for corner in loop.corners], axis=0) for name in "AB")
    found = choice.lean * sharing(B, _authority(loop)) @ _wanted(loop, A)
    if has_idle_entry(loop.problem) and (idle := idle_input(loop.problem)) is not None:
        found[:, -1] = idle
    return short(found)


def gains(loop: SampledLoop, choice: Choice, common: Array) -> list[Array]:
    """[K, L] for each corner; empty if all hold with the feedforward."""
    free, sizes = np.array(scalable(loop)), _authority(loop)
    if not choice.own or len(loop.corners) == 1 or not free.any():
        return []
    found = []
    for corner in loop.corners:
        B, own = floats(corner.B), common.copy()
        left = choice.lean * _wanted(loop, floats(corner.A)) - B @ common
        own[free] = short(common[free] + choice.own * sharing(B[:, free], sizes[free]) @ left)
        found.append(own)
    return found
