"""Holding a command to its time limit, whatever step it is in.

Searches look at the clock and end in time. Reading, proving and compiling do not, so they are interrupted a little
after the limit, and the command's answer is then the last that it offered.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, TypeVar

from verifier import progress
from verifier.deadline import GRACE
from verifier.errors import Finding, TimeRanOut
from verifier.interrupt import OutOfTime, within
from verifier.reportable import Reportable
from verifier.results import BudgetResult, CheckResult, OptimizeResult, RecheckResult, RelaxResult, TightenResult

P = ParamSpec("P")
R = TypeVar("R")
Unfinished = Callable[[Mapping[str, Any]], Any]  # from a command's keywords to its result before it has found anything

NOTHING = "The time limit ended the work before there was an answer.\nTry: a longer time limit."


def bounded(unfinished: Unfinished | None) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """For a command with the keyword `time_limit`. Its result also gains the findings of `progress.note`.

    With no `unfinished`, a command that has offered nothing raises TimeRanOut.
    """

    def decorate(command: Callable[P, R]) -> Callable[P, R]:
        @wraps(command)
        def run(*args: P.args, **options: P.kwargs) -> R:
            outer = progress.listener()
            if isinstance(outer, _Step):  # called by another command, whose limit it is under
                with progress.listening(_Step(outer)):
                    return command(*args, **options)
            keeper = _Keeper(outer, unfinished and unfinished(options))
            with progress.listening(keeper):
                try:
                    return keeper.whole(within(_allowed(options.get("time_limit")), lambda: command(*args, **options)))
                except OutOfTime:
                    return keeper.cut_short()

        return run

    return decorate


def _allowed(time_limit: Any) -> float | None:
    """What is no time limit is left for the command to refuse."""
    return float(time_limit) + GRACE if isinstance(time_limit, Real) and float(time_limit) >= 0 else None


class _Step(progress.Listener):
    """Passes on what a step does and notes. Its answer is not the command's."""

    def __init__(self, outer: progress.Listener) -> None:
        self._outer = outer

    def doing(self, what: str) -> None:
        self._outer.doing(what)

    def share(self, done: float) -> None:
        self._outer.share(done)

    def note(self, finding: Finding) -> None:
        self._outer.note(finding)


class _Keeper(_Step):
    """Keeps the answer so far, and offers it on as it would stand if the command were cut short now."""

    def __init__(self, outer: progress.Listener, unfinished: Any) -> None:
        super().__init__(outer)
        self._best, self._step = unfinished, ""
        self._notes: list[Finding] = []
        if unfinished is not None:
            self.offer(unfinished)

    def doing(self, what: str) -> None:
        self._step = what
        super().doing(what)

    def about(self, name: str) -> None:
        if name and self._best is not None and not self._best.name:
            self.offer(replace(self._best, name=name))

    def note(self, finding: Finding) -> None:
        if finding not in self._notes:
            self._notes.append(finding)

    def offer(self, result: Any) -> None:
        if self._best is None or _kind(result) is _kind(self._best):
            self._best = result
            self._outer.offer(self.cut_short(located=False))

    def whole(self, result: Any) -> Any:
        return replace(result, findings=(*result.findings, *self._notes)) if self._notes else result

    def cut_short(self, located: bool = True) -> Any:
        if self._best is None:
            raise TimeRanOut from None
        step = f" (at the step '{self._step}')" if self._step and located else ""
        late = Finding("time-limit", "warning", f"The time limit ended the work{step}. This is the result so far.")
        others = (finding for finding in self._best.findings if finding.code != late.code)
        return replace(self._best, findings=(*others, *self._notes, late))


def _kind(result: Any) -> type:
    """The public class of a result, of which a guarded design's may be a subclass."""
    classes = type(result).__mro__
    return classes[classes.index(Reportable) - 1] if Reportable in classes else classes[0]


def no_verdict(options: Mapping[str, Any]) -> CheckResult:
    return CheckResult("", (), "undecided", NOTHING)


def not_proved_again(options: Mapping[str, Any]) -> RecheckResult:
    return RecheckResult("", (), "undecided", NOTHING)


def no_answer(kind: type[Any]) -> Unfinished:
    """For one of the four searches."""

    def unfinished(options: Mapping[str, Any]) -> Any:
        own: dict[str, Any] = {}
        if kind in (BudgetResult, TightenResult):
            own["shape"] = options.get("shape", "constant")
        elif kind in (RelaxResult, OptimizeResult):
            own["weights"] = options.get("weights") or {}
        condition = options.get("condition") or ""
        return kind(
            name="",
            findings=(),
            found=False,
            certified=False,
            condition=condition,
            summary=NOTHING,
            _stated=None,
            **own,
        )

    return unfinished
