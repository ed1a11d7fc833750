"""Changes to a design that would let it be certified. Each is tried before it is named, and is named with its size."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from verifier.design.model import Envelope, Problem
from verifier.diagnosis import hypotheses
from verifier.errors import InvalidDesign
from verifier.proof import bounds
from verifier.rational import floats, rounded
from verifier.search.attempt import NUMERICAL
from verifier.search.chooser import Chooser
from verifier.search.controller import Choice, matrix_stated
from verifier.search.input_fit import multiple
from verifier.search.revise import constraint, constraint_key, revised
from verifier.signals.envelopes import scaled
from verifier.signals.floats import value
from verifier.signals.tree import ZERO

_SHARES = (0.5, 0.1, 1e-3)  # a lever that has not helped at a thousandfold is taken not to help
_CLOSE = 1.1  # a size is narrowed in on to this factor
_ROOM = 0.98  # and tried with a little room, since the input needed soars at the very edge
_ENOUGH_INPUT = 0.998  # of the input bound: what the proof may add to a sampled demand fits in the rest


@dataclass(frozen=True)
class Change:
    edits: dict[str, Any]  # by dotted key
    words: str


Lever = Callable[[float], Change]  # takes a share from 1, which changes nothing, down towards 0


def _slowed(key: str, stated: Envelope, share: float) -> Change:
    spec, share = stated.spec, rounded(share, 3, "down")
    if stated.kind in ("ppf", "exponential"):
        name, power = ("kappa", value(stated.values["nu"])) if stated.kind == "ppf" else ("rate", 1)
        speed = rounded(value(stated.values[name]) * share**power, 3, "down")
        slower = {k: v for k, v in spec.items() if k != "settle_time"} | {name: speed}
        return Change({key: slower}, f"Slow {key} down to {name} = {speed:g}.")
    if isinstance(spec, Mapping):
        stretched: Any = {**spec, "t": [f"({t})/{share}" for t in spec["t"]]}
    else:
        stretched = re.sub(r"\bt\b", f"({share}*t)", spec)
    return Change({key: stretched}, f"Slow {key} down, by writing {share:g}*t for t.")


def _roomier(key: str, limit: Envelope, share: float) -> Change:
    spec, factor = multiple(limit.spec, rounded(1 / share, 3, "up"))
    return Change({key: spec}, f"Multiply {key} by {float(factor):g}.")


def _more_gain(problem: Problem, share: float) -> Change:
    bound = rounded(float(problem.Kx_bound or 0) / share, 3, "up")
    return Change({"controller.Kx_bound": bound}, f"Raise controller.Kx_bound to {bound:g}.")


def _faster_adaptation(problem: Problem, share: float) -> Change:
    factor = rounded(1 / share, 3, "up")
    rows = (floats(problem.Gamma) * factor).tolist()
    return Change({"controller.Gamma": rows}, f"Multiply controller.Gamma by {factor:g}.")


def _calmer(problem: Problem, share: float) -> Change:
    factor = rounded(share, 3, "down")
    edits: dict[str, Any] = {}
    if problem.d_bound is not None:
        edits["disturbance.bound"] = scaled(problem.d_bound.spec, factor)
    if problem.d is not None:
        edits["disturbance.d"] = [scaled(entry, factor) for entry in problem.document["disturbance"]["d"]]
    return Change(edits, f"Multiply {' and '.join(edits)} by {factor:g}.")


def _nearer_starts(problem: Problem, share: float) -> Change:
    factor = rounded(share, 3, "down")
    edits: dict[str, Any] = {}
    if problem.error_bound:
        edits["initial.error_bound"] = float(problem.error_bound) * factor
    if any(problem.within):
        edits["initial.within"] = [
            float(w * s) * factor for w, s in zip(problem.within, problem.state_scale, strict=True)
        ]
    return Change(edits, f"Multiply {' and '.join(edits)} by {factor:g}.")


def levers(problem: Problem, scalable: bool) -> Iterator[Lever]:
    """Changes that come in sizes. With `scalable`, a wider constraint is one of them."""
    limit = constraint(problem)
    if problem.barrier is not None and problem.barrier.expr.variables:
        yield partial(_slowed, "controller.barrier", problem.barrier)
    elif limit is not None and limit.expr.variables:
        yield partial(_slowed, constraint_key(problem), limit)
    if scalable and limit is not None:
        yield partial(_roomier, constraint_key(problem), limit)
    if problem.Kx_bound and problem.plant is not None:
        yield partial(_more_gain, problem)
    if problem.classical:
        yield partial(_faster_adaptation, problem)
    if bounds.d_bar(problem) != ZERO:
        yield partial(_calmer, problem)
    if problem.error_bound or any(problem.within):
        yield partial(_nearer_starts, problem)


def switches(problem: Problem) -> Iterator[Change]:
    """Changes to the controller alone, which are made or not."""
    limit = constraint(problem)
    may_narrow = limit is not None and (limit.expr.variables or matrix_stated(problem))
    if may_narrow and problem.barrier is None and not problem.auto_barrier:
        words = 'Set controller.barrier = "auto", for a barrier inside the envelope.'
        yield Change({"controller.barrier": "auto"}, words)
    for sign in (1, 0):
        if problem.rate_sign not in (None, sign) and problem.phi is not None and problem.phi.variables:
            yield Change({"controller.rate_sign": sign}, f"Set controller.rate_sign = {sign}.")
    if matrix_stated(problem):
        key = "P" if problem.Q is None else "Q"
        yield Change({f"controller.{key}": None}, f"Leave controller.{key} out, so that P is searched for.")


@dataclass(frozen=True)
class Trier:
    """Tries changes by the search's floating-point reckoning. Each that it names is enough on its own."""

    problem: Problem
    chooser: Chooser
    input_fixed: bool  # otherwise a change may need a larger input bound, and says by how much
    held: Choice = field(default_factory=Choice)  # what is kept from an earlier search, so that a trial is quick

    def enough(self, change: Change) -> str | None:
        if self.chooser.effort.deadline.passed:
            return None
        try:
            changed = revised(self.problem, change.edits)
            if changed.barrier is not None and any(hypotheses.barrier_inside(changed)):
                return None
            attempt = self.chooser.best(self.held.applied_to(changed))
        except (*NUMERICAL, InvalidDesign):
            return None
        if not attempt.keeps_up:
            return None
        if attempt.ratio <= _ENOUGH_INPUT:
            return change.words
        if self.input_fixed:
            return None
        if "input" not in self.problem.document["constraints"]:
            return change.words
        return (
            f"{change.words} The input bound must then be {rounded(attempt.ratio * 1.003, 3, 'up'):g} times as large."
        )

    def least(self, lever: Lever) -> str | None:
        """Near the smallest move of a lever that is enough."""
        fails = 1.0
        for works in _SHARES:
            if said := self.enough(lever(works)):
                break
            fails = works
        while said and fails > _CLOSE * works:
            share = (works * fails) ** 0.5
            if closer := self.enough(lever(share * _ROOM)):
                works, said = share, closer
            else:
                fails = share
        return said

    def by_switches(self) -> list[str]:
        return [said for change in switches(self.problem) if (said := self.enough(change))]

    def by_levers(self, scalable: bool) -> list[str]:
        return [said for lever in levers(self.problem, scalable) if (said := self.least(lever))]
