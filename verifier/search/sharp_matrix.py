"""The search for P under the sharp condition. Corners and times enter the program only as they are found to bind."""

from collections.abc import Callable

import numpy as np

from verifier.deadline import Deadline
from verifier.guesses.linear import whitener
from verifier.rational import floats
from verifier.search.attempt import Attempt, Score
from verifier.search.scan import least
from verifier.search.sharp import SharpAttempt
from verifier.search.sharp_program import EXACT_BALL, Cut, Program
from verifier.signals.floats import Array

Trial = Callable[[Array], Attempt | None]  # holds a proposed P against the condition; None if it is no Lyapunov matrix


def _first_places(attempt: SharpAttempt) -> set[tuple[int, int]]:
    times = {int(attempt.ratios(attempt.need).argmax())}
    for axis, values in attempt.track.items():
        if np.ptp(values) * attempt.weights[axis] > 1e-3 * attempt.rate:
            times |= {int(values.argmax()), int(values.argmin())} if axis == "rho" else {int(values.argmax())}
    count = len(attempt.searches)
    corners = range(count) if count * attempt.problem.n <= 16 else {attempt.rate_corner, *map(attempt.binding, times)}
    return {(corner, time) for corner in corners for time in times}


def _worst_places(attempt: SharpAttempt) -> set[tuple[int, int]]:
    k = int(attempt.ratios(attempt.need).argmax())
    if attempt.score[0] == 0:
        return {(attempt.binding(k), k)}
    return {(attempt.rate_corner, int(np.searchsorted(attempt.grid.t, attempt.obstacles[-1].time or 0)))}


def _cut(attempt: SharpAttempt, corner: int, time: int) -> Cut:
    if attempt.supply is None:
        return Cut(corner, time, 0, 0, 1)
    search = attempt.searches[corner]
    natural = (
        float(np.linalg.norm(search.K, 2)) + float(attempt.loop.R) + attempt.rate / float(np.linalg.norm(search.B, 2))
    )
    c = float(np.clip(search.solve(attempt.point(np.array([time]))).c[0], -10 * natural, 3 * natural))
    step = 1e-3 * (abs(c) + natural)
    here, there = (
        float(attempt.need_for(corner, x, slice(time, time + 1))[0] / attempt.supply[time]) for x in (c, c + step)
    )
    least_slope = 0.1 * float(attempt.ratios(attempt.phi)[time])
    return Cut(corner, time, c, here, max((there - here) / step, least_slope, 1e-12))


def _over_alphas(program: Program, start: list[float], deadline: Deadline, settle: bool) -> tuple[Score, Array | None]:
    """Search the alphas together, then that of (S) alone. `start` is left at the best, for the next round."""
    found: dict[tuple[float, float], tuple[Score, Array | None]] = {}
    small = program.attempt.problem.n <= EXACT_BALL

    def cost(free: float, held: float) -> Score:
        if (free, held) not in found:
            found[free, held] = program.at((free, held), deadline)
        return found[free, held][0]

    if not program.used:
        return program.at((1, 1), deadline)
    if not start:
        shares = (0.1, 0.4, 0.9, 1.6, 4) if small else (0.4, 1)
        nearest = min(cost(x, x) for x in shares[1:3])
        if nearest > (1, 0.05) or (settle and nearest < (0, 0.9)):  # too far off for any alpha to mend, or good enough
            return next(entry for entry in found.values() if entry[0] == nearest)
        start += [least(lambda x: cost(x, x), shares, 0.25 if small else 9, deadline)] * 2
    if small and "S" in program.used:
        start[1] = least(lambda x: cost(start[0], x), (start[1] * k for k in (0.4, 1, 2.5)), 0.15, deadline)
    if small and "U" in program.used and cost(*start)[0]:
        start[0] = least(lambda x: cost(x, start[1]), (start[0] * k for k in (0.6, 1, 1.6)), 0.05, deadline)
    cost(*start)
    return found[start[0], start[1]]


def _rounds(
    attempt: SharpAttempt, fill: float, trial: Trial, deadline: Deadline, settle: bool, **mode: bool
) -> SharpAttempt | None:
    places, alphas, best = _first_places(attempt), [], None  # type: ignore[var-annotated]
    balanced = mode["extra_gain"]
    for _ in range(8 if not balanced and (attempt.problem.n <= EXACT_BALL or len(attempt.searches) > 1) else 3):
        T = whitener(floats(attempt.loop.P)) if balanced else np.eye(attempt.problem.n)
        program = Program(attempt, [_cut(attempt, *place) for place in sorted(places)], fill, T, **mode)
        (rank, predicted), X = _over_alphas(program, alphas, deadline, settle)
        found = None if X is None else trial(_inverse(X, fill))
        if not isinstance(found, SharpAttempt):
            if balanced or deadline.passed or rank == 1:
                break
            balanced = True
            continue
        before, attempt = best, found
        best = found if best is None or found.score < best.score else best
        fresh = _worst_places(found) - places
        places |= fresh
        steady = len(found.searches) == 1 and all(len(ends) == 1 for part in found.slabs for ends in part.box.values())
        if (
            deadline.passed
            or (settle and found.promising)
            or (rank == 1 and not mode["extra_gain"] and before is not None)
        ):
            break
        if found.score[0] == 0:
            as_predicted = found.supply is None or found.ratio <= predicted + 2e-3 * abs(predicted)
            stalled = (
                before is not None and before.score[0] == 0 and found.ratio > before.ratio - 1e-3 * abs(before.ratio)
            )
            if (
                steady
                or (as_predicted and (stalled or found.ratio > predicted - 5e-3 * abs(predicted)))
                or (stalled and not fresh)
            ):
                break
        elif (steady or not fresh) and not mode["extra_gain"]:
            if balanced or rank == 1:
                break
            balanced = True
    return best


def _inverse(X: Array, fill: float) -> Array:
    values, vectors = np.linalg.eigh((X + X.T) / 2)
    return vectors / np.clip(values, fill**2 * (1 + 1e-5), 1 - 1e-8) @ vectors.T


def improve(start: SharpAttempt, fill: float, trial: Trial, deadline: Deadline, settle: bool) -> None:
    """Propose matrices P to `trial`, with fill^2 I <= P^-1 <= I, starting from what one attempt shows.

    With `settle`, the first that promises a certificate ends the search.
    """
    best = _rounds(start, fill, trial, deadline, settle, short=False, extra_gain=False) or start
    if deadline.passed or (settle and best.promising) or start.problem.n > 2 * EXACT_BALL:
        return
    if best.score[0] == 0 and best.supply is not None:
        worst = _cut(best, *next(iter(_worst_places(best))))
        if worst.c * worst.slope < 1e-3 * abs(
            worst.ratio
        ):  # no input is needed at the barrier: see how much can go short
            _rounds(best, fill, trial, deadline, settle, short=True, extra_gain=False)
    elif best.score[0] and best.track["x"].max() < 0.5 and best.track["d"].any():
        _rounds(best, fill, trial, deadline, settle, short=False, extra_gain=True)
