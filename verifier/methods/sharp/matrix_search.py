"""The search for P under the sharp condition. Corners and times enter the program only as they are found to bind."""

from __future__ import annotations

import numpy as np

from verifier.diagnosis import lyapunov
from verifier.guesses.linear import whitener
from verifier.methods.sharp.attempt import SharpAttempt
from verifier.methods.sharp.cuts import Aim, Place, Solution, cuts_at, first_places, worst_place
from verifier.methods.sharp.program import Program
from verifier.rational import floats
from verifier.search.effort import SMALL, Effort
from verifier.search.line_search import least
from verifier.search.matrix_search import MatrixSearch
from verifier.search.outcome import Score, Standing
from verifier.signals.floats import Array

_TOO_FAR_OFF = Score(Standing.BLOCKED, 0.05)  # for any other alpha to mend
_COMFORTABLE = Score(Standing.MET, 0.9)  # a tenth of the input to spare survives what the program leaves out
# The alphas that are scanned, in units of the model's slowest rate. Above 2 one would use up all of the decay in (U).
_ALPHAS, _FEW_ALPHAS = (0.1, 0.4, 0.9, 1.6, 4), (0.4, 1)
_MOST_ROUNDS, _FEW_ROUNDS = 8, 3  # each adds one place; the second is for programs that are slow, or rarely gain


class _Alphas:
    """The decay rates that (U) and (S) spend on their sources. Each round's search starts from the last one's best."""

    def __init__(self, effort: Effort, small: bool) -> None:
        self._effort, self._small = effort, small
        self._best: tuple[float, float] | None = None

    def solution(self, program: Program) -> Solution:
        """Search the two together, then each alone."""
        deadline, small = self._effort.deadline, self._small
        if not program.used:
            return program.at((1, 1), deadline)
        found: dict[tuple[float, float], Solution] = {}

        def solved(free: float, held: float) -> Solution:
            if (free, held) not in found:
                found[free, held] = program.at((free, held), deadline)
            return found[free, held]

        if self._best is None:
            shares = _ALPHAS if small else _FEW_ALPHAS
            first = min((solved(x, x) for x in shares[1:3]), key=lambda solution: solution.score)
            if first.score > _TOO_FAR_OFF or (self._effort.any_proof and first.score < _COMFORTABLE):
                return first
            both = least(lambda x: solved(x, x).score, shares, 0.25 if small else np.inf, deadline)
            self._best = both, both
        free, held = self._best
        if small and "S" in program.used:
            held = least(lambda x: solved(free, x).score, [held * k for k in (0.4, 1, 2.5)], 0.15, deadline)
        if small and "U" in program.used and not solved(free, held).score.met:
            free = least(lambda x: solved(x, held).score, [free * k for k in (0.6, 1, 1.6)], 0.05, deadline)
        self._best = free, held
        return solved(free, held)


def _inverse(X: Array, fill: float) -> Array:
    values, vectors = np.linalg.eigh((X + X.T) / 2)
    return vectors / np.clip(values, fill**2 * (1 + 1e-5), 1 - 1e-8) @ vectors.T


def _converged(found: SharpAttempt, before: SharpAttempt | None, predicted: float, new_place: bool) -> bool:
    """For a loop that keeps up: whether another round would gain less than the search's own accuracy."""
    stalled = before is not None and before.keeps_up and found.ratio > before.ratio - 1e-3 * abs(before.ratio)
    if found.steady or (stalled and not new_place):
        return True
    as_predicted = found.supply is None or found.ratio <= predicted + 2e-3 * abs(predicted)
    return as_predicted and (stalled or found.ratio > predicted - 5e-3 * abs(predicted))


def _rounds(search: MatrixSearch, attempt: SharpAttempt, aim: Aim) -> SharpAttempt | None:
    """Solve, try the answer, add the place where it does worst, and solve again.

    A program that is solved but whose answer fails is as a rule ill-conditioned, so it is then posed once more in
    states that the last P balances.
    """
    effort, n = search.effort, attempt.problem.n
    places: set[Place] = first_places(attempt)
    alphas, best = _Alphas(effort, n <= SMALL), None
    balanced = more_gain = aim is Aim.MORE_GAIN
    for _ in range(_FEW_ROUNDS if more_gain or (n > SMALL and len(attempt.searches) == 1) else _MOST_ROUNDS):
        T = whitener(floats(attempt.loop.P)) if balanced else np.eye(n)
        program = Program(attempt, cuts_at(attempt, places), search.fill, T, aim)
        solution = alphas.solution(program)
        infeasible = solution.score.standing is Standing.BLOCKED
        found = None if solution.X is None else search.trial(_inverse(solution.X, search.fill))
        if not isinstance(found, SharpAttempt):
            if balanced or infeasible or effort.deadline.passed:
                break
            balanced = True
            continue
        before, attempt = best, found
        if best is None or found.score < best.score:
            best = found
        new_place = (worst := worst_place(found)) not in places
        places.add(worst)
        if effort.deadline.passed or (effort.any_proof and found.promising):
            break
        if infeasible and before is not None and not more_gain:
            break
        if found.keeps_up:
            if _converged(found, before, solution.score.amount, new_place):
                break
        elif (found.steady or not new_place) and not more_gain:
            if balanced or infeasible:
                break
            balanced = True
    return best


def improve(search: MatrixSearch) -> None:
    """Propose matrices P with fill^2 I <= P^-1 <= I, starting from what the best attempt so far shows."""
    start = search.best or search.trial(np.array(lyapunov.from_Q(search.problem)), keep=False)
    if not isinstance(start, SharpAttempt):
        return
    best, effort = _rounds(search, start, Aim.LEAST_PUSH) or start, search.effort
    if effort.deadline.passed or (effort.any_proof and best.promising) or start.problem.n > 2 * SMALL:
        return
    if best.keeps_up:
        if best.supply is not None and cuts_at(best, [worst_place(best)])[0].needs_no_push:
            _rounds(search, best, Aim.SHORTFALL)
    elif best.track["d"].any() and best.track["x"].max() < 0.5:  # with a larger x_r, more gain pushes as it pulls
        _rounds(search, best, Aim.MORE_GAIN)
