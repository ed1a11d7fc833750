"""`margin`: how far each of a design's assumptions can be pushed, one at a time, with the design still certified."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cache, partial
from typing import Any

from verifier import progress
from verifier.commands.check import check
from verifier.commands.margins import words
from verifier.commands.margins.held import hold
from verifier.commands.margins.quantities import NAMES, DoesNotApply, Quantity, quantity
from verifier.commands.margins.search import Search, states_controller
from verifier.commands.margins.trials import Trial, trial
from verifier.commands.options import deadline_for, one_of
from verifier.commands.prepare import Source, prepare
from verifier.commands.summary import not_covered
from verifier.commands.time_limit import NOTHING, bounded
from verifier.design.model import Problem
from verifier.errors import Finding, VerifierError
from verifier.results import Margin, MarginResult
from verifier.signals.numbers import shown


def _asked(of: Any) -> list[str]:
    if isinstance(of, Mapping) or not isinstance(of, Iterable):
        raise VerifierError(f"`of` is a name such as 'period', or a list of names, not {shown(of)}.")
    names = [of] if isinstance(of, str) else list(of)
    for name in names:
        one_of("name of a margin", name, NAMES)
    if not names:
        raise VerifierError("`of` names no margin. Leave it out for all that apply.")
    return list(dict.fromkeys(names))


def _notes(problem: Problem, searches: Iterable[Search], as_stated: Trial) -> Iterator[Finding]:
    yield from not_covered(problem) if problem.hardware is None else ()
    if not as_stated.proved:
        message = f"The design as stated is not certified. {as_stated.obstacle}"
        yield Finding("not-certified", "warning", message, remedy="`verifier check` says more.")
    if "guard" in problem.document:
        message = "it is held, except under another delay. A guard is made to fill its limits, so its margins are thin."
        yield Finding("held", "note", message, "guard", "Delete it for the margins that some guard has.")
    elif not states_controller(problem):
        yield Finding("chosen", "note", "What the design leaves open of its controller is chosen anew for each figure.")
    if any(search.next is not None for search in searches):
        yield Finding("time-limit", "warning", "The time limit ended the search, so a margin may be wider.")


def _no_margins(options: Mapping[str, Any]) -> MarginResult:
    return MarginResult("", (), NOTHING)


@bounded(_no_margins)
def margin(design: Source, *, of: str | Iterable[str] | None = None, time_limit: float | None = None) -> MarginResult:
    """Find the furthest certified period, delay and effectiveness, and the largest certified multiples of the noise,
    the disturbance, the uncertainty and the command. `of` names some of these; by default, all that apply.
    """
    asked, deadline = NAMES if of is None else _asked(of), deadline_for(time_limit)
    stated, findings = prepare(design)
    held = hold(stated, deadline.share(0.6))
    if held.obstacle:
        summary = f"{held.obstacle}\nA margin is of a certified move, so there is none.\nTry: `verifier relax`."
        return MarginResult(stated.name, tuple(findings), summary, _stated=stated._problem)
    design = held.design
    varied, reasons = _quantities(asked, design._problem)
    progress.doing("Checking the design as stated")
    as_stated = trial(design, {}, deadline, held.near)
    if as_stated.hasty:
        as_stated = trial(design, {}, deadline)
    if deadline.passed and not as_stated.proved:
        late = Finding("time-limit", "warning", "The time limit ended the search for a certificate.")
        return MarginResult(stated.name, (*findings, late), NOTHING, _stated=stated._problem)
    searches = {each.name: Search(each, design, as_stated) for each in varied}
    unused = (
        {}
        if of is None
        else {name: Margin(None, None, None, "inapplicable", False, why) for name, why in reasons.items()}
    )
    in_full = cache(partial(check, as_stated.design or design, witness=False))

    def result() -> MarginResult:
        details = {name: search.margin() for name, search in searches.items()} | unused
        best = {name: search.best for name, search in searches.items()}
        return MarginResult(
            stated.name,
            (*findings, *held.findings, *_notes(design._problem, searches.values(), as_stated)),
            words.summary(as_stated.proved is not None, details),
            as_stated.proved is not None,
            details,
            {name: found.design for name, found in best.items() if found.design},
            {name: found.proved.certificate for name, found in best.items() if found.proved},
            stated._problem,
            in_full,
        )

    while not deadline.passed and (unfinished := [each for each in searches.values() if each.next is not None]):
        progress.offer(result())
        progress.share(sum(search.done for search in searches.values()) / len(searches))
        min(unfinished, key=lambda search: (search.confirming, search.seconds)).step(deadline)
    return result()


def _quantities(names: Iterable[str], problem: Problem) -> tuple[list[Quantity], dict[str, str]]:
    """Those that apply, and for each of the others a sentence on why not."""
    found, reasons = [], {}
    for name in names:
        try:
            found.append(quantity(name, problem))
        except DoesNotApply as reason:
            reasons[name] = f"A margin of {name} does not apply: {reason}."
    if not found:
        raise VerifierError(" ".join(list(reasons.values())[-3:]))
    return found, reasons
