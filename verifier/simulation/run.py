"""Simulating a complete problem: the case that is run, the loop that runs it, and the result."""

import math
from collections.abc import Sequence
from dataclasses import replace

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import Finding
from verifier.simulation.horizon import duration
from verifier.simulation.model import ERROR, INPUT, NEARNESS, STATE, Loop, nominal_loop
from verifier.simulation.options import (
    Progress,
    assumptions,
    check_options,
    check_start,
    cut_short,
    require_a_case,
    window_of,
)
from verifier.simulation.recorder import Outcome
from verifier.simulation.results import SimulationResult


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
    """Run the closed loop: guarded if the design is; else sampled if it has a sample time, and else continuous."""
    check_options(trials, seed, time_limit)
    require_a_case(problem)
    check_start(problem)
    if problem.hardware is not None:
        from verifier.simulation.guarded.run import simulate_guarded

        return simulate_guarded(problem, trials, int(seed), window, classical, progress, Deadline(time_limit))
    end, deadline, loop = duration(problem), Deadline(time_limit), nominal_loop(problem)
    span = window_of(window, end)
    noisy = bool(problem.noise_variance)
    findings = [*problem.findings, *assumptions(problem, end, bool(trials) and not noisy)]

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


def _result(problem: Problem, outcome: Outcome, end: float, findings: list[Finding]) -> SimulationResult:
    def peak(kind: int, applies: object) -> float | None:
        return float(outcome.peaks[kind]) if applies and math.isfinite(outcome.peaks[kind]) else None

    input_held = problem.input is None or outcome.peaks[INPUT] <= 1 + NEARNESS
    return SimulationResult(
        name=problem.name,
        findings=(*findings, *cut_short(outcome.stopped, outcome.end, end)),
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
