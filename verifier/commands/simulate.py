"""`simulate`: the closed loop, and with trials, Monte Carlo."""

from collections.abc import Callable, Sequence

from verifier.commands.time_limit import bounded
from verifier.deadline import Deadline
from verifier.files import StrPath
from verifier.formats.public import Design
from verifier.simulation.options import check_options
from verifier.simulation.results import SimulationResult
from verifier.simulation.run import simulate_problem
from verifier.simulation.unrun import unrun


@bounded(lambda options: unrun())
def simulate(
    design: Design | StrPath,
    *,
    trials: int | None = None,
    seed: int = 0,
    window: Sequence[float] | None = None,
    classical: bool = False,
    progress: Callable[[float], None] | None = None,
    time_limit: float | None = None,
) -> SimulationResult:
    """Run the closed loop of a design, a design file or a certificate.

    `trials` repeats a noisy run with noise drawn from `seed`, and `window` is the span of time over which P_avg is
    taken. `classical` also runs classical MRAC on the same case; for a guarded design, the loop without its guard.
    `progress` is called with the share done, from 0 to 1. A run that `time_limit` cuts short is returned as far as it
    got, and is never said to have held.
    """
    from verifier.commands.complete import complete

    check_options(trials, seed, time_limit)
    deadline = Deadline(time_limit)
    problem = complete(design)
    if time_limit is not None:  # the run has what choosing the controller has left, and at least a moment
        time_limit = max(deadline.left, min(time_limit, 1))
    return simulate_problem(
        problem,
        trials=trials,
        seed=seed,
        window=window,
        classical=classical,
        progress=progress,
        time_limit=time_limit,
    )
