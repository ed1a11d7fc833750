"""Moves to a setpoint, against closed forms and a simulation of the reference that is written."""

import re
from functools import cache

import numpy as np
import pytest
from scipy.signal import cont2discrete

from verifier import Design, check


def mass(**reference):
    """x'' = u, with |u| <= 1 and 80 % of it delivered, from rest to rest."""
    return Design.from_dict(
        {
            "plant": {"A": [[0, 1], [0, 0]], "B": [[0], [1]], "effectiveness": [0.8, 1], "state_names": ["x", "v"]},
            "actuators": {"low": -1, "high": 1},
            "outputs": {"x": {"error": 0.05}},
            "sampling": {"period": 0.02},
            "reference": {"track": ["x"], "setpoint": [1]} | reference,
        }
    )


@cache
def quickest():
    return check(mass())


def simulated_settling(design):
    document = design.to_dict()
    reference, period = document["reference"], document["sampling"]["period"]
    F, G, *_ = cont2discrete((np.array(reference["A"]), np.array(reference["B"]), np.eye(2), 0), period / 4)
    first, ramps = re.match(r"(\S+)(.*)", reference["r"][0]).groups()
    pieces = re.findall(r"([+-]) ([\d.]+)\*min\(max\((?:t|\(t - ([\d.]+)\))/([\d.]+)", ramps)
    x, last = np.zeros(2), 0.0
    for step in range(4000):
        t = step // 4 * period
        r = float(first) + sum(float(s + a) * np.clip((t - float(b or 0)) / float(c), 0, 1) for s, a, b, c in pieces)
        x = F @ x + G[:, 0] * r
        last = (step + 1) * period / 4 if abs(x[0] - 1) > 0.02 else last
    return last


def test_the_floor_is_the_bang_bang_time():
    """It stops at the far edge of the band, and has settled on crossing the near one."""
    least = 2 * np.sqrt(1.02 / 0.8) - np.sqrt(2 * 0.04 / 0.8)
    assert quickest().reference["floor"] == pytest.approx(least, rel=0.04)


def test_the_quickest_move_is_near_the_floor_and_settles_when_it_says():
    result = quickest()
    assert result.verdict == "certified"
    assert result.reference["floor"] < result.reference["settle_time"] < 1.5 * result.reference["floor"]
    assert 0 <= result.reference["settle_time"] - simulated_settling(result.design) <= 0.04
    assert "u1" in result.reference["binding"]


def test_what_is_written_is_an_ordinary_design():
    design = quickest().design
    assert "track" not in design.to_dict()["reference"]
    again = check(design)
    assert again.verdict == "certified" and again.certificate.design == quickest().certificate.design


def test_a_stated_time_is_met():
    result = check(mass(settle_time=6))
    assert result.verdict == "certified"
    assert simulated_settling(result.design) <= result.reference["settle_time"] <= 6


def test_a_time_below_the_floor_names_the_limit_and_a_time_that_will_do():
    result = check(mass(settle_time=1))
    assert result.verdict == "undecided" and result.certificate is None
    assert "limit of u1 stands in the way" in result.summary
    assert check(mass(settle_time=result.reference["settle_time"])).verdict == "certified"


def test_a_setpoint_that_the_input_cannot_hold():
    """Against a spring of 2, resting at 1 takes 2 / 0.8."""
    result = check(mass().replace({"plant.A": [[0, 1], [-2, -1]]}))
    assert result.verdict == "undecided"
    assert "No admitted input can hold x" in result.summary and "u1 is 2.5" in result.summary


def test_a_setpoint_at_which_the_plant_cannot_rest():
    result = check(mass(track=["v"]))
    assert result.verdict == "undecided" and "no rest there" in result.summary


def test_the_summary_says_how_closely_the_plant_follows():
    near = float(re.search(r"The plant keeps x within ([\d.]+) of the reference", quickest().summary)[1])
    assert 0 < near <= 0.05


def test_a_setpoint_that_is_the_start_has_no_floor_to_tell():
    result = check(mass(setpoint=[0]))
    assert result.verdict == "certified" and result.reference["floor"] == result.reference["settle_time"] == 0
    assert "floor" not in result.summary


def test_two_actuators_that_do_the_same_move_as_one_of_their_sum():
    halves = mass().replace({"plant.B": [[0, 0], [0.5, 0.5]]})
    found = check(halves).reference["settle_time"]
    assert found == pytest.approx(quickest().reference["settle_time"], rel=0.15)
