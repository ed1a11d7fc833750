"""The figures that are printed from a guard's certificate never say more than it proves."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from guard_proofs import by_hand, design, edited, held_run, loop

from verifier.commands.guarded.claim import claim, outwards
from verifier.design.build import build
from verifier.methods.guard.moves.settling import settle_time
from verifier.methods.guard.reach import limits
from verifier.proof.checker import Proved, prove
from verifier.proof.reader import parse_certificate


def reaches(certificate):
    return {entry["name"]: entry["reaches"] for entry in limits(prove(parse_certificate(certificate)))}


def unproved_reaches(certificate):
    """The figures describe the sets, whether or not those prove anything."""
    certificate = parse_certificate(certificate)
    return {entry["name"]: entry["reaches"] for entry in limits(Proved(certificate, build(certificate.design)))}


def test_the_ranges_are_those_of_the_guards_set_in_the_users_units():
    found = reaches(by_hand(plant_state_scale=[3], plant_input_scale=[3], controller_barrier=2, actuators_low=-6.1))
    assert found["x1"] == [-6.60001, 6.60001] and found["u1"] == [-6.1, 6.60001]


def test_a_thin_set_is_measured_without_cancellation():
    """In floating point, X0 has no width at all across the difference of the states."""
    plane = {"plant_A": [[0, 0], [0, 0]], "plant_B": [[1], [1]], "reference_A": [[-1, 0], [0, -1]]}
    X0 = [["1 + 10^-18", 1, 0], [1, 1, 0], [0, 0, 1]]
    certificate = by_hand(**plane, reference_B=[[1], [1]], outputs_gap={"C": [1e9, -1e9], "high": 5})
    guard = {"K0": 0, "L0": 0, "F": 0, "X0": X0, "gamma": 1}
    changes = {"design.guard": guard, "proof.slabs.0.tube.0.coefficients": [[[1, 1, 0], [1, 1, 0], [0, 0, 1]]]}
    assert unproved_reaches(edited(certificate, changes))["gap"] == [-1.00001, 1.00001]


@pytest.mark.parametrize("chain", [{"actuators_lag": 1}, {"sampling_delay": 1}])
def test_an_actuators_range_holds_the_input_that_it_starts_from(chain):
    changes = {"design.guard.X0": 1, "design.guard.F": 0, "proof.slabs.0.tube.0.coefficients": [np.eye(3).tolist()]}
    assert unproved_reaches(edited(by_hand(**chain, initial_u=[7]), changes))["u1"] == [-1.00001, 7]


def test_a_range_is_rounded_outwards_even_at_its_limit():
    assert Fraction(outwards(1 / 3, "up", 1 / 3)) >= Fraction(1, 3) >= Fraction(outwards(1 / 3, "down", 1 / 3))
    assert (outwards(0.26001, "up", 0.26002), outwards(0.26001, "up", 0.3)) == ("0.26002", "0.2601")


def test_what_is_covered_is_rounded_inwards():
    changes = {"parameters_p": ["1/3", "2/3"], "plant_A": [["p"]], "plant_Kx_radius": "2/3", "sampling_noise": "2/3"}
    changes |= {"reference_r": None, "reference_r_bound": "2/3", "reference_r_rate": "2/3", "initial_within": "2/3"}
    entry = {"name": "u1", "kind": "actuator", "low": None, "high": None, "reaches": [0, 1]}
    text = "\n".join(claim(build(design(**changes, plant_effectiveness=["1/3", "2/3"])), [entry]))
    assert "p from 0.333334 to 0.666666" in text and "33.3334 to 66.6666 %" in text
    assert text.count("0.666666") == 6 and "667" not in text


def test_a_varying_limit_on_a_command_is_claimed_only_at_the_samples():
    varying = {"actuators_high": "5 + sin(t)", "outputs_x1": {"high": "5 + sin(t)"}}
    proved = prove(parse_certificate(by_hand(**varying)))
    actuator, output = claim(proved.problem, limits(proved))[:2]
    assert "kept at both ends of each sample" in actuator and "kept at each time" in output


@pytest.mark.parametrize("period", [0.3, 0.002])
def test_the_reference_is_within_its_band_from_the_settling_time_on(period):
    A, B, count = [[0, 1], [-4, -1]], [[0], [4]], round(30 / period)
    plane = {"plant_A": A, "plant_B": B, "reference_A": A, "reference_B": B}
    goal = SimpleNamespace(C=np.eye(1, 2), setpoint=np.ones(1), band=np.full(1, 0.02), moves=np.ones(1, bool))
    found = settle_time(loop(count, **plane, reference_r=[1], sampling_period=period), goal)
    x = held_run(A, B, period, [0, 0], np.ones((count, 1)))[0][..., 0]
    last = np.flatnonzero((np.abs(x - 1) > 0.02).any(axis=1))[-1]
    assert (last + 1) * period - 1e-9 <= found <= (last + 2) * period
