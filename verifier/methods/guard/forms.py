"""Limits that vary in time. The guard's set follows the barrier, so an error bound's form is searched as that."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize

from verifier import progress
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.methods.guard import demand, limits, search, stretching
from verifier.methods.guard.descent import Effort
from verifier.methods.guard.point import first_guess
from verifier.methods.guard.samples import slowest_rate
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Key, Setting
from verifier.methods.guard.trading import Trade
from verifier.search import input_fit
from verifier.search.envelope_families import Family
from verifier.signals.envelopes import envelope, scaled
from verifier.signals.floats import Array, sample

_ERROR: Key = ("constraints", "", "error")
_EFFORT = Effort(rounds=4, tolerance=0.03)
_TRIALS = 6  # for each number of a form
_MOST_TRIALS = 18
_STEP, _LAST_STEP = 0.7, 0.08  # in the logarithms of a form


def barrier_is_free(problem: Problem) -> bool:
    return problem.barrier is None and "guard" not in problem.document


def _reach(attempt: Attempt, key: Key) -> Array:
    """What feedback takes of a limit in each cell, for a barrier of 1."""
    setting = attempt.setting
    found = np.zeros(len(setting.loop.cells))
    for space in (space for space in setting.spaces if space.key == key):
        cells = setting.slabs[space.slab].cells
        found[cells] = np.maximum(found[cells], attempt.point.reach(setting, space))
    return found


def _need(attempt: Attempt, key: Key) -> tuple[Array, Array]:
    """Times, and what the limit must be at each, in the design's units and with a low limit's sign turned."""
    problem, loop = attempt.problem, attempt.setting.loop
    if key[2] == "error":
        times = loop.cells.first * attempt.setting.period
        return times, sample(loop.phi, times) * _reach(attempt, key).max()
    times, need = demand.over_time(attempt, key)
    times = times if limits.on_commands(key) else loop.cells.first * attempt.setting.period
    return times, need * (float(problem.input_scale[problem.input_names.index(key[1])]) if key[0] == "actuators" else 1)


def _moved(attempt: Attempt, changes: Mapping[str, Any], trade: Trade, effort: Effort) -> Attempt | None:
    """The least cost in the changed design, with the same holding inputs."""
    with suppress(VerifierError, *search.NUMERICAL):
        problem = search.revised(attempt.problem, changes)
        moved = attempt.moved_to(Setting(search.loop_of(problem), attempt.setting.choice))
        if len(moved.setting.slabs) != len(attempt.setting.slabs):
            count, point = len(moved.setting.slabs), attempt.point
            point = replace(point, parts=point.parts[:1] * count, rates=np.tile(point.rates[0], (count, 1)))
            moved = replace(moved, point=point)
        for start in (moved, replace(moved, point=first_guess(moved.setting))):
            if found := stretching.least(start, trade.goal(problem), effort):
                return found
    return None


def laid_over(attempt: Attempt, shapes: Mapping[Key, str], trade: Trade) -> Attempt | None:
    """Each of these limits takes its shape, as low as it goes over what the guard asks. The barrier stays."""
    problem, specs = attempt.problem, {}
    multiples = trade.goal(problem).multiples(attempt.setting, attempt.point)  # which a group's other limits also get
    for key, shape in shapes.items():
        times, need = _need(attempt, key)
        if need.max() > 0 and np.isfinite(need).all():
            spec = input_fit.fit(shape, times, need / (multiples[trade.groups[key]] or 1), trade.span)
            specs[key] = scaled(spec, Fraction(-1)) if key[2] == "low" else spec
    changes = limits.replaced(problem, specs)
    if _ERROR in specs and problem.barrier is None:
        changes["controller.barrier"] = limits.stated(problem, _ERROR)
    return _moved(attempt, changes, trade, search.QUICK)


class _Forms:
    """Trials of the barrier's form. The bounds on errors are multiples of it, and one on the state is laid over it."""

    def __init__(self, start: Attempt, keys: list[Key], trade: Trade, on_better: Callable[[Attempt], None]) -> None:
        self.start, self.keys, self.trade, self.on_better = start, keys, trade, on_better
        self.best: Attempt | None = None
        self._tried: dict[str, float] = {}

    def _changes(self, shape: str, spec: Any) -> dict[str, Any]:
        """The new barrier starts where the last did, so that the last guard is a fair first guess."""
        setting, specs = self.start.setting, {}
        times = setting.loop.cells.first * setting.period
        first = float(sample(setting.loop.phi, [0.0])[0])
        for key in self.keys:
            reach = max(float(_reach(self.start, key)[0]), 1e-9) * first
            specs[key] = input_fit.times_up(spec, first if key == _ERROR else reach)
            if key[2] == "state":
                need = setting.loop.reference_length + reach * sample(envelope(spec).expr, times)
                specs[key] = input_fit.fit(shape, times, need, self.trade.span)
        barrier = None if _ERROR in specs else input_fit.times_up(spec, first)
        return limits.replaced(self.start.problem, specs) | {"controller.barrier": barrier}

    def cost(self, family: Family, form: Array) -> float:
        """A logarithm. A form in which no guard is found costs a good deal more than the start."""
        spec = family.spec(1.0, form)
        if repr(spec) not in self._tried and not self.start.descent.deadline.passed:
            progress.doing(f"Trying form {len(self._tried) + 1} of the envelope")
            found = _moved(self.start, self._changes(family.shape, spec), self.trade, _EFFORT)
            if found is not None:
                self._tried[repr(spec)] = float(np.log(self.trade.cost(found) + 1e-30))
                if self.best is None or self.trade.cost(found) < self.trade.cost(self.best):
                    self.best = found
                    self.on_better(found)
        return self._tried.setdefault(repr(spec), float(np.log(self.trade.cost(self.start) + 1e-30)) + 1)

    def search(self, family: Family, starts: list[Array]) -> None:
        cost = partial(self.cost, family)
        form = min(starts, key=cost)
        options = {"rhobeg": _STEP, "maxiter": min(_TRIALS * len(form), _MOST_TRIALS) + 2}
        minimize(cost, form, method="COBYLA", tol=_LAST_STEP, options=options)


def best_form(
    start: Attempt, keys: list[Key], shape: str, trade: Trade, on_better: Callable[[Attempt], None]
) -> Attempt | None:
    """These bounds on the error or the state, in the member of the shape's family that costs least."""
    problem = replace(start.problem, state=None, duration=Fraction(trade.span))
    family, forms = Family(shape, problem), _Forms(start, keys, trade, on_better)
    starts, traced = family.forms(slowest_rate(problem)), None
    if shape == "pointwise" and (smooth := best_form(start, keys, "exponential", trade, lambda found: None)):
        # A table that is searched has few points. One that traces the best exponential may well be lower.
        phi = sample(smooth.setting.loop.phi, family.spec(1.0, starts[0])["t"])
        starts, traced = [np.log(phi[0] / phi[1:])], laid_over(smooth, dict.fromkeys(keys, shape), trade)
    if traced is not None:
        forms.best = traced
        on_better(traced)
    for own in (limits.bound(problem, key) for key in keys if key[2] == "error"):
        if (form := family.form_of(own, own.expr)) is not None:
            starts.append(form)
    forms.search(family, starts)
    best = forms.best
    return best and (stretching.least(best, trade.goal(best.problem)) or best)
