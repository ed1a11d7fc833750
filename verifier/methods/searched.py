"""The margins of a condition whose data are searched for. Where it fails, that means only that none were found."""

import numpy as np

from verifier.diagnosis.extrema import minimum
from verifier.figures import down, when
from verifier.methods import failures
from verifier.methods.continuous import Trial
from verifier.results import ConditionResult
from verifier.search.attempt import Attempt


def _proved_margin(attempt: Attempt) -> tuple[float, float | None]:
    """The least of phi_u less the demand, bounded by intervals for the few slabs and plants whose samples are least."""
    assert attempt.problem.input is not None
    supply = attempt.problem.input.expr
    found = min((minimum(supply - expr, 1e-3, a, b) for expr, a, b in attempt.demands()), key=lambda found: found.lower)
    return max(found.lower, 0.0), found.time


def margin(trial: Trial, inequalities: str) -> ConditionResult:
    attempt = trial.attempt
    if attempt is None:
        if trial.refusal:
            return ConditionResult(inequalities, False, trial.refusal)
        return ConditionResult(inequalities, None, "It was not asked for.")
    supply = attempt.supply if attempt.keeps_up and attempt.asks_for_input else None
    peak = None if supply is None else float(attempt.need.max())
    if trial.proved:
        if supply is None:
            return ConditionResult(inequalities, True, "It is proved, and asks nothing of the input.")
        least, time = _proved_margin(attempt)
        text = f"It is proved, with a least margin of {down(least)} {when(time)}."
        return ConditionResult(inequalities, True, text, least, time, demand_peak=peak)
    if attempt.promising and not trial.refusal:
        return ConditionResult(inequalities, None, "It holds at the times sampled, and was not put to the checker.")
    why = failures.failure(attempt)
    gap = None if supply is None else float(np.nanmin(supply - attempt.need))
    return ConditionResult(inequalities, False, trial.refusal or why.message, gap, why.time, demand_peak=peak)
