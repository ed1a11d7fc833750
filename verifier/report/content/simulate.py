"""The report of `simulate`."""

from collections.abc import Iterator

from verifier.report.content.conditions import findings
from verifier.report.content.design import count, design
from verifier.report.content.runs import ENVELOPES, FAILURES, READING
from verifier.report.model import Fact, Items, Opening, Section, section
from verifier.report.numbers import down, up
from verifier.report.plots import runs
from verifier.report.plots.plane import plane
from verifier.report.text import joined, typeset
from verifier.simulation.results import SimulationResult


def _facts(result: SimulationResult) -> Iterator[Fact]:
    ratios = {"error": result.max_error_ratio, "state": result.max_state_ratio, "input": result.max_input_ratio}
    for name, ratio in ratios.items():
        if ratio is not None:
            yield Fact(f"Largest {name}", f"{up(round(100 * ratio, 7))} %", "of its bound at that time")
    if result.p_avg is not None:
        low, high = result.p_avg_interval or (None, None)
        note = "" if low is None else f"95 % interval: {down(100 * low)} to {up(high and 100 * high)} %"
        yield Fact("Time inside the barrier", f"{down(100 * result.p_avg)} %", note)


def opening(result: SimulationResult) -> Opening:
    broke = not result.held and (result.completed or result.failed_trials > 0)
    taken = tuple(str(f) for f in result.findings if f.code == "assumed")
    return Opening(
        "fail" if broke else "neutral" if result.held else "open",
        "Failed in simulation" if broke else "Held in simulation" if result.held else "Simulation cut short",
        f"Not a certificate. This is {count(result.trials, 'run')} of one case, over a finite time.",
        (typeset(" ".join(result.summary.splitlines())),),
        tuple(_facts(result)),
        (
            Items("The case that was run", taken or ("The plant, the start and the signals are as stated.",)),
            Items("Not covered", ("Any other plant, start or signal.", "Any time after the end of the run.")),
        ),
    )


def sections(result: SimulationResult) -> list[Section]:
    chosen = [finding.place for finding in result.findings if finding.code == "chosen"]
    problem, failure = (
        result._problem,
        result.runaway_time if result.first_violation is None else result.first_violation,
    )
    run = runs.legible(result.trajectory, failure if result.trials == 1 else None)
    events = ((result.barrier_time, FAILURES["barrier"]), (result.first_violation, FAILURES["constraint"]))
    rules = tuple((time, name) for time, name in events if time is not None and result.trials == 1)
    caption = joined(
        [
            READING,
            "The first trial is shown." * (result.trials > 1),
            "The plots end once the error has grown far past its size at the failure." * (run is not result.trajectory),
        ]
    )
    beside = result.classical.trajectory if result.classical else None
    figures = [
        runs.envelopes(problem, run, ENVELOPES, caption, rules, beside),
        runs.tracking(problem, run),
        plane(problem, run),
    ]
    return [
        section("The closed loop", *(figures if len(run.t) > 1 else ())),
        design(problem, problem, {}, chosen),
        section("Findings", findings(result.findings)),
    ]
