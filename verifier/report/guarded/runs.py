"""The sections with runs of the guarded loop: at the corners of the design, and the witness that refutes one."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from verifier.report.content.runs import FAILURES, listing
from verifier.report.guarded import limits, plots
from verifier.report.guarded.move import the_move
from verifier.report.guarded.plots import Drawn
from verifier.report.guarded.signals import hardware_of, signals
from verifier.report.model import Badge, Heading, Paragraph, Section, Table, section
from verifier.report.numbers import near
from verifier.report.plots import runs as shown
from verifier.report.text import Words, joined, listed, say, typeset
from verifier.results import CheckResult
from verifier.simulation.guarded.corners import Run, corner_runs
from verifier.simulation.guarded.record import GuardedTrajectory
from verifier.simulation.horizon import duration

_MOST_STATES = 6
_CONTROLLER = ("guard", "controller")


def share(fraction: float) -> str:
    return f"{near(100 * fraction, 3)}\xa0%"


def _drawn(runs: Sequence[Run]) -> list[Drawn]:
    """As many as a plot can tell apart: those that fail, and then those with the largest errors."""
    strain = [(run.first_violation is None, -np.nanmax(run.trajectory.error_norm)) for run in runs]
    chosen = sorted(sorted(range(len(runs)), key=strain.__getitem__)[: len(plots.RUNS)])
    return [Drawn(f"Run {k + 1}", shown.legible(runs[k].trajectory, runs[k].first_violation)) for k in chosen]


def _shared(runs: Sequence[Run]) -> list[str]:
    """The last parts of their descriptions, as far as all runs have them, such as a start at the edge."""
    backwards = [run.description.split(", ")[::-1] for run in runs]
    alike = takewhile(lambda parts: len(set(parts)) == 1, zip(*backwards, strict=False))
    return [parts[0] for parts in alike][::-1] if len(runs) > 1 else []


def _cases(runs: Sequence[Run]) -> Table:
    def case(run: Run) -> str:
        """Runs that words do not tell apart are told by their starts."""
        own = run.description.removesuffix(", ".join(_shared(runs))).removesuffix(", ")
        if sum(other.description == run.description for other in runs) == 1:
            return own or "with nothing more"
        start = [near(x, 3) for x in run.trajectory.x[0, :_MOST_STATES]] + ["…"] * (
            run.trajectory.x.shape[1] > _MOST_STATES
        )
        return ", ".join(filter(None, [own, f"from ({', '.join(start)})"]))

    def outcome(run: Run) -> Badge:
        if run.first_violation is None:
            return Badge("held", "neutral")
        return Badge(f"broke at {near(run.first_violation)}", "fail")

    rows = tuple((str(k), case(run), share(run.guard_share), outcome(run)) for k, run in enumerate(runs, 1))
    return Table(("Run", "The case", "Guard acted in", "Limits"), rows, (7, 61, 16, 16))


def _about(result: CheckResult, runs: Sequence[Run], certified: bool) -> Words:
    if not runs:
        return "No run is shown: a simulation needs plant.A, and numbers that floating point can hold."
    assert result._problem is not None
    end = max(float(run.trajectory.t[-1]) for run in runs)
    return joined(
        [
            "The runs are of the very loop that is certified, at corners of what the design admits."
            if certified
            else "These runs are of the guard that came nearest, at corners of what the design admits.",
            say("Each has @.", listed(_shared(runs))) if _shared(runs) else "",
            "Sensor errors are drawn at random within their bounds." * any(hardware_of(result._problem).noise),
            f"The {len(plots.RUNS)} with the largest errors are drawn." * (len(runs) > len(plots.RUNS)),
            say("They end at $t = @$.", near(end)) if end < 0.999 * duration(result._problem) else "",
            "A run illustrates; it proves nothing.",
        ]
    )


def _past_the_horizon(result: CheckResult, end: float) -> Words:
    if result.certificate is None or result._problem is None or result._problem.r is None:
        return ""
    horizon = getattr(result.certificate.proof, "horizon", 0) * float(hardware_of(result._problem).period or 0)
    wording = "From $t = @$ on, the proof no longer follows the reference sample by sample, so a band may widen there."
    return say(wording, near(horizon)) if horizon < end else ""


def at_the_corners(result: CheckResult, certified: bool) -> list[Section]:
    problem = result._problem
    if problem is None or result.witness is not None:
        return []
    runs = [run for run in corner_runs(problem) if len(run.trajectory.t) > 1]
    found, drawn = signals(problem, result._bands() if certified else ()), _drawn(runs)
    end = max((float(each.run.t[-1]) for each in drawn), default=duration(problem))
    lead = (
        "The proved ranges hold at all times and for any command that is put to the guard, so they are as wide as the "
        "guard allows. The runs show how much of them the adaptive law uses. Ranges are rounded outwards."
    )
    acting = plots.acting({f"Run {k}": run.acted for k, run in enumerate(runs, 1)}, end)
    return [
        the_move(result, found, drawn, end),
        section(
            "Each signal and its limits",
            Paragraph(joined([lead, _past_the_horizon(result, end)])) if certified else None,
            limits.in_full(problem, found, [run.trajectory for run in runs]),
            Heading("The runs, and when the guard acted") if runs else None,
            Paragraph(_about(result, runs, certified)),
            _cases(runs) if runs else None,
            acting or (Paragraph("The guard changed no command in any of these runs.") if runs else None),
            *plots.between_limits(found, drawn, end),
        ),
    ]


def spans(run: GuardedTrajectory) -> np.ndarray:
    """In which commands were changed, as far as the run's rows show."""
    edges = np.flatnonzero(np.diff(run.changed > 0, prepend=False, append=False))
    return np.append(run.t, run.t[-1])[edges].reshape(-1, 2)


def witness(result: CheckResult) -> Section:
    found, problem = result.witness, result._problem
    if found is None or problem is None or not isinstance(found.trajectory, GuardedTrajectory):
        return section("The witness")
    whole = found.trajectory if found.kind == "runaway" else shown.until(found.trajectory, 1.5 * found.time)
    run = shown.legible(whole, found.time)
    end, each = float(run.t[-1]), signals(problem)
    case = {key: value for key, value in found.changes.items() if key.partition(".")[0] not in _CONTROLLER}
    replay = say(
        "`verifier check --witness FILE` writes this case with its controller, as a design that `verifier simulate` "
        "replays. Apart from the controller, it sets these values."
    )
    return section(
        "The witness",
        Paragraph(joined([typeset(found.description), "The design admits this case."])),
        limits.in_full(problem, each, [run]),
        *plots.between_limits(each, [Drawn("The witness", run)], end, ((found.time, FAILURES[found.kind]),)),
        plots.acting({"Witness": spans(run)}, end),
        Paragraph(replay),
        listing(case) if case else None,
    )
