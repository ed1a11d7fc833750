"""The quickest move that is certified, or one that meets the stated time. Command and guard are found in turn."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from verifier import progress
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import InvalidDesign
from verifier.methods.guard import goals, search
from verifier.methods.guard.completions import barriers, periods
from verifier.methods.guard.decide import Decision, proving, refusal_of
from verifier.methods.guard.descent import Effort
from verifier.methods.guard.holding import Choice, choices
from verifier.methods.guard.moves import model, rest
from verifier.methods.guard.moves.floor import Floor, least_time
from verifier.methods.guard.moves.path import Path
from verifier.methods.guard.moves.plan import Plan, Planner
from verifier.methods.guard.moves.settling import settle_time
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Key, Setting
from verifier.proof.refusal import Unproved
from verifier.rational import rounded

_FIRST = 3.0  # times the floor: the first move that is tried
_LEAST = 1.04  # times the floor: a quicker reference would only leave the slowest plant behind
_RATE = 2.0  # over the floor: the reference model's slowest rate, so that it does not hold the move back
_UNKNOWN = 5.0  # time constants of the fastest model, in place of a floor that was not found
_ROUNDS = 14
_SLOWEST = 30  # times the first move; by then a move is as good as at rest, and a slower one would fit no better
_STRIDE = 1.6  # by which the time may change in one round
_SPARE = 0.015  # of the guard's sets, for what the plan's model leaves out
_TRUST = 0.5  # at first; it shrinks each time that a plan which was expected to fit does not
_WORTH = 0.01  # of the time: a round that promises less is not made. It grows as the trust shrinks
_FIRST_EFFORT, _NEXT_EFFORT = Effort(rounds=8, tolerance=0.03), Effort(rounds=3, tolerance=0.03)
_ALIKE = 0.15  # of the time; one guard's prices can be all on one limit, so those of its neighbours count too
_COMPARED = (0, 3)  # the rounds in which each choice of holding inputs is tried


@dataclass(frozen=True, eq=False)
class Trial:
    plan: Plan
    attempt: Attempt
    time: float  # at which its reference settles
    search: MoveSearch
    others: tuple[Attempt, ...] = ()  # of the trials that were about as quick

    @property
    def binding(self) -> Key | None:
        """The limit that would give the guards most room, if it were wider by a given share."""
        worth: dict[Key, float] = defaultdict(float)
        for attempt in (self.attempt, *self.others):
            for space in goals.open_spaces(attempt.setting):
                price = attempt.point.prices.limits.get((space.key, space.slab), 0.0)
                worth[space.key] += price * goals.size(space) / max(space.left, 1e-3 * goals.size(space))
        return max(worth, key=worth.__getitem__, default=None)


@dataclass(frozen=True, eq=False)
class MoveDecision:
    """`decision` is of an ordinary design. With an `obstacle`, no move was tried, and it is of the design as stated."""

    decision: Decision
    settle_time: float | None = None
    floor: float | None = None
    binding: Key | None = None  # the limit that most keeps it from being quicker
    obstacle: str = ""
    trial: Trial | None = None  # from which a search at other times may go on


class MoveSearch:
    def __init__(self, problem: Problem, chosen: model.Model, deadline: Deadline) -> None:
        self.problem, self.model, self.deadline, self.goal = problem, chosen, deadline, rest.target(problem)

    def design(self, plan: Plan | None) -> Problem:
        values = (self.model.last + (not self.model.last.any()))[None] if plan is None else plan.values
        r = model.command(values) if plan is None else model.command(values, plan.path.interval)
        changes = self.model.changes | {"reference.r": r}
        if plan is not None and self.problem.duration is None:
            changes["simulation.duration"] = rounded(2 * plan.time, 2, "up")
        return search.revised(self.problem, changes)

    def first_plan(self, time: float) -> Plan | None:
        """From a smooth step, which gives each source a size to be measured against."""
        loop = search.loop_of(self.design(None))
        path, share = Path(loop, time), np.linspace(0, 1, 50)[:, None]
        step = self.model.first + (self.model.last - self.model.first) * share**2 * (3 - 2 * share)
        smooth = Plan(time, path, path.through(share[:, 0] * time, step)[:-1].reshape(path.knots, -1))
        planner = Planner(Setting(loop, choices(loop)[0]), None, smooth, self.goal)
        return planner.plan(time, 1.0)

    def trial(self, plan: Plan, last: Trial | None, compared: bool) -> Trial | None:
        loop, found = search.loop_of(self.design(plan)), []
        kept: list[Choice] = [] if last is None else [last.attempt.setting.choice]
        for choice in dict.fromkeys(kept + choices(loop) * (compared or not kept)):
            near = last.attempt if last and choice in kept else None
            effort = _NEXT_EFFORT if near else _FIRST_EFFORT
            if attempt := search.begin(Setting(loop, choice), self.deadline, effort, near, settle=False):
                found.append(attempt)
        if not found:
            return None
        best = min(found, key=lambda attempt: (not attempt.fits, attempt.fullest))
        return Trial(plan, best, settle_time(loop, self.goal), self)

    def next_plan(self, last: Trial, least: float, trust: float) -> Plan | None:
        """The quickest that is expected to fit, within a stride of the last and no quicker than `least`."""
        planner = Planner(last.attempt.setting, last.attempt.point, last.plan, self.goal)
        low = max(last.plan.time / _STRIDE, least)
        high = max(last.plan.time * (1 if last.attempt.fits else _STRIDE), low)
        best, spare = planner.plan(high, trust), _SPARE * min(_TRUST / trust, 8)
        if best is None or best.spare < spare or high == low:
            return best
        quickest = planner.plan(low, trust)
        if quickest is not None and quickest.spare >= spare:
            return quickest
        while high > low * (1 + _WORTH) and not self.deadline.passed:
            middle = math.sqrt(low * high)
            if (plan := planner.plan(middle, trust)) is not None and plan.spare >= spare:
                high, best = middle, plan
            else:
                low = middle
        return best

    def run(self, first: float, least: float, wanted: float, on_fit: Callable[[Trial], None]) -> Trial | None:
        """The quickest trial that fits, or the first that meets the wanted time; or if none fits, the nearest."""
        plans = (self.first_plan(first * slower) for slower in (1, 3, 9))
        plan, last, trust = next(filter(None, plans), None), None, _TRUST
        best: Trial | None = None
        tried: list[Trial] = []
        for round_ in range(_ROUNDS):
            if plan is None or self.deadline.passed or (best is not None and plan.time > _SLOWEST * first):
                break
            progress.doing(f"Trying a move that settles in {plan.time:.3g}")
            progress.share((round_ + 1) / (_ROUNDS + 2))
            trial = self.trial(plan, last, round_ in _COMPARED)
            tried += [trial] if trial else []
            if trial is not None and (best is None or _rank(trial) < _rank(best)):
                best = trial
                if trial.attempt.fits:
                    on_fit(trial)
            if best is None or _meets(best, wanted):
                break
            if trial is None or (plan.spare >= _SPARE and last is not None and not trial.attempt.fits):
                trust *= 0.6
            last = trial or best
            plan = self.next_plan(last, least, trust)
            if plan is not None and best.attempt.fits and round_ >= _COMPARED[-1]:
                plan = plan if plan.time < best.plan.time * (1 - _WORTH * _TRUST / trust) else None
        if best is None:
            return None
        alike = (each for each in tried if each is not best and abs(each.plan.time / best.plan.time - 1) < _ALIKE)
        return replace(best, others=tuple(each.attempt for each in alike))

    def eased(self, trial: Trial, wanted: float) -> Trial:
        """A move that is quicker than it need be takes all its time, which gives the guard room."""
        plan = self.next_plan(trial, wanted, _TRUST) if trial.time < wanted * (1 - _ALIKE / 3) else None
        slower = None if plan is None else self.trial(plan, trial, compared=False)
        return slower if slower is not None and _meets(slower, wanted) else trial


def _meets(trial: Trial, wanted: float) -> bool:
    return trial.attempt.fits and trial.time <= wanted


def _rank(trial: Trial) -> tuple[bool, float]:
    fits = trial.attempt.fits and math.isfinite(trial.time)
    return not fits, trial.time if fits else trial.attempt.fullest


def _decided(trial: Trial, floor: float | None, decision: Decision) -> MoveDecision:
    return MoveDecision(decision, trial.time, floor, trial.binding, trial=trial)


def decide_move(
    stated: Problem, deadline: Deadline, on_proof: Callable[[MoveDecision], None] | None = None
) -> MoveDecision:
    """Where the stated time is not met, the quickest move that is certified. `on_proof` hears of each on the way."""
    if obstacle := rest.obstacle(stated):
        return MoveDecision(Decision(stated), obstacle=obstacle)
    found = MoveDecision(Decision(stated))
    for period in periods(stated):
        try:
            found = _decide(search.revised(stated, period | barriers(stated)[0]), deadline, on_proof)
        except (Unproved, InvalidDesign, *search.NUMERICAL) as error:
            found = MoveDecision(Decision(stated), obstacle=refusal_of(error))
        if found.decision.proved or deadline.passed:
            break
    return found


def _decide(problem: Problem, deadline: Deadline, on_proof: Callable[[MoveDecision], None] | None) -> MoveDecision:
    progress.doing("Estimating how quick any controller could be")
    found, move = least_time(problem, deadline), rest.parts(problem)[1]
    floor = None if found is None else found.time * bool(rest.target(problem).moves.any())
    scale = found or Floor(_UNKNOWN / model.fastest_rate(problem), np.zeros(problem.n))
    problem, wanted = search.revised(problem, model.scales(problem, scale.states)), float(move.settle_time or 0)

    def offer(trial: Trial) -> None:
        if on_proof is not None and deadline.left < math.inf and math.isfinite(trial.time):
            with suppress(Unproved):
                decision = Decision(trial.attempt.problem, search.proved(trial.attempt), trial.attempt)
                on_proof(_decided(trial, floor, decision))

    if (chosen := model.model(problem, model.fastest_rate(problem))) is None:
        obstacle = "No reference model was found: no gain makes the mean plant stable and holds it at the setpoint."
        return MoveDecision(Decision(problem), floor=floor, obstacle=obstacle)
    best = _best(problem, scale.time, wanted, deadline, offer)
    if floor is None and (best is None or not best.attempt.fits):
        obstacle = "No input within the limits was found that takes every admitted plant to the setpoint, in any time."
        return MoveDecision(Decision(problem), obstacle=obstacle)
    if best is None or not math.isfinite(best.time):
        resting = search.revised(problem, chosen.changes | {"reference.r": model.command(chosen.first[None])})
        return MoveDecision(Decision(resting), floor=floor)
    return _decided(best, floor, proving(Decision(best.attempt.problem, attempt=best.attempt)))


def _best(
    problem: Problem, floor: float, wanted: float, deadline: Deadline, on_fit: Callable[[Trial], None]
) -> Trial | None:
    """A generous time is tried as it is. Otherwise the wanted time only stops the search, so one it offers is met."""

    def run(first: float, least: float, slower: float = 1) -> Trial | None:
        chosen = model.model(problem, min(_RATE * _FIRST / first, model.fastest_rate(problem)) / slower)
        return None if chosen is None else MoveSearch(problem, chosen, deadline).run(first, least, wanted, on_fit)

    if wanted > _FIRST * floor and (trial := run(wanted, wanted)) and _meets(trial, wanted):
        return trial
    trials: list[Trial] = []
    least = wanted if floor <= wanted < _LEAST * floor else _LEAST * floor
    for slower in (1, 4):
        trials += filter(None, [run(floor * _FIRST, least, slower)])
        if any(trial.attempt.fits for trial in trials) or deadline.passed:
            break
    best = min(trials, key=_rank, default=None)
    return best.search.eased(best, wanted) if best is not None and _meets(best, wanted) else best
