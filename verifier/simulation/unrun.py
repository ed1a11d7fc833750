"""The result of a simulation that its time limit ended before the run began."""

from dataclasses import fields
from typing import Any

import numpy as np

from verifier.simulation.results import SimulationResult, Trajectory


class _NoRows(Trajectory):
    def __repr__(self) -> str:
        return "Trajectory(0 rows)"


class _Unrun(SimulationResult):
    @property
    def summary(self) -> str:
        return (
            "The time limit ended the work before there was a run, so it does not show that the constraints hold.\n"
            "Try: a longer time limit. The simulator is compiled on its first use, which must be allowed to finish."
        )


def unrun() -> SimulationResult:
    columns: dict[str, Any] = {item.name: None for item in fields(Trajectory)}
    columns |= {name: np.zeros((0, 0)) for name in ("x", "x_r", "e", "u", "r")} | {"gain": np.zeros((0, 0, 0))}
    columns |= {name: np.zeros(0) for name in ("t", "error_norm", "state_norm", "input_norm")}
    figures: dict[str, Any] = {item.name: None for item in fields(SimulationResult)}
    figures |= {"name": "", "findings": (), "held": False, "completed": False, "trajectory": _NoRows(**columns)}
    figures |= {"duration": 0.0, "end_time": 0.0, "trials": 0, "failed_trials": 0}
    return _Unrun(**figures)
