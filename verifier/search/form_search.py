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
_ROUGH = 0.1  # the tolerance of a scale while forms are still being compared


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
        rough = [
            explorer.along(form, self._scales(explorer, form), _ROUGH) for form in forms if not explorer.deadline.passed
        ]
        if not rough:
            return explorer.at(next(iter(self._scales(explorer, forms[0]))), forms[0])
        level = explorer.near(rough[0].scale, rough[0].form) if rough[0].score.met else rough[0]
        rough.sort(key=lambda found: found.score)
        found = best_of(*(self._polished(explorer, start) for start in rough[: 2 if explorer.matrix_free else 1]))
        if explorer.matrix_free and family.shape != "pointwise":
            found = self._faster(explorer, found)
        return best_of(level, found)

    def _scale_alone(self, explorer: Explorer, form: Array) -> Found:
        found = explorer.along(form, self._scales(explorer, form))
        if not (explorer.matrix_free and explorer.problem.n > SMALL and found.score.met):
            return found
        for _ in range(2):  # on a large plant the scan only rescaled P, so search for P afresh just past its answer
            if explorer.deadline.passed:
                break
            explorer = explorer.afresh(replace(explorer.effort, warm=False))
            explorer.at(max(found.scale * 0.8, explorer.narrowest(form)), form)
            found = best_of(found, explorer.along(form, self._scales(explorer, form)))
        return found

    def _faster(self, explorer: Explorer, found: Found) -> Found:
        """A held P limits how fast the envelope may fall, so look for a P that suits a faster one."""
        for _ in range(2):
            if explorer.deadline.passed:
                break
            faster = found.form + 0.3 * (np.arange(len(found.form)) == 1)
            scales = {max(found.scale * k, explorer.narrowest(faster)) for k in (1, 1.15, 1.5)}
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
            begun = held.at(max(start.scale, held.narrowest(start.form)), start.form)
            self._polishes[key] = held, _reshaped(held, begun)
        held, reshaped = self._polishes[key]
        return best_of(start, replace(held, caution=explorer.caution).near(reshaped.scale, reshaped.form))


def _reshaped(explorer: Explorer, start: Found) -> Found:
    """COBYLA over the scale and the form together, keeping the best feasible point that it visits."""
    seen = {(math.log(start.scale), *start.form): start}
    scales = math.log(explorer.narrowest(start.form, start.scale * 1e-3)), math.log(start.scale) + 5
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
        for reach in (0.7, 0.15):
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
