"""What the simulation of a guarded design returns."""

from dataclasses import asdict, dataclass, field
from typing import Any

from verifier.signals.floats import Array
from verifier.simulation.guarded.record import GuardedTrajectory
from verifier.simulation.guarded.watch import Limit
from verifier.simulation.results import SimulationResult


@dataclass(frozen=True, eq=False)
class GuardedSimulation(SimulationResult):
    """`p_avg` is the share of samples measured within the certified set, and `classical` the run with no guard."""

    trajectory: GuardedTrajectory
    guard_share: float  # of the samples, over all trials
    outside_time: float | None  # when a measurement first lay outside the certified set
    limits: tuple[Limit, ...]
    acted: Array = field(repr=False)  # the spans [start, end] in which the first trial's commands were changed

    @property
    def summary(self) -> str:
        """A few plain lines for the terminal."""
        trials = f", {self.trials} trials" if self.trials > 1 else ""
        loop = f"Guarded loop sampled every {self.sample_time:g}, up to t = {self.duration:g}{trials}"
        lines = [f"{loop}: {self._outcome()}."]
        if self.failed_trials and self.trials > 1:
            lines.append(f"{self.failed_trials} of the {self.trials} trials failed.")
        if self.runaway_time is not None and self.first_violation is not None:
            lines.append(f"The plant had run away by t = {self.runaway_time:.6g}.")
        lines += [f"  {_range(limit)}" for limit in self.limits]
        lines.append(f"The guard changed the command in {100 * self.guard_share:.3g} % of the samples.")
        if self.outside_time is not None:
            lines.append(f"A measurement first lay outside the guard's set at t = {self.outside_time:.6g}.")
            if self.p_avg is not None:
                spread = " (95 % interval {:.4f} to {:.4f})".format(*self.p_avg_interval) if self.p_avg_interval else ""
                lines.append(f"Share of the samples inside it: P_avg = {self.p_avg:.4f}{spread}.")
        if self.classical is not None:
            lines.append(f"With the guard switched off, {self.classical._outcome()}.")
        return "\n".join(lines)

    def _outcome(self) -> str:
        for limit in self.limits:
            if limit.broken_at is not None and limit.broken_at == self.first_violation:
                which = self._furthest(limit.name) if limit.kind == "constraint" and limit.name != "input" else ""
                return f"{limit.subject} broke its limit at t = {limit.broken_at:.6g}{which}"
        if self.runaway_time is not None:
            return f"the plant had run away by t = {self.runaway_time:.6g}"
        return (
            "every limit held" if self.completed else "the run was cut short, so it does not show that the limits hold"
        )

    def _figures(self) -> dict[str, Any]:
        limits = [asdict(limit) | {"reaches": list(limit.reaches)} for limit in self.limits]
        return {name: figure for name, figure in super()._figures().items() if name != "acted"} | {"limits": limits}


def _range(limit: Limit) -> str:
    reached = f"{limit.subject} went from {limit.reaches[0]:.4g} to {limit.reaches[1]:.4g}"
    sides = " and ".join(f"{side:.4g}" for side in (limit.low, limit.high) if side is not None)
    if not sides:
        return reached
    if limit.low is None or limit.high is None:
        return f"{reached}; its {'upper' if limit.low is None else 'lower'} limit, at its tightest, is {sides}"
    return f"{reached}; its limits, at their tightest, are {sides}"
