"""The search for a guard that fits a design's limits, and the way from a point to the checker's verdict."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from verifier.control import adaptation
from verifier.deadline import Deadline
from verifier.design.build import build
from verifier.design.model import Problem
from verifier.formats.edit import edited
from verifier.methods.guard import certificate, goals
from verifier.methods.guard.descent import Descent, Effort
from verifier.methods.guard.holding import Choice, choices
from verifier.methods.guard.inequalities import Terms
from verifier.methods.guard.point import Point, first_guess
from verifier.methods.guard.samples import horizon
from verifier.methods.guard.setting import Setting
from verifier.proof.certificate import Certificate
from verifier.proof.checker import Proved, prove
from verifier.proof.guard.loop import SampledLoop
from verifier.proof.refusal import Unproved

NUMERICAL = (ArithmeticError, np.linalg.LinAlgError)
THOROUGH = Effort(rounds=16, tolerance=2e-3)  # a thousandth of a limit
QUICK = Effort(rounds=6, tolerance=0.03)  # to compare designs, of which only the best is then searched thoroughly
_ROOMY = Effort(rounds=3, tolerance=0.1)  # a twentieth of the set's width, which no engineer would notice
_SLOW = 20  # the size of z from which a program takes many seconds, and one must do for room
_EASY = 0.8  # of the fullest limit; from here the search for room takes over, and moves the rates as it goes
_ROOMY_FULL = 0.98  # of a limit's square, so that the guard as written still has some to spare
_LEAST_GAMMA = 0.05  # where no guard passes an adapted command, one that mostly applies its backup still certifies
_LEANS = (0.8, 0.5, 0.0)  # shares of the matching input, for a stable plant whose actuator cannot give it all
_NEARLY, _THIN = 1.05, 0.12  # of a limit, and the share of the margins with which that is tried again
_CAUTIONS = (8.0, 64.0)  # multiples of the margins, for a point that the checker refused


@dataclass(frozen=True, eq=False)
class Attempt:
    """A guard that holds, if need be with wider limits than the design has."""

    descent: Descent
    point: Point

    @property
    def setting(self) -> Setting:
        return self.descent.setting

    @property
    def problem(self) -> Problem:
        return self.setting.loop.problem

    @property
    def fits(self) -> bool:
        return goals.fits(self.setting, self.point)

    @property
    def fullest(self) -> float:
        """How far it is from fitting: at most 1 if it fits, and else the multiple of the limits that it needs."""
        spaces = goals.open_spaces(self.setting)
        if self.point.slack <= 0:
            return 1e3 - self.point.slack
        if goals.reference_fits(self.setting):
            share = goals.fullest(self.setting, self.point)
            if share <= 1:
                return share
        each = goals.Stretch({space.key: "all" for space in spaces}, {"all": 1.0})
        return max(each.multiples(self.setting, self.point).values(), default=1.0)

    def moved_to(self, setting: Setting) -> Attempt:
        """As the start of a search in a like setting. It does not hold there yet."""
        return Attempt(Descent(setting, self.descent.terms, self.descent.deadline), self.point)

    def towards(self, goal: goals.Goal, effort: Effort) -> Attempt | None:
        point = self.descent.descend(self.point, goal, effort)
        return None if point is None else replace(self, point=point)


def revised(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    return build(edited(problem.document, changes)) if changes else problem


def loop_of(problem: Problem) -> SampledLoop:
    """For a problem with its period, reference model and barrier."""
    assert problem.hardware is not None and problem.hardware.period is not None
    return SampledLoop(problem, horizon(problem, problem.hardware.period))


def _hint(loop: SampledLoop) -> tuple[float, ...]:
    """A user may have edited it, and it is then worth nothing."""
    hint = () if loop.hardware.guard is None else loop.hardware.guard.hint
    usable = len(hint) >= 2 and all(0 <= x <= 1 for x in hint[:2]) and all(1e-12 < x < 1e12 for x in hint[2:])
    return hint if usable else ()


def settings(loop: SampledLoop, lean: bool = True) -> Iterator[Setting]:
    """One for each choice of holding inputs, the most promising first."""
    hinted = [Choice(*_hint(loop)[:2])] if _hint(loop) else []
    for choice in dict.fromkeys([*hinted, *choices(loop)]):
        yield (setting := Setting(loop, choice))
    stable = all(np.linalg.eigvals(M[: setting.n, : setting.n]).real.max() < 0 for M in setting.flows)
    if lean and stable and loop.hardware.guard is None and not loop.held.at_rest:
        yield from (Setting(loop, replace(choices(loop)[0], lean=share)) for share in _LEANS)


def begin(
    setting: Setting, deadline: Deadline, effort: Effort, near: Attempt | None = None, settle: bool = True
) -> Attempt | None:
    """The guard that fills the limits least, or with `settle` the first that fits easily. `near` is a like one."""
    start, hint = first_guess(setting), _hint(setting.loop)
    if len(hint) == 2 + start.rates.size:
        start = replace(start, rates=np.reshape(hint[2:], start.rates.shape))
    elif near is not None and setting.loop.hardware.guard is None and _alike(near.setting, setting):
        start = replace(near.point, rates=near.point.rates * np.r_[1, [setting.period / near.setting.period] * 2])
    easy = _EASY if setting.loop.hardware.guard is None else 1.0

    def enough(point: Point) -> bool:
        return settle and goals.fits(setting, point) and goals.fullest(setting, point) < easy

    found = []
    for terms in _terms(setting):
        descent = Descent(setting, terms, deadline)
        if point := descent.descend(start, goals.Fit(), effort, enough):
            found.append(Attempt(descent, point))
            if found[-1].fits or not goals.reference_fits(setting) or not descent.gamma_binds:
                break
    best = min(found, key=lambda attempt: attempt.fullest, default=None)
    return best if best is None or setting.loop.hardware.guard is None else _squeezed(best, effort)


def _squeezed(attempt: Attempt, effort: Effort) -> Attempt:
    """A stated guard that a search made to fill its limits may fit again only with thinner margins."""
    if attempt.fits or goals.fullest(attempt.setting, attempt.point) > _NEARLY:
        return attempt
    descent = attempt.descent.under(replace(attempt.descent.terms, caution=_THIN))
    point = descent.descend(attempt.point, goals.Fit(), effort, partial(goals.fits, attempt.setting))
    return Attempt(descent, point) if point is not None and goals.fits(attempt.setting, point) else attempt


def _alike(one: Setting, other: Setting) -> bool:
    return (one.size, one.view, len(one.slabs)) == (other.size, other.view, len(other.slabs))


def _terms(setting: Setting) -> list[Terms]:
    guard = setting.loop.hardware.guard
    if guard is not None:
        return [Terms(gamma=min(float(guard.gamma), 1 - 1e-9))]
    return [Terms(), Terms(gamma=_LEAST_GAMMA)][: 1 + any(stage.unseen for stage in setting.stages)]


def nearest(
    problem: Problem, deadline: Deadline, effort: Effort = THOROUGH, near: Attempt | None = None
) -> Attempt | None:
    """The first guard that fits, or else the one that comes nearest. Raises Unproved if nothing can be bounded."""
    best: Attempt | None = None
    for setting in settings(loop_of(problem)):
        leaning = setting.choice.lean < 1 and problem.hardware is not None and problem.hardware.guard is None
        if deadline.passed or (leaning and not input_binds(best)):
            break
        if best is not None and not goals.reference_fits(setting):
            continue
        attempt = begin(setting, deadline, effort, near)
        if attempt is not None and attempt.fits:
            return attempt
        if attempt is not None and (best is None or attempt.fullest < best.fullest):
            best = attempt
        elif leaning:
            break
    return best


def input_binds(attempt: Attempt | None) -> bool:
    """Whether the holding input takes most of some actuator. Only then can less of it help."""
    spaces = [] if attempt is None else attempt.setting.spaces
    return any(space.room.on_commands and (space.used > 0.5 * np.abs(space.limit)).any() for space in spaces)


def roomy(attempt: Attempt) -> Attempt:
    """Of the guards that fit, one that seldom has to act. With no limit on the states, their claim stays modest."""
    setting = attempt.setting
    if setting.loop.hardware.guard is not None:
        return attempt
    share = goals.fullest(setting, attempt.point)
    full = max(_ROOMY_FULL, (share**2 + goals.FULL) / 2)
    if any(not space.room.on_commands for space in setting.spaces):
        start, goal = attempt.point.grown(float(np.clip(0.9 / (share + 1e-9), 1, 30))), goals.Roomy(full, attempt.point)
    else:
        snug = attempt.towards(goals.Snug(full**4), QUICK)
        attempt = snug if snug is not None and snug.fits else attempt
        start, goal = attempt.point, goals.Roomy(full, attempt.point, states=2.0)
    found = replace(attempt, point=start).towards(goal, replace(_ROOMY, rounds=1) if setting.size >= _SLOW else _ROOMY)
    return found if found is not None and found.fits else attempt


def with_controller(
    problem: Problem, attempt: Attempt | None, changes: Mapping[str, Any] | None = None
) -> Problem | None:
    """With the attempt's guard, unless the design states one, and with the settings of the adaptive law."""
    changes = dict(changes or {})
    if "guard" not in problem.document:
        if attempt is None:
            return None
        changes["guard"] = certificate.table(attempt.setting, attempt.point)
    problem = revised(problem, changes)
    return revised(problem, adaptation.settings(problem))


def proved(attempt: Attempt, changes: Mapping[str, Any] | None = None) -> Proved:
    """The checker's verdict on the attempt, in a design with these changes to its limits. Raises Unproved."""
    problem = with_controller(attempt.problem, attempt, changes)
    assert problem is not None
    return prove(Certificate.of(problem.document, certificate.proof(attempt.setting, attempt.point)))


def more_cautious(attempt: Attempt) -> Iterator[Attempt]:
    """The same attempt, to be solved again with wider margins."""
    for caution in _CAUTIONS:
        terms = replace(attempt.descent.terms, caution=caution)
        yield replace(attempt, descent=attempt.descent.under(terms))


def certified(attempt: Attempt) -> Proved:
    """Raises Unproved, with the checker's first refusal, if wider margins do not mend that."""
    try:
        return proved(attempt)
    except Unproved as refusal:
        for cautious in more_cautious(attempt):
            again = cautious.towards(goals.Fit(), Effort(rounds=1, tolerance=0))
            try:
                if again is not None and again.fits:
                    return proved(again)
            except Unproved:
                continue
        raise refusal
