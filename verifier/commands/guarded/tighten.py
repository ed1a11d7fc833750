"""`tighten`: the least bounds on the error, or on the state, that the actuators can hold."""

from __future__ import annotations

from verifier import progress
from verifier.commands.guarded import changed
from verifier.commands.guarded.answer import MENDED_BY_LIMITS, Request
from verifier.commands.options import SHAPES, one_of
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.formats.public import Design
from verifier.methods.guard import forms, limits, search, stretching, widening
from verifier.methods.guard.goals import Stretch
from verifier.methods.guard.search import Attempt
from verifier.methods.guard.setting import Key
from verifier.methods.guard.trading import Trade, size
from verifier.proof.checker import Proved
from verifier.rational import rounded
from verifier.results import Shape, TightenResult
from verifier.simulation.horizon import duration

_UNDISTURBED = "Nothing in the design keeps the error from being smaller still: state the starts, or a disturbance."
_NOTHING = "No bound on the error, however wide, was found that the other limits can hold."


def _bounds(problem: Problem) -> list[Key]:
    return [key for key in limits.every(problem) if limits.on_error(key)]


def _start(problem: Problem, shape: Shape, span: float) -> Problem:
    """The design with bounds to multiply: its own, or under any other shape than "scaled" their means."""
    if not _bounds(problem):
        if shape == "scaled":
            raise VerifierError("The shape 'scaled' multiplies the bounds on the error, and the design states none.")
        specs = {("constraints", "", "error"): 1.0}
    else:
        varying = [key for key in _bounds(problem) if shape != "scaled" and limits.bound(problem, key).expr.variables]
        specs = {key: rounded(size(problem, key, span), 4) for key in varying}
    changes = limits.replaced(problem, specs)
    if "guard" in problem.document and problem.barrier is None and "constraints.error" in changes:
        changes["controller.barrier"] = 1 if problem.error is None else problem.error.spec  # the guard's own
    return search.revised(problem, changes)


def _proved(attempt: Attempt) -> Proved | None:
    """All the bounds were lowered together. Each now goes on to what this guard keeps."""
    found = stretching.proved(attempt, Stretch({key: repr(key) for key in _bounds(attempt.problem)}))
    return None if found is None else found.proved


def _undisturbed(attempt: Attempt) -> bool:
    """Whether nothing ever moves the plant off the reference, so that any bound on the error would do."""
    setting = attempt.setting
    sources = [
        setting.starts,
        *(each for stage in setting.stages for each in (stage.unseen, stage.change, *stage.pushes)),
    ]
    return attempt.problem.state is None and not any(W.any() for each in sources for W in each.values())


def tighten(design: Design, *, shape: Shape, condition: str | None, time_limit: float | None) -> TightenResult:
    one_of("shape", shape, SHAPES)
    request = Request(design, condition, time_limit, MENDED_BY_LIMITS)
    if (problem := request.with_reference(limits.on_error)) is None:
        return TightenResult(shape=shape, **request.nothing(_NOTHING))
    span = duration(problem)
    problem = _start(problem, shape, span)
    keys = _bounds(problem)
    trade = Trade.of(problem, dict.fromkeys(keys, "all"), {"all": 1.0}, span)
    attempt = request.least(problem, trade.goal(problem))
    if attempt is None or (proved := _proved(attempt)) is None:
        wide = widening.widest(problem, keys)
        return TightenResult(shape=shape, **request.nothing(_NOTHING, wide))
    if _undisturbed(attempt) and "guard" not in problem.document:
        return _result(request, proved, "scaled" if shape == "scaled" else "constant", span, _UNDISTURBED)
    if shape in ("constant", "scaled"):
        return _result(request, proved, shape, span)
    answers = [proved]
    progress.offer(_result(request, proved, "constant", span))

    def keep(better: Attempt | None) -> None:
        if better is not None and (found := _proved(better)):
            answers.append(found)
            progress.offer(_result(request, found, shape, span))

    if forms.barrier_is_free(request.stated):
        keep(forms.best_form(attempt, keys, shape, trade, keep))
    else:
        keep(forms.laid_over(attempt, dict.fromkeys(keys, shape), trade))
    if not answers[1:]:
        return _result(request, proved, "constant", span)
    return _result(request, min(answers[1:], key=lambda found: trade.total(found.problem)), shape, span)


def _result(request: Request, proved: Proved, shape: Shape, span: float, *notes: str) -> TightenResult:
    problem, entries = proved.problem, changed.changed(request.stated, proved.problem, span)
    lines = ["The least bounds that were found:", *changed.lines(entries), *notes]
    peak = changed.peak(problem, _bounds(problem)[:1])
    return TightenResult(shape=shape, peak=peak, changed=entries, **request.found(proved, lines))
