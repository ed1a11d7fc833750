"""What simulations and the search for a witness return."""

from __future__ import annotations

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from verifier.design.model import Problem
from verifier.errors import Finding
from verifier.files import StrPath, writing
from verifier.json_form import heading
from verifier.reportable import Reportable
from verifier.signals.floats import Array
from verifier.simulation.furthest import furthest_out

WitnessKind = Literal["constraint", "barrier", "runaway"]


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """A run, one row for each time. A long run is thinned to a few thousand rows that keep its peaks.

    t to gain are in the user's units, so that the feedback is `gain[k] @ x[k]`. The rest are in scaled units, and are
    None where the design has no such envelope or barrier. `log_h` holds what `h` loses to underflow; it is NaN past
    the barrier.
    """

    t: Array
    x: Array
    x_r: Array
    e: Array
    u: Array
    r: Array
    gain: Array
    error_norm: Array
    state_norm: Array
    input_norm: Array
    phi_e: Array | None
    phi_x: Array | None
    phi_u: Array | None
    phi: Array | None
    h: Array | None
    log_h: Array | None

    def __repr__(self) -> str:
        return f"Trajectory({self.t.size} rows, t from {self.t[0]:g} to {self.t[-1]:g})"

    def columns(self) -> dict[str, Array]:
        """Each scalar signal by name: t, x_1, x_2, ..., gain_1_1, ..., log_h."""
        columns = {}
        for item in fields(self):
            if (array := getattr(self, item.name)) is not None:
                for index in np.ndindex(array.shape[1:]):
                    columns["_".join([item.name, *(str(i + 1) for i in index)])] = array[:, *index]
        return columns

    def to_csv(self, path: StrPath) -> None:
        """Write the columns under a header. A value that does not exist is an empty cell."""
        columns = self.columns()
        rows = np.column_stack(list(columns.values())).tolist()
        with writing(path) as file:
            writer = csv.writer(file)
            writer.writerow(columns)
            writer.writerows([cell if math.isfinite(cell) else "" for cell in row] for row in rows)


@dataclass(frozen=True, eq=False)
class SimulationResult(Reportable):
    """A simulated run, or a set of trials.

    Over several trials, times are the earliest and ratios the largest, and the trajectory is the first trial's.
    """

    name: str
    findings: tuple[Finding, ...]
    held: bool  # the run reached its end, kept its constraints and did not run away
    completed: bool
    duration: float
    end_time: float
    first_violation: float | None
    barrier_time: float | None
    runaway_time: float | None
    max_error_ratio: float | None
    max_state_ratio: float | None
    max_input_ratio: float | None
    p_avg: float | None
    p_avg_interval: tuple[float, float] | None
    sample_time: float | None
    trials: int
    failed_trials: int
    trajectory: Trajectory
    classical: SimulationResult | None  # the same case under classical MRAC, when asked for
    _problem: Problem = field(repr=False)

    @property
    def summary(self) -> str:
        """A few plain lines for the terminal."""
        loop = "Continuous loop" if self.sample_time is None else f"Loop sampled every {self.sample_time:g}"
        trials = f", {self.trials} trials" if self.trials > 1 else ""
        lines = [f"{loop}, up to t = {self.duration:g}{trials}: {self._outcome()}."]
        if self.failed_trials and self.trials > 1:
            lines.append(f"{self.failed_trials} of the {self.trials} trials failed.")
        if self.barrier_time is not None:
            lines.append(f"The barrier was crossed at t = {self.barrier_time:.6g}.")
        if self.runaway_time is not None and self.first_violation is not None:
            lines.append(f"The plant had run away by t = {self.runaway_time:.6g}.")
        if ratios := self._ratios():
            lines.append(f"Largest {ratios}.")
        if self.p_avg is not None and (self.sample_time is not None or self.p_avg_interval):
            spread = " (95 % interval {:.4f} to {:.4f})".format(*self.p_avg_interval) if self.p_avg_interval else ""
            lines.append(f"P_avg = {self.p_avg:.4f}{spread}.")
        if self.classical is not None:
            lines.append(f"Classical MRAC: {self.classical._outcome()}; largest {self.classical._ratios()}.")
        return "\n".join(lines)

    def _outcome(self) -> str:
        if self.first_violation is not None:
            which = "error" if self.max_state_ratio is None else "state"
            return f"the {which} constraint broke at t = {self.first_violation:.6g}{self._furthest(which)}"
        if self.runaway_time is not None:
            return f"the plant had run away by t = {self.runaway_time:.6g}"
        if not self.completed:
            return "the run was cut short, so it does not show that the constraints hold"
        return "the constraints held" if self.held else "the input constraint broke"

    def _furthest(self, constraint: str) -> str:
        """Of a single run: over several trials, the trajectory need not be the one that failed first."""
        if self.trials > 1 or self.first_violation is None:
            return ""
        run = self.trajectory
        return furthest_out(self._problem, self.first_violation, run.t, run.x, run.e if constraint == "error" else None)

    def _ratios(self) -> str:
        """Of the constraints that the design has."""
        named = {"|e|/phi_e": None if self._problem.error is None else self.max_error_ratio}
        named |= {"|x|/phi_x": self.max_state_ratio, "|u|/phi_u": self.max_input_ratio}
        return ", ".join(f"{name} = {ratio:.6g}" for name, ratio in named.items() if ratio is not None)

    def to_dict(self) -> dict[str, Any]:
        """The result without its trajectory, ready for JSON."""
        classical = self.classical and self.classical._figures()
        return heading(self.name, self.findings) | self._figures() | {"classical": classical}

    def _figures(self) -> dict[str, Any]:
        skipped = ("name", "findings", "trajectory", "classical", "_problem")
        figures = {item.name: getattr(self, item.name) for item in fields(self) if item.name not in skipped}
        return figures | {"p_avg_interval": self.p_avg_interval and list(self.p_avg_interval)}


@dataclass(frozen=True)
class Hint:
    """Where a condition failed, to be tried first in the search for a witness."""

    time: float | None = None
    parameters: Mapping[str, float] | None = None
    direction: Sequence[float] | Array | None = None  # of the error on the barrier, in scaled units


@dataclass(frozen=True, eq=False)
class Witness:
    """An admitted case in which the continuous, noise-free loop fails. It is numerical evidence, not a proof.

    `Design.replace(changes)` is a design that holds this case alone, and `simulate` replays it.
    """

    kind: WitnessKind
    time: float
    description: str
    trajectory: Trajectory
    changes: Mapping[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The witness without its trajectory, ready for JSON."""
        return {"kind": self.kind, "time": self.time, "description": self.description, "changes": dict(self.changes)}
