"""The search for a witness: an admitted case in which the continuous, noise-free loop fails.

Cases are probed at a loose tolerance, those that come nearest to failing are varied, and a failure is then pinned
as a design of its own. It counts only if that design is exactly admitted, and fails clearly and at the same time at
both the usual tolerance and one a hundred times tighter. The search is bounded by a count of work, not by the clock.
"""

import copy
import math
from collections.abc import Iterator
from itertools import tee

import numpy as np

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.rational import rounded
from verifier.signals.floats import sample, value
from verifier.signals.tree import Expr
from verifier.simulation.cases import Case, Cases
from verifier.simulation.furthest import furthest_out
from verifier.simulation.horizon import duration, natural_duration, periods, stated_signals
from verifier.simulation.model import BARRIER, Loop, nominal_loop
from verifier.simulation.pinning import loop_of, pin
from verifier.simulation.recorder import Outcome
from verifier.simulation.results import Hint, Trajectory, Witness, WitnessKind
from verifier.simulation.tables import Table, tabulate

_PROBE_TOLERANCE, _TIGHT_TOLERANCE = 1e-6, 1e-10
_CLEAR = 1e-5  # how far past its bound a ratio must go
_AGREEMENT = 1e-3  # between the times found at the two tolerances
_LEAST_WORK, _MOST_WORK = 2e6, 1.5e7
_MOST_PROBES = 240
_FURTHER_PROBES = 20  # after a crossing of the barrier alone, for a case that also breaks a constraint
_MOST_CONFIRMATIONS = 4
_MOST_PERIODS, _WAVE_PERIODS = 20_000, 100  # in one run: of the design's own waves, and of those that the search adds


def find_witness(problem: Problem, hint: Hint | None, deadline: Deadline) -> Witness | None:
    """A confirmed failure of a complete problem. None shows nothing: the search tries only so many cases."""
    try:
        search = _Search(nominal_loop(problem), hint or Hint(), deadline)
    except VerifierError:  # the law cannot be run in floating point
        return None
    return search.run()


class _Search:
    def __init__(self, nominal: Loop, hint: Hint, deadline: Deadline) -> None:
        from verifier.simulation.continuous import step_cost

        self._nominal, self._problem, self._deadline = nominal, nominal.problem, deadline
        natural = natural_duration(self._problem)
        longest = _MOST_PERIODS * min(periods(stated_signals(self._problem)), default=math.inf)
        self._horizon = min(max(duration(self._problem), natural), longest)
        late = hint.time + natural if hint.time is not None and 0 < hint.time < 1e12 else 0.0
        self._late = min(max(late, self._horizon), longest)
        self._cases = Cases(nominal, hint, self._horizon)
        self._budget = min(max(3e5 * step_cost(nominal), _LEAST_WORK), _MOST_WORK)
        self._spent, self._confirmations = 0.0, 0
        self._tables: dict[tuple[float, tuple[Expr, ...]], Iterator[Table]] = {}

    def run(self) -> Witness | None:
        guided, found = self._cases.guided(), None
        best, record, last = guided[0], -math.inf, _MOST_PROBES
        for index in range(_MOST_PROBES):
            if index >= last or self._spent > self._budget or self._deadline.passed:
                break
            if index < len(guided):
                case = guided[index]
            else:
                case = self._cases.varied(best) if index % 3 else self._cases.random()
            try:
                outcome = self._probe(case, self._late if index < 4 or index % 16 == 0 else self._horizon)
                if outcome is None:
                    continue
                failure = _failure(outcome)
                if failure is None and (score := _score(outcome.recorder.trajectory(), outcome)) > record:
                    best, record = case, score
                if failure is None or (found is not None and failure[0] == "barrier"):
                    continue
                witness = self._confirm(case, *failure)
            except VerifierError:  # this case cannot be followed, or cannot be written as a design
                self._spent += self._budget / 20
                continue
            if witness is not None and witness.kind != "barrier":
                return witness
            if witness is not None and found is None:
                found, best, record, last = witness, case, math.inf, index + _FURTHER_PROBES
            if self._confirmations >= _MOST_CONFIRMATIONS:
                break
        return found

    def _probe(self, case: Case, end: float) -> Outcome | None:
        from verifier.simulation.continuous import run_continuous

        loop = loop_of(self._nominal, case)
        if not _starts_inside(loop):
            return None
        own = [*(loop.r if case.r else ()), *(loop.d if case.d else ())]
        end = min(end, _WAVE_PERIODS * min(periods(own), default=math.inf))
        key = end, tuple(loop.signals)
        if key not in self._tables:
            self._tables = dict(list(self._tables.items())[-7:]) | {key: tee(tabulate(loop.signals, end), 1)[0]}
            self._spent += 2e3 * len(loop.signals)
        tables = self._tables.pop(key)  # put back only if it does not fail
        outcome = run_continuous(
            loop,
            end,
            self._deadline,
            tolerance=_PROBE_TOLERANCE,
            most_work=self._budget / 10,
            tables=copy.copy(tables),
            probe=True,
        )
        self._tables[key] = tables
        self._spent += outcome.work + 2e3 + 5 * loop.A.size
        if _failure(outcome) is not None and not _reference_admitted(
            self._problem, case, outcome.recorder.trajectory()
        ):
            return None
        return outcome

    def _confirm(self, case: Case, kind: WitnessKind, time: float) -> Witness | None:
        from verifier.simulation.continuous import TOLERANCE, run_continuous

        end = rounded(max(1.5 * time, self._horizon / 10 if kind == "runaway" or not time else 0.0), 2, "up")
        self._confirmations += 1
        if (pinned := pin(self._problem, case, end)) is None or not _starts_inside(loop := nominal_loop(pinned[0])):
            return None
        usual, tight = (
            run_continuous(loop, end, self._deadline, tolerance=tolerance, most_work=self._budget / 2)
            for tolerance in (TOLERANCE, _TIGHT_TOLERANCE)
        )
        self._spent += usual.work + tight.work
        first, second, trajectory = _failure(usual), _failure(tight), tight.recorder.trajectory()
        if first is None or second is None or first[0] != second[0]:
            return None
        kind, time = second
        slack = end / 100 if kind == "runaway" else _AGREEMENT * time  # a runaway is noticed at the end of a step
        watched = BARRIER if kind == "barrier" else loop.constraint
        clear = kind == "runaway" or min(usual.peaks[watched], tight.peaks[watched]) > 1 + _CLEAR
        if not clear or abs(first[1] - time) > slack or not _reference_admitted(self._problem, case, trajectory):
            return None
        return Witness(kind, time, _description(self._problem, case, kind, time, trajectory), trajectory, pinned[1])


def _failure(outcome: Outcome) -> tuple[WitnessKind, float] | None:
    """The gravest way in which a run failed."""
    failures: list[tuple[WitnessKind, float | None]] = [
        ("constraint", outcome.first_violation),
        ("runaway", outcome.runaway_time),
        ("barrier", outcome.barrier_time),
    ]
    return next(((kind, time) for kind, time in failures if time is not None), None)


def _score(trajectory: Trajectory, outcome: Outcome) -> float:
    """How near a run came to failing: by how small h became, or without a barrier, by how large the error did."""
    if trajectory.log_h is None or trajectory.phi is None:
        return float(trajectory.error_norm.max())
    depth = np.nanmax(2 * np.log(trajectory.phi) - trajectory.log_h)
    return float(outcome.peaks[BARRIER] + 0.01 * np.log1p(max(depth, 0.0)))


def _starts_inside(loop: Loop) -> bool:
    phi = loop.problem.phi
    return phi is None or bool(np.linalg.norm(loop.law.root @ (loop.x0 - loop.xr0)) < (1 - 1e-12) * value(phi))


def _reference_admitted(problem: Problem, case: Case, trajectory: Trajectory) -> bool:
    """A reference of the search's own choosing must also keep x_r within a stated x_bound."""
    if case.r is None or problem.x_bound is None:
        return True
    sizes = np.linalg.norm(trajectory.x_r / np.array(problem.state_scale, dtype=float), axis=1)
    return bool((sizes <= sample(problem.x_bound.expr, trajectory.t) * (1 + 1e-9)).all())


def _description(problem: Problem, case: Case, kind: WitnessKind, time: float, run: Trajectory) -> str:
    which, e = ("error", run.e) if problem.state is None else ("state", None)
    event = {
        "constraint": f"the {which} constraint breaks at t = {time:.6g}{furthest_out(problem, time, run.t, run.x, e)}",
        "barrier": f"the error crosses the controller's barrier at t = {time:.6g}",
        "runaway": f"the plant has run away by t = {time:.6g}, so that no admitted input can bring it back",
    }[kind]
    parts = [f"{name} = {float(number):g}" for name, number in case.parameters.items()]
    chosen = {
        "a plant at the edge of the admitted ball": case.Delta,
        f"a start at the edge of initial.{'within' if any(problem.within) else 'error_bound'}": case.offset,
        "a first gain at the edge of Kx_bound": case.gain,
        "a reference within r_bound": case.r,
        "a disturbance within its bound": case.d,
    }
    parts += [words for words, part in chosen.items() if part is not None]
    which = f"With {' and '.join(filter(None, [', '.join(parts[:-1]), parts[-1]]))}" if parts else "In the stated case"
    return f"{which}, {event}. This witness is numerical: a simulation, confirmed at a tighter tolerance."
