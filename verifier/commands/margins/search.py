"""One margin's search. It is taken a trial at a time, so that all the margins share a time limit."""

from __future__ import annotations

import time
from functools import partial

from verifier import progress
from verifier.commands.margins.quantities import Quantity
from verifier.commands.margins.trials import Trial, trial
from verifier.commands.margins.words import amount
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.formats.public import Design
from verifier.results import Margin

_USUAL_TRIALS = 10  # for showing progress
_MOST_OVERTURNED = 2  # hasty refusals; after that, every trial is thorough


def states_controller(problem: Problem) -> bool:
    return "guard" in problem.document if problem.hardware else problem.P is not None or problem.Q is not None


class Search:
    """Each trial starts from the last guard that was proved. The refusal that ends the search is then `check`'s own."""

    def __init__(self, quantity: Quantity, design: Design, as_stated: Trial) -> None:
        self.quantity, self.design, self._bracket = quantity, design, quantity.bracket()
        self.best, self._refusal = Trial(), Trial()
        self.seconds, self._trials, self._overturned = 0.0, 0, 0
        self._record(quantity.stated, as_stated)

    def _record(self, value: float, found: Trial) -> None:
        self._overturned += value == self._bracket.failed and found.proved is not None
        self._bracket.record(value, found.proved is not None)
        if found.proved:
            self.best = found
        else:
            self._refusal = found

    @property
    def next(self) -> float | None:
        return self._bracket.failed if self.confirming else self._bracket.next

    @property
    def confirming(self) -> bool:
        """Whether all that is left is to try the last refusal again, thoroughly."""
        return self._bracket.next is None and self._refusal.hasty

    def step(self, deadline: Deadline) -> None:
        """A trial that the time limit ends has refused nothing."""
        value, name, begun = self.next, self.quantity.name, time.monotonic()
        assert value is not None
        progress.doing(f"Trying the {name} at {amount(name, value)}")
        thorough = self.confirming or self._overturned >= _MOST_OVERTURNED
        found = trial(self.design, self.quantity.changes(value), deadline, None if thorough else self.best.attempt)
        if found.proved or not deadline.passed:
            self._record(value, found)
        self.seconds, self._trials = self.seconds + time.monotonic() - begun, self._trials + 1

    @property
    def done(self) -> float:
        return 1.0 if self.next is None else min(self._trials / _USUAL_TRIALS, 0.9)

    def margin(self) -> Margin:
        quantity, passed, failed = self.quantity, self._bracket.passed, self._bracket.failed
        stated = states_controller(self.design._problem)
        held = stated and (quantity.keeps_controller or passed == quantity.stated)
        figure = partial(Margin, quantity.stated, passed, failed, held=held)
        other = " The figure is for a controller made for it." * (stated and not held and passed is not None)
        if self.next is not None:
            return figure(ended="time", note=f"The time limit ended the search.{other}")
        if failed is None:
            slow = "At least: a longer one is slow to search. State this one to go on."
            return figure(ended="range", note=(slow if quantity.name == "delay" else "No more was tried.") + other)
        note = f"Not at {amount(quantity.name, failed)}. {self._refusal.obstacle}{other}"
        return figure(ended="none" if passed is None else "refused", note=note)
