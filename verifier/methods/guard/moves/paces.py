"""What a move asks of the limits at each settling time. The command and the least limits for it are found in turn."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from verifier import progress
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.methods.guard import limits, search, widening
from verifier.methods.guard.completions import periods
from verifier.methods.guard.descent import Effort
from verifier.methods.guard.goals import Stretch
from verifier.methods.guard.moves import rest
from verifier.methods.guard.moves.floor import least_time
from verifier.methods.guard.moves.plan import Plan, Planner
from verifier.methods.guard.moves.quickest import MoveDecision, MoveSearch, decide_move
from verifier.methods.guard.moves.settling import settle_time
from verifier.methods.guard.moves.times import STRIDE
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Setting
from verifier.rational import rounded

_WIDER = (1.5, 4, 30)  # times the limits that may change, where no move can even be tried within them
_UNHURRIED = 10  # times the floor
_EFFORT = Effort(rounds=4, tolerance=0.02)
_ROUNDS = 4  # of a command and its guard, at one time
_WORTH = 0.03  # of the cost: a round that gains less is the last
_TRUST = 0.5
_POWERS = (0, 1, 2, 4)  # of the haste: what a limit on a position, a speed, a force or more may need
_LEAST_MULTIPLE = 1e-3  # of a limit that the last move did not use; the next may


@dataclass(frozen=True, eq=False)
class Pace:
    """The attempt is of the design's own limits. It needs those of the goal stretched."""

    attempt: Attempt
    plan: Plan
    time: float  # at which its reference settles


def _unhurried(problem: Problem, deadline: Deadline) -> Problem:
    """With a long settling time, if it has none. The quickest move would go on needing the wider limits."""
    if rest.parts(problem)[1].settle_time is None and not rest.obstacle(problem):
        floor = least_time(search.revised(problem, periods(problem)[0]), deadline)
        if floor is not None and floor.time > 0:
            return search.revised(problem, {"reference.settle_time": rounded(_UNHURRIED * floor.time, 2)})
    return problem


def first_move(stated: Problem, goal: Stretch, deadline: Deadline) -> MoveDecision:
    """The move that `check` finds; or where the limits allow none to be tried, one within wider limits."""
    found = decide_move(stated, deadline)
    for factor in _WIDER if goal.groups else ():
        if found.trial is not None or deadline.passed:
            break
        wider = decide_move(
            _unhurried(widening.widened(stated, dict.fromkeys(goal.groups, factor)), deadline), deadline
        )
        if wider.trial is not None:
            found = replace(found, trial=wider.trial)
    return found


class Paces:
    """`first` has a trial. Each time is reached from the nearest that is known."""

    def __init__(self, stated: Problem, first: MoveDecision, goal: Stretch, deadline: Deadline) -> None:
        assert first.trial is not None
        self.goal, self.deadline, trial = goal, deadline, first.trial
        own = limits.replaced(stated, {key: limits.stated(stated, key) for key in goal.groups})
        self._search = MoveSearch(search.revised(trial.search.problem, own), trial.search.model, deadline)
        self.start = self._paced(trial.plan, trial.attempt) or Pace(trial.attempt, trial.plan, math.inf)
        self._known = [self.start]

    def _paced(self, plan: Plan, near: Attempt) -> Pace | None:
        loop = search.loop_of(self._search.design(plan))
        setting = Setting(loop, near.setting.choice)
        if len(setting.slabs) == len(near.setting.slabs):
            begun: Attempt | None = replace(near, descent=near.descent.until(self.deadline)).moved_to(setting)
        else:
            begun = search.begin(setting, self.deadline, _EFFORT)
        found = None if begun is None else begun.towards(self.goal, _EFFORT)
        return None if found is None else Pace(found, plan, settle_time(loop, self._search.goal))

    def _plan(self, last: Pace, time: float, trust: float, widening_by: float) -> Plan | None:
        attempt, barrier = last.attempt, last.attempt.problem.barrier or last.attempt.problem.error
        needed = self.goal.multiples(attempt.setting, attempt.point)
        multiples = {key: max(needed[name], _LEAST_MULTIPLE) * widening_by for key, name in self.goal.groups.items()}
        problem = search.revised(attempt.problem, {"controller.barrier": None if barrier is None else barrier.spec})
        problem = widening.widened(problem, {key: rounded(multiple, 4) for key, multiple in multiples.items()})
        setting = Setting(search.loop_of(problem), attempt.setting.choice)
        return Planner(setting, attempt.point, last.plan, self._search.goal).plan(time, trust)

    def _next(self, last: Pace, time: float, trust: float) -> Pace | None:
        """The command is planned within the limits that the last one needs, or wider ones if it is to be quicker."""
        haste = max(last.plan.time / time, 1.0)
        with suppress(VerifierError, *search.NUMERICAL):
            for factor in dict.fromkeys(haste**power for power in _POWERS):
                if not self.deadline.passed and (plan := self._plan(last, time, trust, factor)):
                    return self._paced(plan, last.attempt)
        return None

    def _cost(self, pace: Pace) -> float:
        return self.goal.cost(pace.attempt.setting, pace.attempt.point)

    def serves(self, pace: Pace) -> bool:
        return math.isfinite(pace.time) and self.goal.keeps(pace.attempt.setting, pace.attempt.point)

    def at(self, time: float) -> Pace | None:
        """None if no move that settles by then keeps the limits that may not change."""
        last, trust = min(self._known, key=lambda pace: abs(math.log(pace.plan.time / time))), _TRUST
        progress.doing(f"Trying a move that settles in {time:.3g}")
        for step in _steps(last.plan.time, time):
            last = self._next(last, step, trust) or last
        found = [last] if last.plan.time == time else []
        for _ in range(_ROUNDS):
            if self.deadline.passed:
                break
            pace = self._next(last, time, trust)
            gain = math.inf if pace is None or not found else self._cost(last) - self._cost(pace)
            found += [] if pace is None else [pace]
            if pace is not None and gain > 0:
                last = pace
            else:
                trust /= 2
            if abs(gain) < _WORTH and self.serves(last):
                break
        best = min((pace for pace in found if self.serves(pace) and pace.time <= time), key=self._cost, default=None)
        self._known += [] if best is None else [best]
        return best


def _steps(start: float, end: float) -> Iterator[float]:
    """The times on the way, each within a stride of the last."""
    count = math.ceil(abs(math.log(end / start)) / math.log(STRIDE * 1.01))
    return (start * (end / start) ** (step / count) for step in range(1, count))
