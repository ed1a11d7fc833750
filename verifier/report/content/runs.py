"""Simulated runs: the nominal one that illustrates a result, and the witness that refutes one."""

from collections.abc import Mapping
from typing import Any

from verifier.deadline import Deadline
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.formats.write import toml_value
from verifier.report.model import Block, Listing, Paragraph, Section, section
from verifier.report.numbers import near
from verifier.report.plots import runs
from verifier.report.plots.plane import plane
from verifier.report.text import Text, joined, listed, say, typeset
from verifier.results import CheckResult
from verifier.simulation.horizon import duration
from verifier.simulation.model import nominal_loop
from verifier.simulation.recorder import Outcome
from verifier.simulation.results import Trajectory

_MOST_WORK = 5e6  # a few seconds' worth. A limit on the clock would make the same input give different plots.
ENVELOPES = "The run in its envelopes"
READING = "Each thin line must stay under the heavy one; where the input meets its bound, it is saturated."
FAILURES = {"constraint": "Constraint broken", "barrier": "Barrier crossed", "runaway": "Plant runs away"}


def _continuous_run(problem: Problem) -> Outcome:
    """The compiled loop is loaded, or on its first use compiled, only for a run that needs it."""
    from verifier.simulation.gentle import run_gently

    loop, end = nominal_loop(problem), duration(problem)
    if outcome := run_gently(loop, end):
        return outcome
    from verifier.simulation.continuous import run_continuous

    return run_continuous(loop, end, Deadline(), most_work=_MOST_WORK)


def nominal_run(problem: Problem) -> tuple[Trajectory | None, Text]:
    """The continuous, noise-free loop, and what to say of it."""
    if problem.plant is None or problem.r is None:
        return None, say("No run is shown: a simulation needs both `plant.A` and `reference.r`.")
    try:
        outcome = _continuous_run(problem)
        run = runs.legible(
            outcome.recorder.trajectory(),
            outcome.runaway_time if outcome.first_violation is None else outcome.first_violation,
        )
    except (VerifierError, ArithmeticError, ValueError) as error:  # the verdict does not depend on this run
        return None, say("No run is shown, since the loop could not be simulated: @", str(error))
    taken = [
        "the middle of each range" * bool(problem.plant.ranges),
        say(r"$\Delta = 0$") if problem.plant.radius else "",
        "the nominal start",
        "no disturbance" if problem.d is None else "the stated disturbance",
    ]
    cut = say("It is shown up to $t = @$.", near(run.t[-1])) if run.t[-1] < 0.999 * duration(problem) else ""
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
            blocks += [runs.envelopes(problem, run, ENVELOPES, READING), runs.tracking(problem, run)]
        blocks.append(plane(problem, run))
    if problem is not None and result.sampled is not None and len(result.sampled.trajectory.t) > 1:
        caption = joined(["No certificate covers this loop.", typeset(" ".join(result.sampled.summary.splitlines()))])
        blocks.append(runs.envelopes(problem, result.sampled.trajectory, "With sampling and noise", caption))
    return section("The closed loop", *blocks)


def listing(changes: Mapping[str, Any]) -> Listing:
    """Changes to a design file, by dotted key."""
    given = (f"{key} = {toml_value(value)}" for key, value in changes.items() if value is not None)
    lines = [line for entry in given for line in entry.splitlines()]
    if removed := [key for key, value in changes.items() if value is None]:
        lines.append(f"# and leave out: {', '.join(removed)}")
    return Listing(tuple(lines))


def witness(result: CheckResult) -> Section:
    found, problem = result.witness, result._problem
    if found is None or problem is None:
        return section("The witness")
    shown = found.trajectory if found.kind == "runaway" else runs.until(found.trajectory, 1.5 * found.time)
    run = runs.legible(shown, found.time)
    caption = "The vertical line marks the failure. Where the input meets its bound, it is saturated."
    return section(
        "The witness",
        Paragraph(joined([typeset(found.description), "The design admits this case."])),
        runs.envelopes(problem, run, "The run that fails", caption, ((found.time, FAILURES[found.kind]),)),
        runs.tracking(problem, run),
        plane(problem, runs.until(run, found.time)),
        Paragraph(say("To replay it, set these values in the design file and run `verifier simulate`.")),
        listing(found.changes),
    )
