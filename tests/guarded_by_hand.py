"""Guarded designs whose guard is written by hand, so that running them takes no search and no proof."""

import numpy as np
from simulated import load

from verifier import Design

A, B, BC = np.array([[0, 1], [0.5, -1]]), np.array([[0.2, 0], [1, 0.5]]), np.array([[-0.1], [0]])
AR, BR = np.array([[0, 1], [-2, -3]]), np.array([[0], [2]])


def scalar(name, changes=None, gain=-2):
    """One of the designs x' = x + u, with the backup u = gain x and a set that leaves the commands free."""
    design = load(f"hardware/{name}", changes)
    problem = design._problem
    lags, delay, remembered = len(problem.hardware.lagged), problem.hardware.delay, problem.hardware.remembered
    X0 = np.diag([0.8] + [100] * (lags + delay + 1))
    return design.replace(
        {"guard": {"K0": 0, "L0": 0, "F": [[gain] + [0] * (lags + remembered)], "X0": X0, "gamma": 0.9}}
    )


def everything(changes=None):
    """Scales, a delay, one lag, a rate, a varying limit, plant.Br and a disturbance. Its guard often acts."""
    design = Design(
        plant={"A": A, "B": B, "Br": BC, "effectiveness": [0.6, 1], "state_scale": [0.5, 2], "input_scale": [3, 0.5]},
        reference={"A": AR, "B": BR, "r": ["0.5*sin(t) + 0.3*step(t - 1)"], "x0": [0.1, 0]},
        actuators={"low": [-1, -2], "high": ["0.5 + exp(-t)", 2], "rate": [4, "none"], "lag": [0, 0.2]},
        outputs={"sum": {"C": [1, 1], "high": 5, "error": 4}},
        sampling={"period": 0.05, "delay": 2},
        disturbance={"d": [0, "0.1*cos(3*t)"]},
        initial={"x": [0.2, 0], "u": [0.1, -0.2]},
        guard={
            "K0": [[-0.4, -1.3], [0, 0]],
            "L0": [[0.6], [0]],
            "F": [[-0.5, -1.5, 0, 0, 0, -0.1, 0], [-1, -2, 0, 0, 0, 0, 0.1]],
            "X0": np.diag([1, 0.1, 2, 0.1, 2, 0.1, 2, 0.1, 2]),
            "gamma": 0.6,
        },
        simulation={"duration": 4},
    )
    return design.replace(changes or {})
