"""Where no scaling of the envelopes helps: other changes that would, each tried, and with its value."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from verifier.design.model import Envelope, Problem
from verifier.errors import InvalidDesign
from verifier.proof import bounds
from verifier.rational import rounded
from verifier.search.attempt import NUMERICAL, revised
from verifier.search.choose import Chooser
from verifier.search.families import constraint, constraint_key
from verifier.search.fit import multiple
from verifier.signals.floats import value
from verifier.signals.tree import ZERO

Change = tuple[dict[str, Any], str]  # the edits, and the same in words


def _slowed(key: str, stated: Envelope, share: float) -> Change:
    spec, share = stated.spec, rounded(share, 3, "down")
    if stated.kind in ("ppf", "exponential"):
        name, power = ("kappa", value(stated.values["nu"])) if stated.kind == "ppf" else ("rate", 1)
        speed = rounded(value(stated.values[name]) * share**power, 3, "down")
        slower = {k: v for k, v in spec.items() if k != "settle_time"} | {name: speed}
        return {key: slower}, f"Slow {key} down to {name} = {speed:g}."
    stretched = (
        {**spec, "t": [f"({t})/{share}" for t in spec["t"]]}
        if isinstance(spec, Mapping)
        else re.sub(r"\bt\b", f"({share}*t)", spec)
    )
    return {key: stretched}, f"Slow {key} down, by writing {share:g}*t for t."


def _levers(problem: Problem, scalable: bool) -> Iterator[Callable[[float], Change]]:
    """Each takes a share from 1, which changes nothing, down towards 0."""
    for key, stated in (("controller.barrier", problem.barrier), (constraint_key(problem), constraint(problem))):
        if stated is not None and stated.expr.variables:
            yield lambda share, key=key, stated=stated: _slowed(key, stated, share)  # type: ignore[misc]
            break
    if scalable and (limit := constraint(problem)) is not None:

        def roomier(share: float) -> Change:
            spec, factor = multiple(limit.spec, rounded(1 / share, 3, "up"))
            return {constraint_key(problem): spec}, f"Multiply {constraint_key(problem)} by {float(factor):g}."

        yield roomier
    if problem.Kx_bound and problem.plant is not None:

        def wider(share: float) -> Change:
            bound = rounded(float(problem.Kx_bound or 0) / share, 3, "up")
            return {"controller.Kx_bound": bound}, f"Raise controller.Kx_bound to {bound:g}."

        yield wider
    if (d_bar := bounds.d_bar(problem)) != ZERO:

        def calmer(share: float) -> Change:
            spec, factor = multiple(
                problem.d_bound.spec if problem.d_bound else value(d_bar), rounded(share, 3, "down")
            )
            return {
                "disturbance.bound": spec,
                "disturbance.d": None,
            }, f"Lower the disturbance's bound to {float(factor):g} of what it is."

        yield calmer


def _switches(problem: Problem) -> Iterator[Change]:
    limit = constraint(problem)
    if limit is not None and limit.expr.variables and problem.barrier is None and not problem.auto_barrier:
        yield {"controller.barrier": "auto"}, 'Set controller.barrier = "auto", for a barrier inside the envelope.'
    for sign in (1, 0):
        if problem.rate_sign not in (None, sign) and problem.phi is not None and problem.phi.variables:
            yield {"controller.rate_sign": sign}, f"Set controller.rate_sign = {sign}."
    if problem.P is not None or problem.Q is not None:
        yield {"controller.P": None, "controller.Q": None}, "Leave Q and P out, so that P is searched for."


def alternatives(problem: Problem, chooser: Chooser, input_fixed: bool, scalable: bool) -> list[str]:
    """Each is enough on its own, by the search's floating-point reckoning, with the input bound that it then needs."""

    def enough(change: Change) -> str | None:
        try:
            attempt = chooser.best(revised(problem, change[0]))
        except (*NUMERICAL, InvalidDesign):
            return None
        if attempt.score[0] or (input_fixed and attempt.ratio > 0.998):
            return None
        more = f" The input bound must then be {rounded(attempt.ratio * 1.003, 3, 'up'):g} times as large."
        return change[1] + more * (attempt.ratio > 0.998 and "input" in problem.document["constraints"])

    found = [enough(change) for change in _switches(problem) if not chooser.deadline.passed]
    for lever in _levers(problem, scalable):
        works, fails, said = 0.0, 1.0, None
        for share in (0.5, 0.1, 1e-3):
            if chooser.deadline.passed or (said := enough(lever(share))):
                works = share
                break
            fails = share
        while said and fails > 1.1 * works and not chooser.deadline.passed:
            share = (works * fails) ** 0.5
            closer = enough(lever(share * 0.98))  # with a little room, since the input needed soars at the very edge
            works, fails, said = (share, fails, closer) if closer else (works, share, said)
        found.append(said)
    return [text for text in found if text]
