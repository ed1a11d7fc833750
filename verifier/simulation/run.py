"""Simulating a complete problem: the case that is run, the loop that runs it, and the result."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from verifier import limits
from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import Finding, InvalidDesign, VerifierError
from verifier.signals.numbers import shown
from verifier.simulation.horizon import duration
from verifier.simulation.model import ERROR, HUGE, INPUT, NEARNESS, STATE, Loop, middle, nominal_loop
from verifier.simulation.recorder import Outcome
from verifier.simulation.results import SimulationResult

Progress = Callable[[float], None]


def simulate_problem(
    problem: Problem,
    *,
    trials: int | None = None,
    seed: int = 0,
    window: Sequence[float] | None = None,
    classical: bool = False,
    progress: Progress | None = None,
    time_limit: float | None = None,
) -> SimulationResult:
    """Run the closed loop: sampled and held if the design has a sample time, and otherwise continuous."""
    check_options(trials, seed, time_limit)
    require_a_case(problem)
    end, deadline, loop = duration(problem), Deadline(time_limit), nominal_loop(problem)
    span = _window(window, end)
    if not max(abs(loop.x0).max(), abs(loop.xr0).max()) < math.sqrt(HUGE) / 1e3:
        raise VerifierError(
            "initial.x: the start is too large to simulate. Choose other units, with plant.state_scale."
        )
    noisy = bool(problem.noise_variance)
    findings = [*problem.findings, *_assumptions(problem, end, trials)]

    def run(chosen: Loop, part: int) -> Outcome:
        report = progress and (lambda share: progress((part + share) / (1 + bool(classical))))
        if problem.sample_time is None:
            from verifier.simulation.continuous import run_continuous

            return run_continuous(chosen, end, deadline, window=span, progress=report)
        from verifier.simulation.sampled import run_sampled

        count = int(trials or 1) if noisy else 1
        return run_sampled(
            chosen, end, problem.sample_time, deadline, window=span, progress=report, trials=count, seed=int(seed)
        )

    result = _result(problem, run(loop, 0), end, findings)
    if trials is not None and not noisy and result.p_avg is not None:
        result = replace(result, p_avg_interval=(result.p_avg, result.p_avg))
    return replace(result, classical=_result(problem, run(loop.unconstrained(), 1), end, [])) if classical else result


def check_options(trials: Any, seed: Any, time_limit: Any) -> None:
    """Refuse options that are wrong whatever the design."""
    if trials is not None and not (_is(trials, Integral) and 1 <= trials <= limits.TRIALS):
        raise VerifierError(f"trials: it is a whole number from 1 to {limits.TRIALS}, not {shown(trials)}.")
    if not (_is(seed, Integral) and seed >= 0):
        raise VerifierError(f"seed: it is a whole number, 0 or more, not {shown(seed)}.")
    if time_limit is not None and not (_is(time_limit, Real) and time_limit >= 0):
        raise VerifierError(f"time_limit: it is a number of seconds, 0 or more, not {shown(time_limit)}.")


def require_a_case(problem: Problem) -> None:
    """A simulation needs one plant and one reference."""
    missing = [
        Finding("missing-key", "error", f"a simulation needs {what}.", place, f"Add {place}.")
        for place, what, stated in (("plant.A", "a plant", problem.plant), ("reference.r", "a reference", problem.r))
        if stated is None
    ]
    if missing:
        raise InvalidDesign([*problem.findings, *missing], problem.name)


def _is(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _window(window: Any, end: float) -> tuple[float, float]:
    if window is None:
        return 0.0, end
    try:
        start, stop = window
        valid = _is(start, Real) and _is(stop, Real) and 0 <= start < stop <= end
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise VerifierError(f"window: it is two rising times within the run, 0 to {end:g}, not {shown(window)}.")
    return float(start), float(stop)


def _assumptions(problem: Problem, end: float, trials: int | None) -> list[Finding]:
    values = ", ".join(f"{name} = {float(value):g}" for name, value in middle(problem).items())
    notes = [
        (values, "parameters", f"the run takes the middle of each range: {values}."),
        (problem.plant and problem.plant.radius, "plant.Kx_radius", "the run takes the centre of the ball of plants."),
        (problem.error_bound, "initial.error_bound", "the run starts at initial.x, the centre of the admitted starts."),
        (problem.d_bound and problem.d is None, "disturbance.d", "it is left out, so the run takes d = 0."),
        (problem.duration is None, "simulation.duration", f"it is left out, so the run lasts until t = {end:g}."),
        (trials and not problem.noise_variance, "trials", "without [noise] all trials are the same, so one was run."),
    ]
    return [Finding("assumed", "note", message, place) for applies, place, message in notes if applies]


def _result(problem: Problem, outcome: Outcome, end: float, findings: list[Finding]) -> SimulationResult:
    def peak(kind: int, applies: object) -> float | None:
        return float(outcome.peaks[kind]) if applies and math.isfinite(outcome.peaks[kind]) else None

    if outcome.stopped:
        message = f"the run stopped at t = {outcome.end:.6g} of {end:g} s: {outcome.stopped}."
        findings = [*findings, Finding("cut-short", "warning", message, "simulation")]
    input_held = problem.input is None or outcome.peaks[INPUT] <= 1 + NEARNESS
    return SimulationResult(
        name=problem.name,
        findings=tuple(findings),
        held=bool(not outcome.stopped and not outcome.failed_trials and input_held),
        completed=not outcome.stopped,
        duration=end,
        end_time=outcome.end,
        first_violation=outcome.first_violation,
        barrier_time=outcome.barrier_time,
        runaway_time=outcome.runaway_time,
        max_error_ratio=peak(ERROR, not problem.classical),
        max_state_ratio=peak(STATE, problem.state),
        max_input_ratio=peak(INPUT, problem.input),
        p_avg=outcome.p_avg,
        p_avg_interval=outcome.p_avg_interval,
        sample_time=None if problem.sample_time is None else float(problem.sample_time),
        trials=outcome.trials,
        failed_trials=outcome.failed_trials,
        trajectory=outcome.recorder.trajectory(),
        classical=None,
        _problem=problem,
    )
