"""A witness of a guarded design is admitted and replays; a safe design has none."""

import math

import numpy as np
import pytest
from guarded_by_hand import scalar

from verifier import Design, simulate
from verifier.deadline import Deadline
from verifier.simulation.guarded.witness import find_witness


@pytest.mark.parametrize("name", ["trap-delay", "trap-noise", "trap-weak", "trap-period", "trap-ball-offset"])
def test_a_witness_replays_from_its_file(name, tmp_path):
    design = scalar(name)
    witness = find_witness(design._problem, Deadline())
    design.replace(witness.changes).save(tmp_path / "witness.toml")
    assert simulate(Design.load(tmp_path / "witness.toml")).first_violation == pytest.approx(witness.time)


def test_the_case_is_an_admitted_one():
    """The weakest actuator, at its limit, gives x' = x - 0.45 from just under 0.5."""
    witness = find_witness(scalar("trap-weak")._problem, Deadline())
    assert witness.changes["simulation.B"] == [[0.45]]
    assert np.abs(witness.trajectory.x[0]) <= 0.5
    assert witness.time == pytest.approx(math.log(3), abs=0.002)
    assert "delivering 45 %" in witness.description


def test_a_safe_design_has_none():
    changes = {"sampling.period": 0.2, "sampling.noise": 0.001}
    assert find_witness(scalar("scalar", changes)._problem, Deadline()) is None
