"""The best envelope of a whole family: its form is found by a local method, from several starts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from verifier.rational import floats
from verifier.search import barriers
from verifier.search.attempt import STARTS
from verifier.search.effort import SMALL
from verifier.search.envelope_search import Explorer, Found, best_of
from verifier.search.outcome import Standing
from verifier.search.revise import constraint
from verifier.signals.floats import Array

Scales = Callable[[Explorer, Array], Iterable[float]]  # those to scan, for one form
# The tolerance of a scale while forms are being compared, and then for the one whose P is to be held.
_COARSE, _ROUGH = 0.3, 0.1
_CLEAR_WIN = 0.75  # of a coarse cost: refining its scale could not bring it this far down
_FASTER = 0.3  # added to the logarithm of the rate: a third faster, so that the old scale is still a good start
_FASTER_ROUNDS = 2  # each costs a whole refinement of the form
# COBYLA's first steps in the logarithms, from the start and then from its best point, since it can stall on an edge.
_REACHES = (0.7, 0.15)


def _clearly_better(found: Found, coarse: Found) -> bool:
    return found.score.met and found.score < replace(coarse.score, amount=_CLEAR_WIN * coarse.score.amount)


class FormSearch:
    """It remembers the forms that it has refined, since a caller whose proof fails asks again with more caution."""

    def __init__(self, scales: Scales) -> None:
        self._scales = scales
        self._polishes: dict[tuple[float, ...], tuple[Explorer, Found]] = {}

    def best(self, explorer: Explorer) -> Found:
        problem, family = explorer.problem, explorer.family
        forms = family.forms(float(-np.linalg.eigvals(floats(problem.Ar)).real.max()))
        if not family.limits:
            return self._scale_alone(explorer, forms[0])
        stated = constraint(problem)
        if stated is not None and (own := family.form_of(stated, barriers.room(problem))) is not None:
            forms.append(own)
        coarse = [self._along(explorer, form, _COARSE) for form in forms if not explorer.deadline.passed]
        if not coarse:
            return explorer.at(next(iter(self._scales(explorer, forms[0]))), forms[0])
        level, (first, *others) = coarse[0], sorted(coarse, key=lambda found: found.score)
        found = self._from(explorer, first.form)
        if explorer.matrix_free:
            polished, found = found, self._faster(explorer, found)
            if found is polished and others:  # no new P has led further from the best start, so try the next one's
                second = self._from(explorer, others[0].form)
                if second.score < found.score:
                    found = self._faster(explorer, second)
        if level.score.met and not _clearly_better(found, level):
            level = self._along(explorer, level.form, _ROUGH)
            level = explorer.near(level.scale, level.form)
        return best_of(level, found)

    def _from(self, explorer: Explorer, form: Array) -> Found:
        return self._polished(explorer, self._along(explorer, form, _ROUGH))

    def _along(self, explorer: Explorer, form: Array, tolerance: float | None = None) -> Found:
        """Scales that were tried before cost nothing, so a finer search goes on where a coarser one stopped."""
        return explorer.along(form, self._scales(explorer, form), tolerance)

    def _scale_alone(self, explorer: Explorer, form: Array) -> Found:
        found = self._along(explorer, form)
        if not (explorer.matrix_free and explorer.problem.n > SMALL and found.score.met):
            return found
        for _ in range(2):  # on a large plant the scan only rescaled P, so search for P afresh just past its answer
            if explorer.deadline.passed:
                break
            explorer = explorer.afresh(replace(explorer.effort, warm=False))
            explorer.at(max(found.scale * 0.8, explorer.narrowest()), form)
            found = best_of(found, self._along(explorer, form))
        return found

    def _faster(self, explorer: Explorer, found: Found) -> Found:
        """A held P limits how fast the envelope may fall, so look for a P that suits a faster one."""
        if explorer.family.shape == "pointwise":  # a table has no rate
            return found
        for _ in range(_FASTER_ROUNDS):
            if explorer.deadline.passed:
                break
            faster = found.form + _FASTER * (np.arange(len(found.form)) == 1)
            scales = {max(found.scale * k, explorer.narrowest()) for k in (1, 1.15, 1.5)}
            further = self._polished(explorer, explorer.along(faster, scales, _ROUGH))
            if further.score >= found.score:
                break
            found = further
        return found

    def _polished(self, explorer: Explorer, start: Found) -> Found:
        """The form is searched with the controller held, at the widest barrier that its P gives."""
        key = (start.scale, *start.form)
        if key not in self._polishes:
            held = explorer
            if explorer.matrix_free and start.attempt and not explorer.deadline.passed:
                held = explorer.holding(start.attempt)
            begun = held.at(max(start.scale, held.narrowest()), start.form)
            self._polishes[key] = held, _reshaped(held, begun)
        held, reshaped = self._polishes[key]
        return best_of(start, replace(held, caution=explorer.caution).near(reshaped.scale, reshaped.form))


def _reshaped(explorer: Explorer, start: Found) -> Found:
    """COBYLA over the scale and the form together, keeping the best feasible point that it visits."""
    seen = {(math.log(start.scale), *start.form): start}
    scales = math.log(explorer.narrowest(start.scale * 1e-3)), math.log(start.scale) + 5
    limits = [scales, *explorer.family.limits]
    unit = abs(start.score.amount) if start.score.met else 1

    def visit(x: Array) -> tuple[float, float, float]:
        if explorer.deadline.passed:
            raise TimeoutError
        x = np.clip(x, *np.array(limits).T)
        if tuple(x) not in seen:
            seen[tuple(x)] = explorer.at(math.exp(x[0]), x[1:])
        if (attempt := seen[tuple(x)].attempt) is None:
            return 10, -1, -1
        excess = max((o.excess for o in attempt.obstacles if o.inequality != STARTS or o.excess >= 0), default=-1)
        cost, short = explorer.cost_and_shortage(attempt)
        relative = min(max(cost / (unit or 1), 1e-9), 1e3)
        return math.log(relative), -math.tanh(excess) - explorer.spare_rate, -math.tanh(short)

    rules = [{"type": "ineq", "fun": lambda x: visit(x)[1:]}]
    budget = (30 if explorer.problem.n > 4 else 45) * len(limits)
    with suppress(TimeoutError):
        for reach in _REACHES:
            best = np.array(min(seen, key=lambda x: seen[x].score))
            options = {"rhobeg": reach, "tol": 3e-3 if explorer.tolerance > 1e-4 else 1e-4, "maxiter": budget // 2}
            minimize(lambda x: visit(x)[0], best, method="COBYLA", bounds=limits, constraints=rules, options=options)
    found = best_of(*seen.values())
    nearly = {  # the method ends on the boundary, as often just outside as inside
        explorer.cost_and_shortage(each.attempt)[0]: each
        for each in seen.values()
        if each.attempt and each.score.standing in (Standing.SHORT, Standing.BLOCKED) and each.score.amount < 0.01
    }
    if not nearly or explorer.deadline.passed:
        return found
    closest = nearly[min(nearly)]
    gentler = closest.form if explorer.family.shape == "pointwise" else np.arange(len(closest.form)) < 2
    eased = closest.form - 0.02 * gentler
    return best_of(found, explorer.near(closest.scale, closest.form), explorer.near(closest.scale, eased))
