"""How a continuous design stands under each condition."""

from contextlib import suppress

import numpy as np

from verifier.commands.decide import Decision
from verifier.design.model import Problem
from verifier.methods import table
from verifier.results import ConditionResult, Profile
from verifier.search.attempt import NUMERICAL
from verifier.simulation.horizon import duration

_STRIPS = 300  # of a plot's time axis, each of which keeps its least and greatest sample: about two pixels


def unevaluated(reason: str) -> dict[str, ConditionResult]:
    return {key: entry for method in table.continuous().values() for key, entry in method.unevaluated(reason).items()}


def evaluated(stated: Problem, decision: Decision | None = None) -> dict[str, ConditionResult]:
    """With no decision, only those that need no search."""
    found: dict[str, ConditionResult] = {}
    for name, method in table.continuous(stated).items():
        if decision is None and method.chooses_controller:
            continue
        try:
            found |= method.margins(stated, (decision or Decision()).trial(name))
        except NUMERICAL as error:
            found |= table.continuous()[name].unevaluated(f"It could not be evaluated: {str(error).rstrip('.')}.")
    return found


def profile(stated: Problem, decision: Decision) -> Profile | None:
    attempt = decision.leading
    if attempt is None:
        return None
    times, end = attempt.grid.t, duration(stated)
    early = np.flatnonzero(times <= end)
    strips = np.minimum((times[early] / end * _STRIPS).astype(int), _STRIPS - 1)
    picks = [
        early[strips == strip][pick(attempt.need[early[strips == strip]])]
        for strip in np.unique(strips)
        for pick in (np.argmin, np.argmax)
    ]
    index = np.unique([early[0], *picks, early[-1]])
    if attempt.supply is None:
        return Profile(times[index], None, None, {}, {}, attempt.method)
    others = {}
    for name, method in table.continuous(stated).items():
        with suppress(*NUMERICAL):
            if (curve := method.demand_beside(stated, decision.trial(name), index)) is not None:
                others[name] = curve
    demand, parts = (attempt.need[index], attempt.parts(index)) if attempt.keeps_up else (None, {})
    return Profile(times[index], attempt.supply[index], demand, parts, others, attempt.method)
