"""The settings that are chosen for the adaptive law make a controller worth having."""

from dataclasses import astuple

import numpy as np
import pytest
from guarded_by_hand import everything, scalar

from verifier import simulate
from verifier.control.adaptation import adaptation_of, settings

TRACKING = {"reference.r": ["0.3*sin(t)"], "initial.within": None, "sampling.period": 0.05, "simulation.duration": 30}


def error_and_travel(design):
    run = simulate(design).trajectory
    return np.sqrt(np.trapezoid(run.error_norm**2, run.t)), np.abs(np.diff(run.u[:, 0])).sum()


@pytest.mark.parametrize("chain", [{}, {"sampling.delay": 2}, {"actuators.lag": 0.1}])
@pytest.mark.parametrize(
    ("doubt", "plant"),
    [
        ({"plant.Kx_radius": 0.5}, {"simulation.A": [[1.5]]}),
        ({"plant.effectiveness": [0.6, 1]}, {"simulation.B": [[0.6]]}),
    ],
)
def test_adaptation_halves_the_error_without_much_travel(chain, doubt, plant):
    design, frozen = scalar("scalar", TRACKING | chain | doubt), {"controller.Gamma": 0, "controller.Gamma_r": 0}
    error, travel = error_and_travel(design.replace(plant))
    assert error < 0.5 * error_and_travel(design.replace(plant | frozen))[0]
    assert travel < 2 * error_and_travel(design.replace(frozen))[1]


def test_writing_the_settings_in_changes_nothing():
    design = everything()
    chosen, written = adaptation_of(design._problem), design.replace(settings(design._problem))._problem
    for one, other in zip(astuple(chosen), astuple(adaptation_of(written)), strict=True):
        np.testing.assert_array_equal(one, other)
    assert settings(written) == {}


def test_noise_does_not_move_the_gain_of_a_plant_at_rest():
    """With no dead zone the gain would be at its bound by the end."""
    design = scalar("scalar", {"sampling.period": 0.05, "sampling.noise": 0.1, "simulation.duration": 100})
    assert simulate(design).trajectory.gain[-1] == pytest.approx(-2, abs=0.2)
