"""Simulated runs: the nominal one that illustrates a result, a witness, and the report of `simulate`."""

from collections.abc import Iterator

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.design.write import toml_value
from verifier.errors import VerifierError
from verifier.report.content.conditions import findings
from verifier.report.content.design import count, design
from verifier.report.model import Block, Fact, Items, Listing, Opening, Paragraph, Section, section
from verifier.report.numbers import down, near, up
from verifier.report.plots import runs
from verifier.report.plots.plane import plane
from verifier.report.text import Text, joined, listed, say, typeset
from verifier.results import CheckResult
from verifier.simulation.horizon import duration
from verifier.simulation.results import SimulationResult, Trajectory, Witness

_MOST_WORK = 5e6  # a few seconds' worth. A limit on the clock would make the same input give different plots.
_ENVELOPES = "The run in its envelopes"
_READING = "Each thin line must stay under the heavy one; where the input meets its bound, it is saturated."
FAILURES = {"constraint": "Constraint broken", "barrier": "Barrier crossed", "runaway": "Plant runs away"}


def nominal_run(problem: Problem) -> tuple[Trajectory | None, Text]:
    """The continuous, noise-free loop, and what to say of it."""
    if problem.plant is None or problem.r is None:
        return None, say("No run is shown: a simulation needs both `plant.A` and `reference.r`.")
    from verifier.simulation.continuous import run_continuous
    from verifier.simulation.model import nominal_loop

    try:
        outcome = run_continuous(nominal_loop(problem), duration(problem), Deadline(), most_work=_MOST_WORK)
        run = outcome.recorder.trajectory()
    except (VerifierError, ArithmeticError) as error:
        return None, say("No run is shown, since the loop could not be simulated: @", str(error))
    taken = [
        "the middle of each range" * bool(problem.plant.ranges),
        say(r"$\Delta = 0$") if problem.plant.radius else "",
        "the nominal start",
        "no disturbance" if problem.d is None else "the stated disturbance",
    ]
    cut = say("It was cut short at $t = @$.", near(outcome.end)) if outcome.stopped else ""
    text = say(
        "One run of the continuous, noise-free loop, with @. A run illustrates; it proves nothing.", listed(taken)
    )
    return run if len(run.t) > 1 else None, joined([text, cut])


def illustration(result: CheckResult) -> Section:
    problem = result._problem
    blocks: list[Block | None] = []
    if problem is not None and result.witness is None:
        run, text = nominal_run(problem)
        blocks.append(Paragraph(text))
        if run is not None:
            blocks += [runs.envelopes(run, _ENVELOPES, _READING), runs.tracking(problem, run)]
        blocks.append(plane(problem, run))
    if result.sampled is not None and len(result.sampled.trajectory.t) > 1:
        caption = joined(["No certificate covers this loop.", typeset(" ".join(result.sampled.summary.splitlines()))])
        blocks.append(runs.envelopes(result.sampled.trajectory, "With sampling and noise", caption))
    return section("The closed loop", *blocks)


def _changes(witness: Witness) -> Iterator[str]:
    for key, value in witness.changes.items():
        if value is not None:
            yield from f"{key} = {toml_value(value)}".splitlines()
    if removed := [key for key, value in witness.changes.items() if value is None]:
        yield f"# and leave out: {', '.join(removed)}"


def witness(result: CheckResult) -> Section:
    found, problem = result.witness, result._problem
    if found is None or problem is None:
        return section("The witness")
    run = runs.until(found.trajectory, 1.5 * found.time)
    caption = "The vertical line marks the failure. Where the input meets its bound, it is saturated."
    return section(
        "The witness",
        Paragraph(joined([typeset(found.description), "The design admits this case, and it was found by simulation."])),
        runs.envelopes(run, "The run that fails", caption, ((found.time, FAILURES[found.kind]),)),
        runs.tracking(problem, run),
        plane(problem, run),
        Paragraph(say("To replay it, set these values in the design file and run `verifier simulate`.")),
        Listing(tuple(_changes(found))),
    )


def _facts(result: SimulationResult) -> Iterator[Fact]:
    ratios = {"error": result.max_error_ratio, "state": result.max_state_ratio, "input": result.max_input_ratio}
    for name, ratio in ratios.items():
        if ratio is not None:
            yield Fact(f"Largest {name}", f"{up(round(100 * ratio, 7))} %", "of its bound at that time")
    if result.p_avg is not None:
        low, high = result.p_avg_interval or (None, None)
        note = "" if low is None else f"95 % interval: {down(100 * low)} to {up(high and 100 * high)} %"
        yield Fact("Time inside the barrier", f"{down(100 * result.p_avg)} %", note)


def simulation(result: SimulationResult) -> tuple[Opening, list[Section]]:
    broke = not result.held and (result.completed or result.failed_trials > 0)
    taken = tuple(str(f) for f in result.findings if f.code == "assumed")
    opening = Opening(
        "fail" if broke else "neutral" if result.held else "open",
        "Simulation failed" if broke else "Simulation held" if result.held else "Simulation cut short",
        f"Not a certificate. This is {count(result.trials, 'run')} of one case, over a finite time.",
        (typeset(" ".join(result.summary.splitlines())),),
        tuple(_facts(result)),
        (
            Items("The case that was run", taken or ("The plant, the start and the signals are as stated.",)),
            Items("Not covered", ("Any other plant, start or signal.", "Any time after the end of the run.")),
        ),
    )
    run, problem = result.trajectory, result._problem
    events = ((result.barrier_time, FAILURES["barrier"]), (result.first_violation, FAILURES["constraint"]))
    rules = tuple((time, name) for time, name in events if time is not None and result.trials == 1)
    caption = joined([_READING, "The first trial is shown." * (result.trials > 1)])
    beside = result.classical.trajectory if result.classical else None
    figures = [
        runs.envelopes(run, _ENVELOPES, caption, rules, beside),
        runs.tracking(problem, run),
        plane(problem, run),
    ]
    return opening, [
        section("The closed loop", *figures),
        design(problem, problem, {}),
        section("Findings", findings(result.findings)),
    ]
